"""Individuals in continuous time, event by event, against rebop."""

from collections.abc import Iterator
from functools import partial

import baselines
import rebop
from speed import running
from timing import Ratio, slowdown

import propagule as pg


def competitors(count: int) -> pg.Scenario:
    """Lotka–Volterra competition, with a few hundred of each species and millions of events."""
    names = [f"S{index}" for index in range(count)]
    species = []
    for name in names:
        crowding = {other: 0.002 if other == name else 0.0005 for other in names}
        species.append(pg.Species(name, birth=2, death=1, crowding=crowding, initial=250))
    return pg.Scenario(
        time="continuous", population="individuals", duration=4000 // count, species=species
    )


def competitors_rebop(scenario: pg.Scenario) -> object:
    """The same births and deaths as reactions."""
    system = rebop.Gillespie()
    for species in scenario.species:
        name = species.name
        system.add_reaction(species.birth, [name], [name, name])
        system.add_reaction(species.death, [name], [])
        for other, rate in species.crowding.items():
            system.add_reaction(rate, [name, other], [other])
    initial = {species.name: int(species.initial) for species in scenario.species}
    return system.run(initial, tmax=scenario.end, nb_steps=int(scenario.end), rng=1)


def ratios() -> Iterator[Ratio]:
    sink = pg.Scenario(
        time="continuous",
        population="individuals",
        duration=500_000,
        record_every=50,
        species=[pg.Species("N", birth=1.3, death=1.5, immigration=1, initial=5)],
    )
    ratio = slowdown(lambda: baselines.steady_sink_rebop(1), running(sink))
    yield "events in a sink: speed against rebop", ratio, "≥ 2"
    for count in (2, 5, 8):
        scenario = competitors(count)
        ratio = slowdown(partial(competitors_rebop, scenario), running(scenario), rounds=3)
        yield f"events among {count} competitors: speed against rebop", ratio, "≥ 2"
