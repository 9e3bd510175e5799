"""Turn a user's plain function into a kind of part, its arguments into parameters."""

import functools
import inspect
from collections.abc import Collection
from typing import Any, TypeVar

from pydantic import create_model

from propagule.compiled.functions import Function
from propagule.errors import ScenarioError, listing
from propagule.parts.part import Kind

K = TypeVar("K", bound=Kind)
BY_SPECIES = "_by_species"


@functools.lru_cache(maxsize=1024)
def argument_names(function: Function) -> tuple[str, ...]:
    """A formula's arguments, which say by their names what it wants to be given."""
    return tuple(inspect.signature(function).parameters)


def check_name(kind: object, decorator: str) -> None:
    """Refuse a decorator without its name, at once: used bare, it would swallow the function."""
    if not (isinstance(kind, str) and kind):
        raise ScenarioError(f'give it a name for TOML, as in @pg.{decorator}("my-rule").')


def kind_from(
    function: Function,
    base: type[K],
    kind: str,
    supplied: Collection[str],
    annotation: Any,
    unless_given: Collection[str] = (),
) -> type[K]:
    """A subclass of `base` whose parameters are the arguments that the engine does not supply.

    Those that it supplies `unless_given` become parameters that may be left out.
    """
    fields: dict[str, Any] = {}
    for name, argument in inspect.signature(function).parameters.items():
        if argument.kind is not argument.POSITIONAL_OR_KEYWORD:
            raise ScenarioError(f"{function.__name__}() must take plain named arguments.")
        parameter = name.removesuffix(BY_SPECIES)
        if parameter in supplied or (parameter != name and parameter in fields):
            continue
        if parameter.startswith("_") or parameter in base.model_fields or hasattr(base, parameter):
            raise ScenarioError(
                f"{function.__name__}() cannot call a parameter {parameter!r}; rename it. "
                f"The engine supplies {listing(supplied)}."
            )
        default = ... if argument.default is argument.empty else argument.default
        optional = default is ... and parameter in unless_given
        fields[parameter] = (annotation | None, None) if optional else (annotation, default)
    made: Any = create_model(
        function.__name__,
        __base__=base,
        __module__=function.__module__ or "__main__",
        __doc__=function.__doc__,
        __cls_kwargs__={"kind": kind},
        **fields,
    )
    made.formula = staticmethod(function)
    return made  # type: ignore[no-any-return]
