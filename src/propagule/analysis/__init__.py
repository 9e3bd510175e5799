"""Do the species coexist, and why?"""

from propagule.analysis.invasibility import invasion, invasion_graph

__all__ = ["invasion", "invasion_graph"]
