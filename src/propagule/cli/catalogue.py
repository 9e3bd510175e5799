"""`propagule list` and `propagule show`."""

import tomllib

from propagule.cli import options


def list_scenarios() -> None:
    """List the bundled scenarios."""
    from propagule.scenarios import bundled

    files = bundled()
    for name, file in files.items():
        description = tomllib.loads(file.read_text(encoding="utf-8"))["description"]
        print(f"{name:{max(map(len, files))}}  {description}")


def show(
    scenario: options.Source, settings: options.Settings = None, plugins: options.Plugins = None
) -> None:
    """Print a scenario as TOML, to start your own from."""
    from propagule.scenarios.loading import bundled, locate

    file = locate(scenario)
    if file in bundled().values() and not settings:
        print(file.read_text(encoding="utf-8"), end="")
    else:
        print(options.scenario_from(scenario, settings, plugins).to_toml(), end="")
