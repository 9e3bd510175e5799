"""The fast path: the same model as the agents', as compiled calls over arrays.

Internal: reach it with `engine="fast"`.
"""

__all__: list[str] = []
