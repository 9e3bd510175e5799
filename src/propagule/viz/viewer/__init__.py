"""Step through a scenario's agent model, in a browser or a notebook."""

import importlib.util
import sys
from typing import Any

from propagule.community import Community
from propagule.errors import ScenarioError
from propagule.files import PathLike
from propagule.runs import memory
from propagule.scenarios import Scenario, load
from propagule.streams.keys import chosen_seed


def view(
    scenario: Scenario | PathLike,
    *,
    seed: int | None = None,
    port: int | None = None,
    open_browser: bool = True,
) -> Any:
    """Open the viewer, which needs the `viz` extra.

    In Jupyter this returns the page, for the cell to show. Elsewhere it serves the page to this
    computer alone, until Ctrl-C.

    Args:
        scenario: A scenario, a bundled name or a TOML file.
        seed: With the same one, `pg.run(..., engine="agents")` gives the same numbers.
        port: By default 8765, or a free one if that is taken.
        open_browser: Whether to open the served page.
    """
    scenario, seed = load(scenario), chosen_seed(seed)
    if not all(map(importlib.util.find_spec, ("solara", "uvicorn"))):
        raise ScenarioError(
            'the viewer needs the "viz" extra. In Propagule\'s folder, run: pip install ".[viz]"\n'
            'With Propagule already installed, this does too: pip install "propagule[viz]"'
        )
    memory.require_engines(Community(scenario), "agents")
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    if hasattr(shell, "kernel"):
        import solara

        from propagule.viz.viewer.page import Viewer

        # As a plain widget. Left to show it, Solara would report the visit to its makers.
        return solara.render(Viewer(scenario, seed))[0]
    from propagule.viz.viewer.server import serve

    return serve(scenario, seed, port, open_browser)
