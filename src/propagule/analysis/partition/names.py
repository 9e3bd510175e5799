"""The names by which users pick out rates, drivers and densities."""

import re
from collections.abc import Iterable, Iterator

from propagule.errors import dotted, listing
from propagule.parts.part import parts_of
from propagule.scenarios import Scenario

_MOST_NAMED = 3


class Names:
    """Dotted paths, in which `*` stands for any one key, or single keys such as "germination".

    A name also takes in whatever lies below it, as "species.A.attack" does each food. Only a
    species or a resource does not, since its path, or its own name, stands for its density.
    """

    def __init__(self, given: Iterable[str], scenario: Scenario) -> None:
        self.given, self._scenario = list(dict.fromkeys(given)), scenario
        keys = [*(species.name for species in scenario.species), *scenario.resources]
        with_dots = [re.escape(key) for key in (*keys, *scenario.drivers) if "." in key]
        self._any_key = f"(?:{'|'.join([*with_dots, '[^.]+'])})"
        self._owners = owners_of(scenario)
        self._patterns = [self._pattern(name) for name in self.given]

    def __contains__(self, path: object) -> bool:
        return any(pattern.fullmatch(str(path)) for pattern in self._patterns)

    def each(self) -> list[tuple[str, "Names"]]:
        """Each name, and what it picks out by itself."""
        return [(name, Names([name], self._scenario)) for name in self.given]

    def _pattern(self, name: str) -> re.Pattern[str]:
        whole = self._any_key.join(map(re.escape, name.split("*")))
        if named := [path for path in self._owners if _is_owner(whole, name, path)]:
            return re.compile("|".join(map(re.escape, named)))
        if named := [path for path in self._owners if path.partition(".")[2] == name]:
            # Not each rate that is given for that species or food, though a parameter may share
            # its name.
            parameter = rf"(?:drivers|recruitment|growth_rule)\.{whole}(?:\..*)?"
            return re.compile("|".join([*map(re.escape, named), parameter]))
        anywhere = r"(?:.*\.)?" * ("." not in name)
        return re.compile(rf"{anywhere}{whole}(?:\..*)?")


def owners_of(scenario: Scenario) -> list[str]:
    """The paths of the species and then the resources."""
    species = [dotted("species", species.name) for species in scenario.species]
    return species + [dotted("resources", name) for name in scenario.resources]


def about_constant(name: str, scenario: Scenario) -> str | None:
    """If a name picks out plain numbers, the beginning of a sentence that says so."""
    alone = Names([name], scenario)
    numbers = {path: number for path, number in _numbers_in(scenario) if path in alone}
    if len(numbers) > 1:
        return f"each of {listing(numbers, _MOST_NAMED)} is a number and does not vary"
    return next((f"{path} is {one:g} and does not vary" for path, one in numbers.items()), None)


def _numbers_in(scenario: Scenario) -> Iterator[tuple[str, float]]:
    for path, part in parts_of(scenario):
        for key, value in part:
            for entry, number in value.items() if isinstance(value, dict) else [("", value)]:
                if isinstance(number, float):
                    yield dotted(path, key, entry), number


def _is_owner(pattern: str, name: str, path: str) -> bool:
    return bool(re.fullmatch(pattern, path)) or name == path.partition(".")[0]
