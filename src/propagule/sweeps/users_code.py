"""Tell users' own code from that of installed packages."""

import functools
import site
import sys
import sysconfig
from pathlib import Path

from propagule.parts.kinds import PLUGIN_PREFIX


def is_users(module_name: str | None) -> bool:
    """Whether a module is a script, a notebook, a plug-in or a file that lies beside one."""
    if module_name in (None, "__main__") or str(module_name).startswith(PLUGIN_PREFIX):
        return True
    if module_name not in sys.modules:
        return True
    file = getattr(sys.modules[module_name], "__dict__", {}).get("__file__")
    return isinstance(file, str) and _is_loose(file)


@functools.cache
def _is_loose(file: str) -> bool:
    path = Path(file).resolve()
    return path.suffix == ".py" and not any(map(path.is_relative_to, _libraries()))


@functools.cache
def _libraries() -> list[Path]:
    folders = [sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages()]
    return [Path(folder).resolve() for folder in (*folders, Path(__file__).parents[1])]
