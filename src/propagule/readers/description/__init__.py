"""How a data file is understood, for `propagule inspect`."""

from propagule.readers.description.describing import describe

__all__ = ["describe"]
