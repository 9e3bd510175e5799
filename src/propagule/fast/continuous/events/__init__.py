"""Individuals in continuous time, event by event (Gillespie 1977).

A binary tree of the patches' summed rates finds the next event's patch in logarithmic time. Rates
that vary smoothly are thinned from a ceiling (Lewis and Shedler 1979). An event that is drawn past
the end of a window is discarded.
"""

from propagule.fast.continuous.events.engine import EventEngine

__all__ = ["EventEngine"]
