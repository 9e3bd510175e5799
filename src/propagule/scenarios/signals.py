"""The environment that a scenario's signals make."""

from collections.abc import Collection
from typing import TYPE_CHECKING

from propagule.environment.environment import Environment
from propagule.environment.random_signal import RandomSignal
from propagule.environment.rates import Setting
from propagule.parts.part import parts_of
from propagule.scenarios.life_cycles import LifeCycle

if TYPE_CHECKING:
    from propagule.scenarios.scenario import Scenario


def environment_of(
    scenario: "Scenario", cycles: list[LifeCycle], to_vary: Collection[str] = ()
) -> Environment:
    """A new environment, with the scenario's drivers and noise, ready to be asked for rates."""
    parts = dict(parts_of(scenario))
    # A user's life history may make signals of its own.
    for cycle in cycles:
        for rate in cycle.rates():
            parts.update(parts_of(rate.value, rate.path))
    random = {path: part for path, part in parts.items() if isinstance(part, RandomSignal)}
    setting = Setting(scenario.landscape, scenario.end, scenario.time == "continuous")
    return Environment(setting, scenario.drivers, random, scenario.correlations, to_vary)
