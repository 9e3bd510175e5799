"""The TOML that reads a file, to paste into a scenario."""

import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from propagule.readers.files import File


def toml_keys(kind: str, path: File, options: Mapping[str, Any]) -> list[str]:
    """The lines of TOML for a part that reads a file."""
    pairs = {"kind": kind, "file": Path(path).as_posix(), **options}
    return [f"{key} = {toml_value(value)}" for key, value in pairs.items() if value is not None]


def toml_value(value: object) -> str:
    """A value as TOML on one line, as an inline table needs."""
    if isinstance(value, Mapping):
        keys = [
            key if re.fullmatch(r"[\w-]+", key, re.ASCII) else toml_value(key)
            for key in map(str, value)
        ]
        pairs = (
            f"{key} = {toml_value(item)}" for key, item in zip(keys, value.values(), strict=True)
        )
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(toml_value, value))}]"
    return json.dumps(value, ensure_ascii=False) if isinstance(value, str | bool) else str(value)
