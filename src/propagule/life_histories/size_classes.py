"""Functions of size, and distributions of it, on classes of equal width."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import PlainValidator
from scipy.special import ndtr

from propagule.arrays import Floats
from propagule.environment.environment import Environment
from propagule.environment.rates import CONSTANT, Setting, Signal
from propagule.environment.responses import Response
from propagule.errors import ScenarioError
from propagule.landscapes import Patches
from propagule.parts.values import Range, is_list, shown

# Points of Gauss–Legendre quadrature in each class.
_POINTS = 6
# By how much a density's integral may miss 1 before it is taken for something else.
_INTEGRAL_ERROR = 0.02


def _of_size(value: Any) -> Any:
    if isinstance(value, Mapping | Signal):
        signal = Signal._parse_(
            {"driver": "size", **value} if isinstance(value, Mapping) else value
        )
        if not (isinstance(signal, Response) and signal.driver == "size"):
            raise ScenarioError('give a response to the driver "size", such as kind = "logistic".')
        return signal
    if is_list(value):
        return value.tolist() if hasattr(value, "tolist") else list(value)
    return value if callable(value) else Range().number(value)


# A number, a function, a response to the driver "size", or a list with an item for each class.
OfSize = Annotated[Any, PlainValidator(_of_size)]


class Shares(NamedTuple):
    """Distributions over the classes, one a row, and how much of each lay beyond the ends."""

    by_class: Floats
    beyond: Floats


@dataclass(frozen=True)
class SizeClasses:
    """The classes between these edges. What lies beyond an end belongs to the class there."""

    edges: Floats

    @property
    def midpoints(self) -> Floats:
        return (self.edges[:-1] + self.edges[1:]) / 2

    @property
    def width(self) -> float:
        return float(self.edges[1] - self.edges[0])

    def values(self, given: OfSize) -> list[Any]:
        """Something of size, for each class."""
        sizes = self.midpoints
        if isinstance(given, Signal):
            setting = Setting(Patches(count=len(sizes)), 1, continuous=False)
            rate = Environment(setting, {"size": sizes}, {}, ()).rate("", given, Range())
            if rate.variation != CONSTANT or _holds_signals(given):
                raise ScenarioError("a response to size takes plain numbers as parameters.")
            return list(np.broadcast_to(rate.values, sizes.shape).tolist())
        if callable(given):
            _require_arguments(given, 1, "of one size")
            return [_plain(given(size)) for size in sizes.tolist()]
        if not isinstance(given, list):
            return [given] * len(sizes)
        if len(given) != len(sizes):
            raise ScenarioError(f"has {len(given)} values for {len(sizes)} classes.")
        return given

    def checked(self, given: OfSize, allowed: Range) -> list[Any]:
        """The same, each validated."""
        valid = []
        for size, value in zip(self.midpoints, self.values(given), strict=True):
            try:
                valid.append(allowed.validate(value))
            except ScenarioError as error:
                raise ScenarioError(f"at size {size:g}, {error}") from None
        return valid

    def normal(self, means: Floats, deviations: Floats) -> Shares:
        """Normal distributions."""
        below = ndtr((self.edges - means[:, None]) / deviations[:, None])
        return _with_ends(np.diff(below), below[:, 0], 1 - below[:, -1])

    def integrated(self, density: Callable[..., Any], of_origin: bool) -> Shares:
        """A density of size; `of_origin`, one for each class, given as its second argument."""
        _require_arguments(density, 1 + of_origin, _TWO_SIZES if of_origin else "of one size")
        points, weights = np.polynomial.legendre.leggauss(_POINTS)
        sizes = self.midpoints[None, :, None] + points * self.width / 2
        grids = np.broadcast_arrays(sizes, *([self.midpoints[:, None, None]] * of_origin))
        try:
            heights = np.broadcast_to(np.asarray(density(*grids), float), grids[0].shape)
        except (TypeError, ValueError):
            heights = np.vectorize(density, otypes=[float])(*grids)
        if not Range(0).holds(heights).all():
            raise ScenarioError("a density must return a finite number, 0 or more, at every size.")
        return self.completed(heights @ weights * self.width / 2)

    def completed(self, inside: Floats) -> Shares:
        """Chances that sum to 1 but for what lies beyond the ends."""
        total, first, last = inside.sum(axis=1), inside[:, 0], inside[:, -1]
        missing = np.maximum(1 - total, 0)
        # Where nothing reaches an end, nothing can have been lost there.
        has_tail = (first + last > 1e-3 * inside.max(axis=1)) & (missing > 0)
        wrong = (abs(total - 1) > _INTEGRAL_ERROR) & ~has_tail
        if wrong.any():
            origin = f" from size {self.midpoints[wrong.argmax()]:g}" * (len(inside) > 1)
            order = " The new size comes first." * (len(inside) > 1)
            raise ScenarioError(
                f"the chances{origin} sum to {total[wrong.argmax()]:.3g}, not 1.{order} "
                "A narrow distribution needs more classes, and a distant one wider `sizes`."
            )
        lost = np.where(has_tail, missing / np.where(has_tail, first + last, 1), 0)
        return _with_ends(inside, lost * first, lost * last)

    def listed(self, given: list[Any], of_origin: bool) -> Shares:
        """Chances by class; `of_origin`, a matrix with the classes of origin in columns."""
        chances = Range(0, 1).numbers(given, dimensions=1 + of_origin)
        if set(chances.shape) != {len(self.midpoints)}:
            shape = " × ".join(map(str, chances.shape))
            raise ScenarioError(f"has {shape} values for {len(self.midpoints)} classes.")
        return self.completed(np.atleast_2d(chances.T))


_TWO_SIZES = "of the new size and the old; or else give the mean new size, and growth_sd"


def _with_ends(inside: Floats, below: Floats, above: Floats) -> Shares:
    shares = np.array(inside)
    shares[:, 0] += below
    shares[:, -1] += above
    return Shares(shares / shares.sum(axis=1, keepdims=True), below + above)


def _require_arguments(function: Callable[..., Any], count: int, wanted: str) -> None:
    try:
        inspect.signature(function).bind(*range(count))
    except TypeError:
        raise ScenarioError(f"{shown(function)} is not a function {wanted}.") from None
    except ValueError:
        pass  # Some functions written in C do not tell their arguments.


def _holds_signals(signal: Signal) -> bool:
    return bool(signal._inner_parts_)


def _plain(value: Any) -> Any:
    return value.item() if getattr(value, "shape", None) == () else value
