"""Parts as users write them. Importing this file makes their kinds known to scenarios."""

import math

import networkx as nx

import propagule as pg


@pg.signal("referee-mast")
def Mast(time, usual, peak, every):
    return peak if time % every < 1 else usual


@pg.signal("referee-flush")
def Flush(time, usual, peak, every, onset, lasts):
    return peak if onset <= time % every < onset + lasts else usual


@pg.signal("referee-frost")
def Frost(driver, usual, harsh, below):
    return harsh if driver < below else usual


@pg.rate_rule("referee-self-limited")
def SelfLimited(adults, most, strength):
    return most / (1 + strength * adults)


@pg.rate_rule("referee-by-share")
def ByShare(density, competing_density, most, bonus, at_zero):
    share = density / competing_density if competing_density > 0 else at_zero
    return most * (1 + bonus * share)


@pg.rate_rule("referee-by-ratio")
def ByRatio(part, whole, most):
    return most * part / whole if whole > 0 else 0.0


@pg.recruitment_rule("referee-own-kind")
def OwnKind(settlers, competing_settlers, bonus, b):
    share = settlers / competing_settlers if competing_settlers > 0 else 0.0
    return settlers * (1 + bonus * share) / (1 + b * competing_settlers)


@pg.recruitment_rule("referee-hassell")
def Hassell(settlers, competing_settlers, b, power):
    return settlers / (1 + b * competing_settlers) ** power


@pg.recruitment_rule("referee-mates")
def Mates(settlers, adults, b, c, selfing):
    mated = (selfing + c * adults) / (1 + c * adults)
    return settlers * mated / (1 + b * adults)


@pg.growth_rule("referee-summers")
def Summers(time, peak, period):
    return peak * math.sin(math.pi * time / period) ** 2


@pg.growth_rule("referee-herding")
def Herding(density, peak, c):
    return peak * c * density / (1 + c * density)


class Tree(pg.Landscape, kind="referee-tree"):
    forks: int

    def build_graph(self):
        return nx.balanced_tree(2, self.forks)


class Biennial(pg.LifeHistory, kind="referee-biennial"):
    bolting: float

    def life_cycle(self):
        return {
            "rosette": pg.Stage(becomes={"flowering": self.bolting}),
            "flowering": pg.Stage(fecundity=1, survival=0),
        }
