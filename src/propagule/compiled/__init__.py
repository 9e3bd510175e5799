"""Plain Python functions turned into machine code that is cached on disk and chained in a loop.

Internal: users write plain functions, and the parts and engines hand them to this package.
"""

__all__: list[str] = []
