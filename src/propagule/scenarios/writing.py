"""Write a part as TOML, with its named entries in the order given.

TOML's sections must follow their table's plain values, so a signal that is listed before a number
would be read back after it. That is harmless among a part's keys. Among drivers, foods or the
stages that one becomes, it would change the order of a result, of a sum or of random draws. Such a
signal is therefore written inline, where it keeps its place.
"""

import re
from collections.abc import Mapping
from typing import Any
from uuid import uuid4

import tomli_w

from propagule.parts.part import Part, as_table


def toml_text(part: Part | Mapping[str, Any], header: Mapping[str, Any]) -> str:
    """The entries of `header`, and then the part."""
    # tomli_w cannot be told to write a table inline, so it is given a marker to write in its stead.
    marker, inline = uuid4().hex, list[str]()

    def marked(value: Any) -> Any:
        if not _is_table(value):
            return as_table(value)
        entries = value._table_() if isinstance(value, Part) else value
        plain = [place for place, item in enumerate(entries.values()) if not _is_table(item)]
        last_plain = 0 if isinstance(value, Part) else max(plain, default=0)
        table = {}
        for place, (key, item) in enumerate(entries.items()):
            if place < last_plain and _is_table(item):
                table[str(key)] = f"{marker} {len(inline)}"
                inline.append(_inline(as_table(item)))
            else:
                table[str(key)] = marked(item)
        return table

    text = tomli_w.dumps({**header, **marked(part)})
    return re.sub(rf'"{marker} (\d+)"', lambda found: inline[int(found[1])], text)


def _is_table(value: Any) -> bool:
    return isinstance(value, Part | Mapping)


def _inline(value: Any) -> str:
    if isinstance(value, dict):
        entries = (f"{_key(key)} = {_inline(item)}" for key, item in value.items())
        return f"{{ {', '.join(entries)} }}"
    if isinstance(value, list) and any(isinstance(item, dict) for item in value):
        return f"[{', '.join(map(_inline, value))}]"
    return tomli_w.dumps({"value": value}).removeprefix("value = ").removesuffix("\n")


def _key(key: str) -> str:
    return tomli_w.dumps({key: 0}).removesuffix(" = 0\n")
