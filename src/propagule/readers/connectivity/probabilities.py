"""Counts of particles as probabilities, by what each source released or by normalising."""

from collections.abc import Mapping, Sequence
from functools import reduce

import numpy as np

from propagule.arrays import Floats
from propagule.errors import ScenarioError, listing, warn
from propagule.limits import MOST_SENT
from propagule.readers.connectivity.connectivity import Connectivity
from propagule.readers.labels import as_labels, join

Released = float | Sequence[float] | Mapping[str, float]


def as_probabilities(
    found: Connectivity, released: Released | None, normalize: bool
) -> Connectivity:
    """Counts divided as asked, with a warning if a source then sends more than it has."""
    if released is not None and normalize:
        raise ScenarioError("Give released or normalize = true, not both.")
    totals = None if released is None else _release_totals(found, released)
    for matrix in found.matrices:
        with np.errstate(over="ignore"):
            if totals is not None:
                matrix.data /= np.repeat(totals, np.diff(matrix.indptr))
            sums = matrix.sum(axis=1)
        if not np.isfinite(sums).all():
            raise ScenarioError(f"{found.name} has values too large to add up. Rescale them.")
        if normalize:
            matrix.data /= np.repeat(sums, np.diff(matrix.indptr))
    if excess := excess_in(found):
        warn(excess)
    return found


def excess_in(found: Connectivity) -> str | None:
    """What to say of sources that send more than they have, if there are any."""
    largest = reduce(np.maximum, (matrix.sum(axis=1) for matrix in found.matrices))
    if not (over := np.flatnonzero(largest > MOST_SENT)).size:
        return None
    names = [found.labels[index] if found.labels else int(index) + 1 for index in over]
    return (
        f"{found.name}: {len(over)} of {found.patches} sources sum above 1, up to "
        f"{largest.max():.6g} ({listing(names, 8)}), so more settle than were released. Check "
        "sources, or turn counts into probabilities with released = N or normalize = true."
    )


def _release_totals(found: Connectivity, released: Released) -> Floats:
    """The particles released from each source."""
    sending = np.any([np.diff(matrix.indptr) > 0 for matrix in found.matrices], axis=0)
    names = found.labels or as_labels(range(1, found.patches + 1))
    try:
        given = np.array(
            list(released.values()) if isinstance(released, Mapping) else released, float
        )
    except (TypeError, ValueError, OverflowError):
        raise ScenarioError(f"released = {released!r} must hold numbers only.") from None
    if isinstance(released, Mapping):
        if found.labels is None:
            raise ScenarioError(f"released has labels, but {found.name} has none. Give a list.")
        # Patches that send nothing need no total, and a table may list more than were read.
        senders = [names[index] for index in np.flatnonzero(sending)]
        totals = np.ones(found.patches)
        totals[sending] = given[
            join(senders, as_labels(released), found.name, "released", complete=False)
        ]
    elif given.ndim and found.partial:
        raise ScenarioError(
            f"{found.name} is an edge list, whose patches have no order. Give released as one "
            f'number, or by label: released = {{ "{names[0]}" = 1000, ... }}.'
        )
    elif given.shape not in ((), (found.patches,)):
        raise ScenarioError(
            f"released has {given.size} numbers, but {found.name} has {found.patches} sources."
        )
    else:
        totals = np.broadcast_to(given, found.patches)
    impossible = ~np.isfinite(totals) | (totals < 0) | (sending & (totals == 0))
    if (bad := np.flatnonzero(impossible)).size:
        raise ScenarioError(
            f"released is {totals[bad[0]]:g} for source {names[bad[0]]!r}. It must be above 0."
        )
    return totals
