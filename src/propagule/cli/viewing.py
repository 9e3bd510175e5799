"""`propagule view` and `propagule animate`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from propagule.cli import options


def view(
    scenario: options.Source,
    port: Annotated[
        int | None, typer.Option(metavar="N", help="By default 8765, or else a free one.")
    ] = None,
    open_browser: Annotated[
        bool, typer.Option("--open/--no-open", help="Open the page in a browser.")
    ] = True,
    seed: options.Seed = None,
    settings: options.Settings = None,
    plugins: options.Plugins = None,
) -> None:
    """Step through a scenario in the browser."""
    from propagule import viz

    model = options.scenario_from(scenario, settings, plugins)
    viz.view(model, seed=seed, port=port, open_browser=open_browser)


def animate(
    scenario: options.Source,
    out: Annotated[Path, typer.Option(metavar="FILE.html|.gif", help="The file to write.")],
    frames: Annotated[int, typer.Option(metavar="N", help="The most pictures to draw.")] = 100,
    engine: options.Engine = "auto",
    seed: options.Seed = None,
    settings: options.Settings = None,
    plugins: options.Plugins = None,
    quiet: options.Quiet = False,
) -> None:
    """Film one run, as a GIF or a page with step buttons."""
    from propagule import viz

    model = options.scenario_from(scenario, settings, plugins)
    choices: dict[str, Any] = {"engine": engine, "frames": frames, "progress": not quiet}
    result = viz.animate(model, out, seed=seed, **choices)
    print(f"Saved {out}: {result.sizes['time']} pictures, seed {result.attrs['seed']}")
