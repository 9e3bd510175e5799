"""The share of larvae that goes from each patch (row) to each patch (column)."""

import numpy as np
from scipy.sparse.csgraph import shortest_path
from scipy.special import ndtr

KERNELS = {
    "exponential": lambda x: np.exp(-x),
    "gaussian": lambda x: np.exp(-(x**2) / 2),
    "cauchy": lambda x: 1 / (1 + x**2),
}


def patch_count(land):
    match land["kind"]:
        case "patches":
            return land["count"]
        case "network":
            return len(land["nodes"])
        case "referee-tree":
            return 2 ** (land["forks"] + 1) - 1
        case "sites":
            return len(positions(land))
    return int(np.prod(lattice_shape(land)))


def lattice_shape(land):
    if land["kind"] == "grid":
        return [land["rows"], land["columns"]]
    return [round(land["length"] / land.get("spacing", 1))]


def positions(land):
    return np.loadtxt(land["file"], delimiter=",", skiprows=1, usecols=(1, 2))


def yearly_matrices(land, mode):
    """One matrix for each year of the cycle."""
    if mode["kind"] == "matrix":
        years = np.array(mode["values"], ndmin=3)
        return years if mode["sources"] == "rows" else np.swapaxes(years, 1, 2)
    leaving = {
        "none": lambda: np.eye(patch_count(land)),
        "well-mixed": lambda: pool(land),
        "stepping-stone": lambda: neighbours(land),
        "diffusive": lambda: diffusion(land, mode),
        "distance-kernel": lambda: kernel(land, mode),
    }[mode["kind"]]()
    retention = mode.get("retention", 0)
    return np.array([retention * np.eye(len(leaving)) + (1 - retention) * leaving])


def pool(land):
    room = np.ones(patch_count(land)) * land.get("capacity", 1)
    return np.tile(room / room.sum(), (len(room), 1))


def along_a_line(size, boundary, offsets, shares):
    matrix = np.zeros((size, size))
    for offset, share in zip(offsets, shares, strict=True):
        ring = np.roll(np.eye(size), offset, axis=1)
        matrix += share * (ring if boundary == "periodic" else np.eye(size, k=offset))
    return matrix


def edge_values(land):
    """The weights and the lengths of a network's edges."""
    size = patch_count(land)
    tree = [[(child - 1) // 2, child, 1, 1] for child in range(1, size)]
    values = np.zeros((2, size, size))
    for start, end, *weight_and_length in land.get("edges", tree):
        values[:, start, end] = weight_and_length
        if not land.get("directed"):
            values[:, end, start] = weight_and_length
    return values


def neighbours(land):
    if "boundary" not in land:
        weights, _ = edge_values(land)
        return weights / weights.sum(axis=1, keepdims=True)
    steps = [along_a_line(n, land["boundary"], [-1, 1], [0.5, 0.5]) for n in lattice_shape(land)]
    if len(steps) == 1:
        return steps[0]
    down, across = steps
    return (np.kron(down, np.eye(len(across))) + np.kron(np.eye(len(down)), across)) / 2


def gaussian_steps(drift, spread):
    """Offsets in sites, and the chance of landing nearest to each."""
    reach = int(abs(drift) + 10 * spread) + 1
    offsets = np.arange(-reach, reach + 1)
    gaps = np.abs(offsets - drift)
    return offsets, ndtr((0.5 - gaps) / spread) - ndtr((-0.5 - gaps) / spread)


def diffusion(land, mode):
    drift, spread = mode["drift"] / land["spacing"], mode["spread"] / land["spacing"]
    *rows, columns = lattice_shape(land)
    across = along_a_line(columns, land["boundary"], *gaussian_steps(drift, spread))
    if not rows:
        return across
    return np.kron(along_a_line(rows[0], land["boundary"], *gaussian_steps(0, spread)), across)


def distances(land):
    if land["kind"] == "network":
        return shortest_path(edge_values(land)[1])
    if land["kind"] == "sites":
        return np.linalg.norm(positions(land)[:, None] - positions(land), axis=2)
    shape = lattice_shape(land)
    cells = np.array(list(np.ndindex(*shape)))
    gaps = np.abs(cells[:, None] - cells)
    if land["boundary"] == "periodic":
        gaps = np.minimum(gaps, shape - gaps)
    return land["spacing"] * np.linalg.norm(gaps, axis=2)


def kernel(land, mode):
    shares = KERNELS[mode["shape"]](distances(land) / mode["scale"])
    if mode.get("normalize"):
        return shares / shares.sum(axis=1, keepdims=True)
    return shares * mode["peak"]
