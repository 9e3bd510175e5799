"""The agent engine: a Mesa model in which patches and individuals do their own work."""

from propagule.agents.individual import Individual
from propagule.agents.model import CommunityModel
from propagule.agents.patch import Patch
from propagule.agents.populations.population import Population

__all__ = ["CommunityModel", "Individual", "Patch", "Population"]
