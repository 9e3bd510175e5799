"""What shapes growth in continuous time: resources, and users' own rate functions."""

from propagule.growth.resource import Resource
from propagule.growth.rule import GrowthRule, growth_rule

__all__ = ["GrowthRule", "Resource", "growth_rule"]
