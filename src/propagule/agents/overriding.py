"""Whether a subclass's `die`, say, overrides the phase or only happens to share its name.

Phases have everyday names, which a subclass may use for a helper or a trait of its own. So a method
takes a phase's place only if it says so: it calls the inherited one, or is marked `@override`.
"""

import dis
import functools
import inspect
import itertools
import logging
from collections.abc import Callable
from typing import Any, TypeVar, cast

_Method = TypeVar("_Method", bound=Callable[..., None])
_LOOKUPS = ("LOAD_GLOBAL", "LOAD_ATTR", "LOAD_METHOD", "LOAD_SUPER_ATTR")


def phase(method: _Method) -> _Method:
    """Mark a phase of `Patch` or `Individual`, so that it hides no mixin's member of that name."""
    return cast("_Method", _Phase(method))


class _Phase:
    def __init__(self, method: Callable[..., None]) -> None:
        self._method = method

    def __set_name__(self, base: type, name: str) -> None:
        self._base, self._name = base, name

    def __get__(self, agent: Any, kind: type) -> Any:
        later_classes = super(self._base, kind if agent is None else agent)
        return getattr(later_classes, self._name, self._method.__get__(agent, kind))


def phase_method(kind: type, base: type, name: str) -> Callable[[Any], None]:
    """The function that does a phase of `base` for an agent of its subclass `kind`."""
    owners = [ancestor for ancestor in kind.__mro__ if name in vars(ancestor)]
    # The first to use the name decides what it means for the classes that inherit from it.
    users = [owner for owner in owners if owner is not base]
    overridden = users and owners[-1] is base and _means_the_phase(users[-1], base, name)
    method: Callable[[Any], None] = getattr(kind if overridden else base, name)
    return method


@functools.lru_cache(maxsize=256)
def _means_the_phase(owner: type, base: type, name: str) -> bool:
    method = vars(owner)[name]
    if getattr(method, "__override__", False):
        return True
    function = inspect.unwrap(method)
    if not inspect.isfunction(function):
        return False
    if _calls_inherited(function, base, name):
        return True
    logging.getLogger("propagule").warning(
        f"The model will not call {owner.__name__}.{name}(), taking it for a helper of your own. "
        f"To override {base.__name__}.{name}(), call super().{name}() in it, or mark it with "
        "@override from typing_extensions."
    )
    return False


def _calls_inherited(function: Callable[..., Any], base: type, name: str) -> bool:
    """Whether a function says `super().die` or `Individual.die`, for instance."""
    names = [step.argval for step in dis.get_instructions(function) if step.opname in _LOOKUPS]
    pairs = set(itertools.pairwise(names))
    return ("super", name) in pairs or (base.__name__, name) in pairs
