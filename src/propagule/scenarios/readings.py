"""What rules read of the state: sums over some of its rows, which an engine keeps up to date."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from propagule.arrays import Floats, zeros
from propagule.environment.rates import ADULTS, SETTLERS, CurrentRate, Unknown
from propagule.errors import ScenarioError, suggestion
from propagule.life_histories import Stage
from propagule.rate_rules.arguments import Reach
from propagule.scenarios.life_cycles import LifeCycle
from propagule.scenarios.outline import Outline

# Rare, middling and crowded: the densities at which a rule is sampled for its course in time.
ANY_DENSITY = Unknown(1.3e-3, 0.73, 1.7e4)
# Some rows of the state, each with its weight. For settlers, a row is a species.
Sum = tuple[tuple[int, float], ...]


@dataclass(frozen=True, eq=False)
class Reading:
    """Numbers that an engine counts at one `moment` of each step.

    Attributes:
        sums: What each row of `values` adds up, in each patch.
        vacant: Whether a sum is then taken from the capacity, to give the space left or 0.
        reach: Whether that is left by "patch", weighted by what is "nearby", or summed over "all".
        exact: Whether even a rare invader's numbers count. In the others they are read as 0.
        values: A row for each sum, and a column for each patch, or one for "all".
        species: Those that it counts.
    """

    moment: int
    sums: tuple[Sum, ...]
    vacant: bool
    reach: Reach
    exact: bool
    values: Floats
    species: frozenset[int]

    def as_rate(self, *, whole: bool = False) -> CurrentRate:
        """Its one row, or the `whole` of it, as an input for a formula."""
        values = self.values if whole else self.values[0]
        return CurrentRate(values, None, self.moment, ANY_DENSITY)


class _Row(NamedTuple):
    species: int
    name: str
    stage: Stage


class Readings:
    """All that a scenario's rules read. What several ask for is counted once."""

    def __init__(self, scenario: Outline, cycles: Sequence[LifeCycle]) -> None:
        self._patches = scenario.landscape.size
        self._has_neighbourhood = scenario.neighbourhood is not None
        self._names = [species.name for species in scenario.species]
        self._rows = [
            _Row(species, name, stage)
            for species, cycle in enumerate(cycles)
            for name, stage in cycle.stages.items()
        ]
        self._made: dict[tuple[int, tuple[Sum, ...], bool, Reach, bool], Reading] = {}

    @property
    def all(self) -> list[Reading]:
        """Every reading that has been asked for."""
        return list(self._made.values())

    @property
    def cross_patches(self) -> bool:
        """Whether a change in one patch can alter what is read in another."""
        return self._patches > 1 and any(reading.reach != "patch" for reading in self.all)

    def at(self, moment: int) -> list[Reading]:
        """Those that are taken at one moment."""
        return [reading for reading in self._made.values() if reading.moment == moment]

    def of(
        self,
        moment: int,
        sums: Iterable[Sum],
        reach: Reach = "patch",
        *,
        vacant: bool = False,
        exact: bool = False,
    ) -> Reading:
        """The reading of these sums."""
        if reach == "nearby" and not self._has_neighbourhood:
            reach = "patch"
        sums = tuple(sums)
        if (key := (moment, sums, vacant, reach, exact)) not in self._made:
            counted = {self._owner(row, moment) for terms in sums for row, _ in terms}
            values = zeros(len(sums), 1 if reach == "all" else self._patches)
            self._made[key] = Reading(*key, values, frozenset(counted))
        return self._made[key]

    def own_part(self, reading: Reading, species: int) -> Reading:
        """What one species adds to a reading, however little that is."""
        terms = (term for terms in reading.sums for term in terms)
        own = tuple(term for term in terms if self._owner(term[0], reading.moment) == species)
        return self.of(reading.moment, [own], reading.reach, exact=True)

    def all_stages(self, species: int, moment: int) -> Reading:
        """A species' number in each patch, dormant or not, however little that is."""
        rows = (index for index, row in enumerate(self._rows) if row.species == species)
        # Nothing happens to them between spawning and their deaths.
        moment = ADULTS if moment == SETTLERS else moment
        return self.of(moment, [tuple((row, 1.0) for row in rows)], exact=True)

    def _owner(self, row: int, moment: int) -> int:
        return row if moment == SETTLERS else self._rows[row].species

    def active(self, species: int, *, by_size: bool = False) -> Sum:
        """A species' stages that are not dormant."""
        return tuple(
            (index, row.stage.size if by_size else 1.0)
            for index, row in enumerate(self._rows)
            if row.species == species and not row.stage.dormant
        )

    def named(self, weights: Mapping[str, float]) -> Sum:
        """Some species and stages, named as "A" and "A.seed"."""
        known = {
            f"{self._names[row.species]}.{row.name}": ((index, 1.0),)
            for index, row in enumerate(self._rows)
        } | {name: self.active(species) for species, name in enumerate(self._names)}
        for name in weights:
            if name not in known:
                about = f"there is no species or stage {name!r}, and a signal needs its kind."
                raise ScenarioError(f"{about} {suggestion(name, known)}")
        return tuple((row, weight) for name, weight in weights.items() for row, _ in known[name])
