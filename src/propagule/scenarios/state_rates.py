"""A scenario's rate rules, turned into rates of its environment that follow the state.

A rule is a formula of its parameters and of readings. Like any derived rate it is worked out by a
call in `environment.calls`, under the last moment of the step at which something in it is counted.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from propagule.arrays import Floats, zeros
from propagule.compiled.elementwise import Elementwise, same
from propagule.environment.by_species import SpeciesFormula
from propagule.environment.competition import Weights, own_weight
from propagule.environment.environment import Environment, constant
from propagule.environment.ranges import check_bounds, guard_for
from propagule.environment.rates import (
    ADULTS,
    AT_START,
    JUMPING,
    SETTLERS,
    SMOOTH,
    SURVIVORS,
    CurrentRate,
    Derivation,
    Input,
    declared_range,
)
from propagule.environment.time_course.declarations import check_fixed, declaration_of
from propagule.errors import RunError, ScenarioError, dotted, suggestion, within
from propagule.parts.formulas import argument_names
from propagule.parts.kinds import is_built_in
from propagule.parts.part import Kind
from propagule.parts.values import Range
from propagule.rate_rules.arguments import (
    APPLIES_AFTER,
    CONTINUOUS_RATES,
    COUNTED_AT,
    STATE_ARGUMENTS,
    reach_of,
)
from propagule.rate_rules.rule import RateRule, weights_by_name
from propagule.scenarios.life_cycles import PASSAGES, STAGE_RATES, LifeCycle
from propagule.scenarios.outline import Outline
from propagule.scenarios.rarity import Rarity, competitors_seen, own_if_none
from propagule.scenarios.rates import SPECIES_RATES, GivenRate, species_rate
from propagule.scenarios.readings import ANY_DENSITY, Reading, Readings, Sum

# By how much chances may sum to more than 1, as 0.1 + 0.2 + 0.7 may.
CHANCE_ROUNDING = 1e-12
_TOO_EARLY = {
    ADULTS: "the adults are counted once dormant stages have woken. Take `density`, or give a "
    'parameter a stage to count, as in seeds = "A.seed"',
    SETTLERS: "there are no settlers until the larvae have settled. What settlers do to one "
    "another belongs in the recruitment rule",
    SURVIVORS: "survivors and the space that they leave are counted after the deaths. Take "
    "`adults`, or `capacity` and `competing_adults`",
}


class _Place(NamedTuple):
    """Whose rate a rule is, and which."""

    species: int
    key: str


class _Read(NamedTuple):
    """An argument that is read from the state."""

    reading: Reading
    by_species: bool = False

    def as_rate(self) -> CurrentRate:
        return self.reading.as_rate(whole=self.by_species)


class UsersRule(NamedTuple):
    """One of a user's rate rules in a run, and how a sentence names it."""

    species: int
    title: str
    rate: CurrentRate


class StateRates:
    """Gives `environment.from_state` a rate for each rule.

    Attributes:
        readings: What the engine must count for them.
        links: Each pair of a species and one whose numbers its rates depend on.
        users_rules: Those that are not built in.
    """

    def __init__(
        self,
        scenario: Outline,
        cycles: Sequence[LifeCycle],
        environment: Environment,
        rarity: Rarity | None = None,
    ) -> None:
        self._rarity = rarity
        self._scenario, self._cycles, self._environment = scenario, cycles, environment
        self._discrete = scenario.time == "discrete"
        self.readings, self.links = Readings(scenario, cycles), set[tuple[int, int]]()
        self.users_rules: list[UsersRule] = []
        for index, cycle in enumerate(cycles):
            for key, given in self._rules_of(index, cycle):
                self._apply(given, _Place(index, key))
            self._guard_passages(cycle)

    def nearby(self, rule: SpeciesFormula, weights: Weights | None) -> dict[str, list[CurrentRate]]:
        """The `nearby_*` arguments of a recruitment or growth rule, for each species."""
        everyone = range(len(self._scenario.species))
        return {
            name: [self._nearby(rule, name, species, weights) for species in everyone]
            for name in rule._nearby_()
        }

    def _nearby(
        self, rule: SpeciesFormula, name: str, species: int, weights: Weights | None
    ) -> CurrentRate:
        number, of, reach = STATE_ARGUMENTS[name]
        moment = (COUNTED_AT[number] if self._discrete else None) or AT_START
        if of == "space":
            self._capacities(rule)

        def read(terms: Sum) -> CurrentRate:
            # Recruits may be made from these numbers, so an invader's are not negligible.
            reading = self.readings.of(moment, [terms], reach, vacant=of == "space", exact=True)
            return self._read(reading, species).as_rate()

        if of != "competing":
            return read(*self._sums(number, of, species))
        rooms = [self._sum(number, other, by_size=True) for other in range(len(self._cycles))]
        if weights is None:
            total = read(*self._sums(number, of, species))
        else:
            total = self._weighted(read, rooms, weights, species)
        if self._rarity is None or is_built_in(type(rule)):
            return total
        resident = CurrentRate(self._rarity.is_resident(species), None, JUMPING)
        own = (read(rooms[species]), own_weight(weights, species))
        return self._environment.derived(competitors_seen, total, *own, resident)

    def _weighted(
        self, read: Callable[[Sum], CurrentRate], rooms: list[Sum], weights: Weights, species: int
    ) -> CurrentRate:
        varying = {other: rate for (row, other), rate in weights.varying.items() if row == species}
        fixed = [
            (row, weight * size)
            for other, weight in enumerate(weights.matrix[species].tolist())
            if weight and other not in varying
            for row, size in rooms[other]
        ]
        total = read(tuple(fixed))
        for other, weight in varying.items():
            total = self._environment.derived(_plus_product, total, weight, read(rooms[other]))
        return total

    def _rules_of(self, index: int, cycle: LifeCycle) -> Iterator[tuple[str, GivenRate]]:
        species = self._scenario.species[index]
        for key in SPECIES_RATES:
            may_be_rule = key in (APPLIES_AFTER if self._discrete else CONTINUOUS_RATES)
            if may_be_rule and isinstance(getattr(species, key), RateRule):
                yield key, species_rate(species, key, self._discrete)
        for name, stage in cycle.stages.items():
            for key in STAGE_RATES:
                if isinstance(getattr(stage, key), RateRule):
                    yield key, cycle.rate(name, key)
            for key in PASSAGES:
                for target, chance in getattr(stage, key).items():
                    if isinstance(chance, RateRule):
                        yield key, cycle.rate(name, key, target)

    def _apply(self, given: GivenRate, place: _Place) -> CurrentRate:
        (path, rule, allowed), environment = given, self._environment
        formula = type(rule).formula
        asked = {name: self._argument(path, rule, name, place) for name in argument_names(formula)}
        readings = {name: each for name, each in asked.items() if isinstance(each, _Read)}
        inputs: dict[str, Any] = asked | {name: each.as_rate() for name, each in readings.items()}
        for name in declaration_of(formula).parameters:
            check_fixed(dotted(path, name), inputs[name])
        title = f"the rule {rule.kind!r} for {path}"
        complaint = partial(self._left_range, title, allowed)
        guard = guard_for(path, allowed, environment.clock)._replace(complaint=complaint)
        seen = {} if is_built_in(type(rule)) else self._seen_when_rare(readings, place)
        rate = environment.derived(formula, *(inputs | seen).values(), guard=guard)
        check_bounds(path, rate, allowed)
        sampled = Derivation(formula, tuple(map(self._as_sampled, inputs.values())))
        if any(isinstance(each, CurrentRate) and _follows_time(each) for each in inputs.values()):
            environment.functions_of_time.append(sampled)
        environment.from_state[path] = rate = replace(rate, origin=rate.origin and sampled)
        if not is_built_in(type(rule)):
            self.users_rules.append(UsersRule(place.species, title, rate))
        return rate

    def _seen_when_rare(self, readings: dict[str, _Read], place: _Place) -> dict[str, CurrentRate]:
        """If the species has a level, what its rule is given for the readings that count it."""
        rarity, environment, species = self._rarity, self._environment, place.species
        counted = {
            name: read
            for name, read in readings.items()
            if species in read.reading.species and not read.reading.vacant
        }
        if rarity is None or species not in rarity.levels or not counted:
            return {}
        moment = max(read.reading.moment for read in counted.values())
        # Larvae settle where their species is absent, too.
        present = constant(1.0)
        if place.key != "settlement":
            applies = APPLIES_AFTER[place.key] if self._discrete else AT_START
            present = self.readings.all_stages(species, applies).as_rate()
            moment = max(moment, present.variation)
        numbers = [self._with_own_part(read, species, present) for read in counted.values()]
        if rarity.magnifies(species):
            whose = (read.reading.species for read in counted.values())
            own = [index for index, each in enumerate(whose) if len(each) == 1]
            numbers, _, calls = rarity.magnified(species, numbers, own)
            environment.calls[moment] += calls
        rates = (CurrentRate(each, None, moment, ANY_DENSITY) for each in numbers)
        return dict(zip(counted, rates, strict=True))

    def _with_own_part(self, read: _Read, species: int, present: CurrentRate) -> Floats:
        reading, own = read.reading, self.readings.own_part(read.reading, species)
        if not read.by_species:
            inputs = (read.as_rate(), own.as_rate(), present)
            return self._environment.derived(own_if_none, *inputs).values
        seen = zeros(*reading.values.shape)
        for index, (out, row) in enumerate(zip(seen, reading.values, strict=True)):
            source = own.values[0] if index == species else row
            self._environment.calls[reading.moment].append(Elementwise(same, out, source))
        return seen

    def _argument(
        self, path: str, rule: RateRule, name: str, place: _Place
    ) -> CurrentRate | _Read | int:
        if name in type(rule).model_fields:
            return self._parameter(dotted(path, name), rule, name, place)
        if name == "species":
            return place.species
        if name == "time":
            return self._environment.time_for(type(rule).formula)
        if name == "capacity":
            return constant(self._capacities(rule))
        number, of, reach = STATE_ARGUMENTS[name]
        if of == "space":
            self._capacities(rule)
        try:
            moment = self._moment(number, place.key)
        except ScenarioError as cause:
            about = f"the rule {rule.kind!r} takes `{name}`, but {cause.reason}."
            raise ScenarioError(about, path=path) from None
        sums = self._sums(number, of, place.species)
        reading = self.readings.of(moment, sums, reach, vacant=of == "space")
        return _Read(self._read(reading, place.species), by_species=of == "each")

    def _parameter(
        self, path: str, rule: RateRule, name: str, place: _Place
    ) -> CurrentRate | _Read:
        value, allowed = getattr(rule, name), declared_range(rule, name)
        if isinstance(value, RateRule):
            return self._apply(GivenRate(path, value, allowed), place)
        if name == "driver" and isinstance(value, str):
            return self._driver(path, value)
        if (names := weights_by_name(value)) is None:
            return self._environment.rate(path, value, allowed)
        with within(path):
            counted = self.readings.named(names)
        reading = self.readings.of(self._moment("density", place.key), [counted], reach_of(name))
        return _Read(self._read(reading, place.species))

    def _driver(self, path: str, name: str) -> CurrentRate:
        if name not in (drivers := self._scenario.drivers):
            hint = suggestion(name, drivers)
            raise ScenarioError(f"there is no driver {name!r}. {hint}", path=path)
        return self._environment.rate(dotted("drivers", name), drivers[name], Range())

    def _read(self, reading: Reading, reader: int) -> Reading:
        self.links |= {(reader, other) for other in reading.species}
        return reading

    def _moment(self, number: str, key: str) -> int:
        """When a number is counted for a rate, if that is early enough."""
        if not self._discrete:
            if number == "settlers":
                raise ScenarioError("there are no settlers in continuous time")
            return AT_START
        counted, applies = COUNTED_AT[number], APPLIES_AFTER[key]
        if counted is None:
            # Nothing happens to the adults between spawning and their deaths.
            return ADULTS if applies == SETTLERS else applies
        if counted > applies:
            raise ScenarioError(f"that does not exist yet when `{key}` acts: {_TOO_EARLY[counted]}")
        return counted

    def _sums(self, number: str, of: str, own: int) -> list[Sum]:
        if of == "own":
            return [self._sum(number, own, by_size=False)]
        everyone = range(len(self._scenario.species))
        each = [self._sum(number, species, by_size=of != "each") for species in everyone]
        return each if of == "each" else [tuple(term for terms in each for term in terms)]

    def _sum(self, number: str, species: int, *, by_size: bool) -> Sum:
        if number != "settlers":
            return self.readings.active(species, by_size=by_size)
        # As in the recruitment rule, settlers have a size only where they compete for space.
        recruitment = self._scenario.recruitment
        take_room = by_size and recruitment is not None and "space" in recruitment._needs_()
        first_stage = next(iter(self._cycles[species].stages.values()))
        return ((species, first_stage.size if take_room else 1.0),)

    def _capacities(self, rule: Kind) -> Any:
        with within("landscape"):
            capacities = self._scenario.landscape.capacities
        if capacities is None:
            about = f"is required by the rule {rule.kind!r}."
            raise ScenarioError(about, path="landscape.capacity")
        return capacities

    def _as_sampled(self, given: CurrentRate | int) -> Input:
        """An input as it is guessed at outside a run."""
        if isinstance(given, CurrentRate) and given.values.ndim > 1:
            return [ANY_DENSITY] * len(given.values)
        return given

    def _guard_passages(self, cycle: LifeCycle) -> None:
        """Where a rule is one of several chances, only the run can tell that they stay within 1."""
        environment = self._environment
        for name, stage in cycle.stages.items():
            for key in PASSAGES:
                targets = getattr(stage, key)
                has_rule = any(isinstance(chance, RateRule) for chance in targets.values())
                if len(targets) < 2 or not has_rule:
                    continue
                path = dotted(cycle.path, "stages", name, key)
                complaint = partial(self._left_range, f"the sum of {path}", Range(0, 1))
                guard = guard_for(path, Range(0, 1 + CHANCE_ROUNDING), environment.clock)
                total, *rest = (environment.rate(*cycle.rate(name, key, to)) for to in targets)
                for chance in rest:
                    checked = guard._replace(complaint=complaint)
                    total = environment.derived(
                        _plus_product, total, chance, constant(1.0), guard=checked
                    )
                check_bounds(path, total, Range(0, 1 + CHANCE_ROUNDING))

    def _left_range(self, what: str, allowed: Range, value: float, patch: int) -> RunError:
        time = self._environment.clock.time[0]
        when = f"step {time + 1:.0f}" if self._discrete else f"time {time:g}"
        undefined = " Where a number that it reads is 0, a rule must return its limit."
        return RunError(
            f"{what} gave {value:g} at {when} in patch {self._scenario.landscape.ids[patch]!r}; "
            f"it must give {allowed}.{'' if Range().holds(value) else undefined}"
        )


def _follows_time(rate: CurrentRate) -> bool:
    if rate.variation > SMOOTH and isinstance(rate.origin, Derivation):
        inputs = rate.origin.inputs
        return any(isinstance(each, CurrentRate) and _follows_time(each) for each in inputs)
    return rate.variation == SMOOTH


def _plus_product(start: float, first: float, second: float) -> float:
    return start + first * second
