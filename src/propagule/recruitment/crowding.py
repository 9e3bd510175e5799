"""Rules that can be crowded by settlers, by adults or by survivors."""

from functools import cache
from typing import Any, Literal

from propagule.compiled.functions import Function
from propagule.recruitment.rule import Recruitment


class Crowded(Recruitment):
    """A rule whose formula's `competing_settlers` may be swapped for other competitors.

    Attributes:
        competitors: Who crowds a settler: "settlers", the "adults" that bred this step (as in
            annual-plant and metacommunity models), or the "survivors" among them.
    """

    competitors: Literal["settlers", "adults", "survivors"] = "settlers"

    def _function_(self) -> Function:
        return _crowded_by(type(self).formula, self.competitors)


@cache
def _crowded_by(formula: Any, competitors: str) -> Function:
    """The same code, asking the engine for another quantity."""
    code = formula.__code__
    names = tuple(
        name.replace("competing_settlers", f"competing_{competitors}") for name in code.co_varnames
    )
    renamed: Function = type(formula)(code.replace(co_varnames=names), formula.__globals__)
    return renamed
