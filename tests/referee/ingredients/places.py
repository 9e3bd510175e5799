"""Small landscapes, each with a mode of dispersal that links every patch to every other in time."""

from pathlib import Path

import numpy as np

from referee.oracles.connectivity import patch_count

SITES = Path(__file__).with_name("sites.csv")


def place(dice):
    """The `landscape` and `dispersal` of a scenario."""
    land = landscape(dice)
    return {"landscape": land, "dispersal": dispersal(dice, land)}


def landscape(dice):
    boundary = dice.choice(["periodic", "absorbing"])
    spacing = dice.choice([0.5, 1, 2])
    lattice = {"boundary": boundary, "spacing": spacing}
    land = dice.choice(
        [
            {"kind": "patches", "count": 1},
            {"kind": "patches", "count": dice.randint(2, 6)},
            {"kind": "coastline", "length": spacing * dice.randint(4, 12), **lattice},
            {"kind": "grid", "columns": dice.randint(3, 4), "rows": 3, **lattice},
            network(dice),
            dice.choice(
                [{"kind": "sites", "file": str(SITES)}, {"kind": "referee-tree", "forks": 2}]
            ),
        ]
    )
    return land | {"capacity": dice.several(patch_count(land), 50, 200)}


def network(dice):
    """A ring with a few chords."""
    size = dice.randint(3, 8)
    links = [(patch, (patch + 1) % size) for patch in range(size)]
    links += [(0, patch) for patch in range(2, size - 1) if dice.chance(0.4)]
    edges = [[*link, dice.uniform(0.2, 2), dice.uniform(0.5, 2)] for link in links]
    nodes = list(range(size))
    return {"kind": "network", "nodes": nodes, "edges": edges, "directed": dice.chance(0.4)}


def dispersal(dice, land):
    kind, size = land["kind"], patch_count(land)
    modes = [{"kind": "well-mixed", "retention": dice.choice([0, dice.uniform(0.1, 0.9)])}]
    if kind in ("patches", "sites"):
        modes.append(matrix(dice, size))
    if kind in ("coastline", "grid", "network", "referee-tree"):
        modes.append({"kind": "stepping-stone", "retention": dice.uniform(0.1, 0.9)})
    if kind in ("coastline", "grid"):
        spread = land["spacing"] * dice.uniform(0.5, 2)
        modes += 2 * [{"kind": "diffusive", "spread": spread, "drift": spread * dice.random()}]
    if kind in ("coastline", "grid", "sites", "network"):
        shape = dice.choice(["exponential", "gaussian", "cauchy"])
        share = dice.choice([{"normalize": True}, {"peak": 1 / size}])
        kernel = {"kind": "distance-kernel", "shape": shape, "scale": dice.uniform(1, 3)}
        modes.append(kernel | share | {"retention": dice.choice([0, 0.3])})
    return dice.choice(modes)


def matrix(dice, size):
    """One year's connectivity, or a cycle of several."""
    years = dice.numpy().uniform(0.1, 1, (dice.choice([1, 1, 2, 3]), size, size)) ** 3
    years *= dice.uniform(0.3, 1) / years.sum(axis=2).max()
    table = {"kind": "matrix", "sources": dice.choice(["rows", "columns"])}
    if table["sources"] == "columns":
        years = np.swapaxes(years, 1, 2)
    if len(years) == 1:
        return table | {"values": years[0].tolist()}
    return table | {"values": years.tolist(), "order": "cycle"}


def has_neighbours(land):
    """Whether adults can move along edges with none of them lost."""
    return land["kind"] in ("network", "referee-tree") or land.get("boundary") == "periodic"
