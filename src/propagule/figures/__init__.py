"""The papers' figures, redrawn from our own runs, with each claim beside our value."""

from propagule.figures.reproducing import reproduce

__all__ = ["reproduce"]
