"""Measure a scenario at many values of its parameters, on threads or on a cluster."""

from propagule.sweeps.sweeping import sweep

__all__ = ["sweep"]
