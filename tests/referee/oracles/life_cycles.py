"""Every life history as the same few arrays. Matrices are [to, from]."""

import numpy as np


class LifeCycle:
    def __init__(self, history):
        stages = as_stages(history)
        self.size = len(stages)
        self.fecundity = np.array([stage.get("fecundity", 0) for stage in stages.values()])
        self.vulnerability = np.array([stage.get("vulnerability", 1) for stage in stages.values()])
        self.active = np.array([not stage.get("dormant") for stage in stages.values()])
        self.waking = passages(stages, "wakes")
        survival = [stage.get("survival", 1) for stage in stages.values()]
        self.ageing = passages(stages, "becomes") * survival


def passages(stages, key):
    chances = [[stage.get(key, {}).get(to, 0) for stage in stages.values()] for to in stages]
    return np.array(chances) + np.diag(1 - np.sum(chances, axis=0))


def as_stages(history):
    match history["kind"]:
        case "annual":
            return {0: {"fecundity": 1, "survival": 0}}
        case "perennial":
            return {0: {"fecundity": 1}}
        case "stages":
            return history["stages"]
        case "ages":
            return ages(history["maturity"], history["survival"])
        case "leslie" | "lefkovitch":
            return projection(np.array(history["matrix"], dtype=float))
        case "seed-bank":
            seed = {"survival": history["seed_survival"], "wakes": {1: history["germination"]}}
            return {0: seed | {"dormant": True}, 1: {"fecundity": 1, "survival": 0}}
        case "referee-biennial":
            return {0: {"becomes": {1: history["bolting"]}}, 1: {"fecundity": 1, "survival": 0}}
    raise NotImplementedError(history["kind"])


def ages(maturity, survival):
    return {
        age: {
            "fecundity": float(age >= maturity),
            "vulnerability": float(age >= maturity),
            "survival": chance,
            "becomes": {min(age + 1, len(survival) - 1): 1},
        }
        for age, chance in enumerate(survival)
    }


def projection(matrix):
    """The first row is offspring, but for its first entry: the first stage never breeds here."""
    fecundity = np.r_[0, matrix[0, 1:]]
    matrix[0, 1:] = 0
    return {
        stage: {
            "fecundity": fecundity[stage],
            "survival": column.sum(),
            "becomes": {to: share / column.sum() for to, share in enumerate(column) if share},
        }
        for stage, column in enumerate(matrix.T)
    }
