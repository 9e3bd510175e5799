"""A scenario turned into arrays and current rates: all that an engine reads."""

from propagule.community.community import Community

__all__ = ["Community"]
