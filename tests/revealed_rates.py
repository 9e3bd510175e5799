"""Scenarios whose abundances show the values that signals took."""

import propagule as pg

SHIFT = 50


@pg.recruitment_rule("reveal")
def Reveal(rate):
    """Turns a rate into an abundance, so that a run records it."""
    return SHIFT + rate


def revealing(*rates, landscape=None, steps=3, **keys):
    names = "AB"[: len(rates)]
    return pg.Scenario(
        landscape=landscape or pg.Patches(count=2),
        dispersal="none",
        recruitment=Reveal(rate=dict(zip(names, rates, strict=True))),
        species=[pg.Species(name, fecundity=0, mortality=1, initial=0) for name in names],
        steps=steps,
        **keys,
    )


def values(*rates, replicates=1, engine="fast", **keys):
    """The rates as an array by replicate, step, patch and species."""
    result = pg.run(revealing(*rates, **keys), replicates=replicates, seed=1, engine=engine)
    return result.abundance.values[:, 1:] - SHIFT


def correlation(value, **keys):
    return [
        pg.Correlation(between=["recruitment.rate.A", "recruitment.rate.B"], value=value, **keys)
    ]
