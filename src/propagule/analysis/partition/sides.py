"""Which factors are E and which are C, and the replays that treat them so."""

from collections.abc import Sequence

from propagule.analysis.partition.averages import ChosenAverages
from propagule.analysis.partition.continuous_replay import ContinuousReplay
from propagule.analysis.partition.discrete_replay import DiscreteReplay
from propagule.analysis.partition.invasions import LongRun, Trials
from propagule.analysis.partition.life_cycles import follows_state, has_integral_projection
from propagule.analysis.partition.names import Names, about_constant
from propagule.analysis.partition.recording import COMPETITION, ENVIRONMENT
from propagule.analysis.partition.replay import Replay
from propagule.errors import ScenarioError, listing, suggestion
from propagule.parts.values import is_list, shown

# In discrete time these sum up the life cycle, unless its rates are named.
_PER_HEAD = ("settlers", "survival")


class Sides:
    """What the user gave as `environment`, checked against the scenario.

    Attributes:
        environment, competition: The names of what makes up E, and C.
    """

    def __init__(
        self, long_run: LongRun, given: Sequence[str] | None, averages: ChosenAverages
    ) -> None:
        given = [given] if isinstance(given, str) else given
        if given is not None and not (
            is_list(given) and all(isinstance(name, str) for name in given)
        ):
            about = f'{shown(given)} is not a name or a list of names, such as ["drivers.T"].'
            raise ScenarioError(about, path="environment")
        self._named = None if given is None else Names(given, long_run.scenario)
        self._averages, self._discrete = averages, long_run.scenario.time == "discrete"
        model, per_head = long_run.model, any(name in (self._named or ()) for name in _PER_HEAD)
        too_large = has_integral_projection(model) and not per_head
        self._by_rates = self._discrete and (follows_state(model) or too_large)
        replay = self._unchosen(Trials(long_run))
        if self._discrete and not self._by_rates and self._names_rates(replay, long_run):
            self._by_rates = True
            replay = self._unchosen(Trials(long_run))
        if unknown := self._unknown(replay):
            raise ScenarioError(_why_not(unknown[0], replay, long_run), path="environment")
        self._choose(replay)
        self._made = {(Trials(long_run).kind, True): [replay]}
        self.environment, self.competition = self._listed(replay, long_run)

    def replays(self, trials: Trials, count: int, *, sampled: bool) -> list[Replay]:
        """Some replays of the kind that suits the method. Invaders share them where they can."""
        made = self._made.setdefault((trials.kind, sampled or not self._by_rates), [])
        while len(made) < count:
            made.append(self._unchosen(trials, sampled=sampled))
            self._choose(made[-1])
        return made[:count]

    def _unchosen(self, trials: Trials, *, sampled: bool = True) -> Replay:
        named = self._named or ()
        if self._discrete:
            return DiscreteReplay(trials, named, by_rates=self._by_rates, sampled=sampled)
        return ContinuousReplay(trials, named)

    def _choose(self, replay: Replay) -> None:
        if self._named is not None:
            replay.recording.choose_environment(self._named)
        replay.recording.choose_averages(self._averages)

    def _names_rates(self, replay: Replay, long_run: LongRun) -> bool:
        """Whether the names reach into the life cycle, which a replay per head sums up."""
        if self._named is None or set(self._named.given) <= set(_usual(replay)):
            return False
        named = [path for path in long_run.model.environment.by_path if path in self._named]
        only_recruitment = all(path.startswith("recruitment.") for path in named)
        return bool(self._unknown(replay)) or not only_recruitment

    def _unknown(self, replay: Replay) -> list[str]:
        """The names that pick out nothing."""
        if self._named is None:
            return []
        labels = [label for factor in replay.recording.factors for label in factor.labels]
        known = [*_usual(replay), *labels, *replay.paths]
        return [
            name for name, alone in self._named.each() if not any(label in alone for label in known)
        ]

    def _listed(self, replay: Replay, long_run: LongRun) -> tuple[list[str], list[str]]:
        """E and C by their usual names if those tell all, and otherwise factor by factor."""
        usual, recording = _usual(replay), replay.recording
        chosen = replay.environment if self._named is None else self._named.given
        if set(chosen) <= set(usual) and not (self._by_rates or long_run.model.readings.all):
            environment = [name for name in usual if name in chosen]
            return environment, [name for name in usual if name not in chosen]
        named = recording.names_on(ENVIRONMENT) if self._named is None else chosen
        return named, recording.names_on(COMPETITION)


def _usual(replay: Replay) -> list[str]:
    return list(dict.fromkeys(replay.environment + replay.competition))


def _why_not(name: str, replay: Replay, long_run: LongRun) -> str:
    model, alone = long_run.model, Names([name], long_run.scenario)
    if name in _PER_HEAD and long_run.scenario.time == "discrete":
        if follows_state(model):
            return f"here {name!r} depends on densities, so it cannot be E. Name rates or drivers."
        return f"{name!r} sums up several rates, so it cannot be named beside them."
    if ruled := [path for path in model.environment.from_state if path in alone]:
        return (
            f"{listing(ruled)} is a rule, and what it reads of the state is C. Name a parameter "
            "of it that varies, or a driver."
        )
    if indirect := [path for path in model.environment.by_path if path in alone]:
        return (
            f"{listing(indirect)} acts on growth only through the densities, so it cannot be E. "
            "To see what it does, name it in `by`."
        )
    if constant := about_constant(name, long_run.scenario):
        varying = f"name what does: {listing(replay.paths)}" if replay.paths else "leave this out"
        return f"{constant}, so it cannot be E. Give a signal in its place, or {varying}."
    per_head = _PER_HEAD * (long_run.scenario.time == "discrete" and not follows_state(model))
    keys = [path.rpartition(".")[2] for path in replay.paths if "." not in name]
    choices = dict.fromkeys([*per_head, *replay.paths, *_usual(replay), *keys])
    return f"{name!r} is no rate or driver that varies. {suggestion(name, choices)}"
