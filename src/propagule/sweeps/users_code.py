"""Tell users' own code from that of installed packages."""

import functools
import sys
import sysconfig
from pathlib import Path

from propagule.parts.kinds import PLUGIN_PREFIX
from propagule.parts.part import Part, given_values, parts_of


def is_users(module: str | None) -> bool:
    """Whether a module is a script, a notebook, a plug-in or any other file not installed."""
    if module not in sys.modules or module == "__main__" or module.startswith(PLUGIN_PREFIX):
        return True
    file = getattr(sys.modules[module], "__dict__", {}).get("__file__")
    return isinstance(file, str) and _is_uninstalled(file)


def users_classes(holder: Part) -> list[type]:
    """The kinds and agent classes inside a part that are the user's own."""
    found = []
    for _, part in parts_of(holder):
        found += [type(part), *given_values(part).values()]
    classes = [value for value in found if isinstance(value, type)]
    return list(dict.fromkeys(kind for kind in classes if is_users(kind.__module__)))


@functools.cache
def _is_uninstalled(file: str) -> bool:
    path = Path(file).resolve()
    folders = {*path.parts, *Path(file).parts}
    if path.suffix != ".py" or folders & {"site-packages", "dist-packages"}:
        return False
    libraries = (Path(sysconfig.get_path("stdlib")), Path(__file__).parents[1])
    return not any(path.is_relative_to(folder.resolve()) for folder in libraries)
