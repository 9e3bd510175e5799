"""Do the species coexist, and why?"""

from propagule.analysis.constant_environment import inflation
from propagule.analysis.extinctions import extinction
from propagule.analysis.invasibility import invasion, invasion_graph
from propagule.analysis.mechanisms import partition
from propagule.analysis.thresholds import threshold
from propagule.analysis.variance import variance_components

__all__ = [
    "extinction",
    "inflation",
    "invasion",
    "invasion_graph",
    "partition",
    "threshold",
    "variance_components",
]
