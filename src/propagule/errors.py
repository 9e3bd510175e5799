"""What Propagule raises, and the wording that its messages share."""

import difflib
from collections.abc import Iterable


class ScenarioError(ValueError):
    """Bad input. The message names the key or file, the value, and what would be accepted."""


class RunError(RuntimeError):
    """A run that could not go on, such as a population that overflowed."""


class ScenarioWarning(UserWarning):
    """Input that is allowed but suspicious, or a result that needs care."""


def listing(items: Iterable[object], most: int = 12) -> str:
    """The items as ``'a', 'b' and 3 more``."""
    shown = [repr(item) for item in items]
    rest = f" and {len(shown) - most} more" if len(shown) > most else ""
    return ", ".join(shown[:most]) + rest


def suggestion(word: object, choices: Iterable[object], most: int = 12) -> str:
    """A sentence offering the choice nearest to a misspelt word, or else the choices."""
    names = [str(choice) for choice in choices]
    by_folded = {name.casefold(): name for name in names}
    near = difflib.get_close_matches(str(word).casefold(), by_folded, n=1, cutoff=0.7)
    if near:
        return f"Did you mean {by_folded[near[0]]!r}?"
    return f"Choose from {listing(names, most)}." if names else "There are none to choose from."
