"""A scenario's dotted paths as words: "median fecundity of A". Users' names stay as typed."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

from propagule.parts.kinds import is_built_in
from propagule.parts.part import Part
from propagule.scenarios import Scenario
from propagule.scenarios.species import FEEDING_RATES

# What stands between a species' rate and the other species or food that an entry is for.
_TOWARDS = dict.fromkeys(FEEDING_RATES, "on") | {"crowding": "by"}
_AVERAGES = ("mean", "median")


def in_words(paths: Sequence[str], scenario: Mapping[str, Any]) -> dict[str, str]:
    """Each path's words, given the scenario's table. Two that would read alike stay as they are."""
    wording = _Wording(scenario)
    words = {path: wording.of(path) for path in paths}
    readings = list(words.values())
    return {path: text if readings.count(text) == 1 else path for path, text in words.items()}


class _Wording:
    def __init__(self, scenario: Mapping[str, Any]) -> None:
        self._scenario, self._species = scenario, scenario.get("species", {})
        self._names = {*self._species, *scenario.get("resources", ()), *scenario.get("drivers", ())}
        self._our_keys = {key for part in _built_in(Part) for key in part.model_fields}

    def of(self, path: str) -> str:
        match list(_keys(path, self._scenario, self._names)):
            case [first, *_] if first not in Scenario.model_fields:
                return path
            case ["species", name, rate, other, *rest] if rate in _TOWARDS and self._is_food(other):
                towards = f"{_TOWARDS[rate]} {self._who(other)}"
                return self._detailed(f"{self._word(rate)} of {self._who(name)} {towards}", rest)
            case ["species" | "resources" as group, name, rate, *rest]:
                who = self._who(name, "species" if group == "species" else "resource")
                return self._detailed(f"{self._word(rate)} of {who}", rest)
            case ["species" | "resources" | "drivers" as group, name, *rest]:
                one = group if group == "species" else group[:-1]
                return self._detailed(f"every {one}" if name == "*" else f"{one} {name}", rest)
            case ["correlations", index, "value"] if len(pair := self._correlated(index)) == 2:
                return f"correlation between {self.of(pair[0])} and {self.of(pair[1])}"
            case [rule, "competition", row, column, *rest]:
                harmed, rival = (self._competitor(rule, key) for key in (row, column))
                return self._detailed(f"competitive effect of {rival} on {harmed}", rest)
            case ["recruitment" | "growth_rule" as rule, key, name, *rest] if name in self._species:
                return self._detailed(f"{self._word(rule)}: {self._word(key)} of {name}", rest)
            case [first, *rest]:
                return self._detailed(self._word(first), rest)
        return path

    def _detailed(self, subject: str, keys: Sequence[str]) -> str:
        if len(keys) == 1 and keys[0] in _AVERAGES and ":" not in subject:
            return f"{keys[0]} {subject}"
        return f"{subject}: {', '.join(map(self._word, keys))}" if keys else subject

    def _word(self, key: str) -> str:
        if key in self._names:
            return key
        if key == "*":
            return "all"
        return key.replace("_", " ") if key in self._our_keys else key

    def _who(self, name: str, group: str = "species") -> str:
        return f"every {group}" if name == "*" and name not in self._names else name

    def _is_food(self, key: str) -> bool:
        return any(f"{key}.".startswith(f"{name}.") for name in self._names)

    def _correlated(self, index: str) -> Sequence[str]:
        given = self._scenario.get("correlations", ())
        is_there = index.isdecimal() and int(index) < len(given)
        return given[int(index)].get("between", ()) if is_there else ()

    def _competitor(self, rule: str, key: str) -> str:
        """The species of a row or column, which in a matrix is a number."""
        matrix = self._scenario.get(rule, {}).get("competition")
        if not (isinstance(matrix, list) and key.isdecimal() and int(key) < len(matrix)):
            return self._who(key)
        names = list(self._species)
        if len(matrix) < len(names):
            names = [name for name in names if not self._species[name].get("attack")]
        return str(names[int(key)])


def _keys(path: str, table: Any, names: Collection[str]) -> Iterator[str]:
    """A path's keys. A name may itself contain dots, so the longest that fits is meant."""
    pieces = path.split(".")
    while pieces:
        table = table if isinstance(table, Mapping) else {}
        starts = (".".join(pieces[:count]) for count in range(len(pieces), 0, -1))
        key = next((start for start in starts if start in table or start in names), pieces[0])
        yield key
        table, pieces = table.get(key), pieces[key.count(".") + 1 :]


def _built_in(part: type[Part]) -> Iterator[type[Part]]:
    for kind in filter(is_built_in, part.__subclasses__()):
        yield kind
        yield from _built_in(kind)
