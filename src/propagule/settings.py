"""Changes to a scenario as people type them, on a command line or in the viewer."""

import tomllib
from typing import Any

from propagule.errors import ScenarioError


def split(setting: str) -> tuple[str, str]:
    """The two sides of PATH=VALUE."""
    path, equals, text = setting.partition("=")
    if not (equals and path.strip() and text.strip()):
        raise ScenarioError(f"{setting!r} is not PATH=VALUE, such as species.B.mortality=0.2.")
    return path.strip(), text.strip()


def parsed(text: str) -> Any:
    """A value as TOML reads it. A bare word is text, and `null` removes a key."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError) as error:
        if text.startswith(("[", "{", '"', "'")):
            about = f"{text!r} is not a TOML value; text inside it needs quotes ({error})."
            raise ScenarioError(about) from None
    try:
        return float(text)
    except ValueError:
        return None if text == "null" else text
