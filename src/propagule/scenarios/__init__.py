"""The description of a community, in Python or TOML, and the bundled examples."""

from propagule.scenarios.loading import bundled, load
from propagule.scenarios.scenario import Scenario
from propagule.scenarios.species import Species

__all__ = ["Scenario", "Species", "bundled", "load"]
