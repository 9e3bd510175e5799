"""Named random streams.

A draw is a pure function of (seed, replicate, process, step, index). Nothing else can shift it:
not the engine, the number of workers, what is recorded, or another process being added.
"""

__all__: list[str] = []
