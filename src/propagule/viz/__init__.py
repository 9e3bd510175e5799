"""Plots, animations and the viewer."""

from propagule.viz import plot
from propagule.viz.animation import animate
from propagule.viz.viewer import view

__all__ = ["animate", "plot", "view"]
