"""Where a factor is held while it does not vary: at one of its means, or at a given value."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Final

import numpy as np

from propagule.analysis.partition.names import Names
from propagule.arrays import Floats
from propagule.errors import ScenarioError, dotted, suggestion, within
from propagule.parts.values import Range, one_of
from propagule.scenarios import Scenario

Average = str | float
ARITHMETIC: Final = "arithmetic"
EQUILIBRIUM: Final = "equilibrium"
MEANS = (ARITHMETIC, "geometric", "harmonic")
# Only an invader's density, or none at all, is below this.
RARE = 1e-50


class ChosenAverages:
    """What the user gave as `average`, for some groups of factors or for single ones by name.

    Attributes:
        equilibrium: Whether C is held where growth is 0 while E varies alone.
    """

    def __init__(
        self, given: Average | Mapping[str, Average], groups: Sequence[str], scenario: Scenario
    ) -> None:
        if not isinstance(given, Mapping):
            can_balance = "competition" in groups
            one_of(given, "average", (*MEANS, *[EQUILIBRIUM] * can_balance))
            given = dict.fromkeys(["competition"] if given == EQUILIBRIUM else groups, given)
        self._groups = groups
        self._given = dict.fromkeys(groups, ARITHMETIC) | {
            str(name): _checked(str(name), average) for name, average in given.items()
        }
        self._named = Names((name for name in self._given if name not in groups), scenario).each()
        self.equilibrium = self._given.get("competition") == EQUILIBRIUM

    def __str__(self) -> str:
        return "; ".join(f"{name}: {average}" for name, average in self._given.items())

    @property
    def has_values(self) -> bool:
        """Whether any factor is held at a given value."""
        return not all(isinstance(average, str) for average in self._given.values())

    def of(self, group: str, labels: Sequence[str], *, takes_value: bool = True) -> Average:
        """The average of a factor in this group. What is said of it by name comes first.

        Unless it `takes_value`, a value for the whole group leaves it at its mean.
        """
        named = [name for name, names in self._named if any(label in names for label in labels)]
        average = self._given[max(named, key=len, default=group)]
        if isinstance(average, str):
            return ARITHMETIC if average == EQUILIBRIUM else average
        return average if named or takes_value else ARITHMETIC

    def has_value_for(self, group: str) -> bool:
        """Whether a whole group is held at one value."""
        return not isinstance(self._given[group], str)

    def check_names(self, labels: Iterable[str]) -> None:
        """Refuse a name that picks out none of the factors with these labels."""
        known = list(dict.fromkeys(labels))
        for name, names in self._named:
            if not any(label in names for label in known):
                hint = suggestion(name, [*self._groups, *known])
                raise ScenarioError(f"{name!r} is not among what is held. {hint}", path="average")


def _checked(name: str, average: Average) -> Average:
    path = dotted("average", name)
    if not isinstance(average, str):
        with within(path):
            return Range().number(average)
    if average == EQUILIBRIUM and name != "competition":
        raise ScenarioError('only "competition" as a whole has an equilibrium.', path=path)
    one_of(average, path, (*MEANS, *[EQUILIBRIUM] * (name == "competition")))
    return average


def mean_of_frames(
    values: Floats, kind: str, name: str, times: Floats | None, patches: Floats | None
) -> Floats:
    """A mean of values by frame, row and patch, over the axes that have weights; all are kept.

    A row that is always 0, as a stage's chance of going back may be, has a mean of 0.
    """
    if kind == ARITHMETIC:
        return _weighted(values, times, patches)
    if patches is not None and values.shape[2] > 1 and not patches.all():
        values, patches = values[:, :, patches > 0], patches[patches > 0]
    least, most = values.min(axis=(0, 2)), values.max(axis=(0, 2))
    if (lacking := (least < 0) | ((least == 0) & (most > RARE))).any():
        raise ScenarioError(
            f"{name!r} falls to {least[lacking].min():g}, so it has no {kind} mean. "
            'Hold it at its "arithmetic" mean, or at a value.',
            path="average",
        )
    with np.errstate(all="ignore"):
        if kind == "geometric":
            return np.asarray(np.exp(_weighted(np.log(values), times, patches)))
        return np.asarray(1 / _weighted(1 / values, times, patches))


def _weighted(values: Floats, times: Floats | None, patches: Floats | None) -> Floats:
    if times is not None and len(values) > 1:
        if not times.all():
            values, times = values[times > 0], times[times > 0]
        values = np.einsum("f,frp->rp", times, values)[None]
    if patches is not None and values.shape[2] > 1:
        values = (values * patches).sum(axis=2, keepdims=True)
    return values
