"""Points that share an engine get, to the last bit, what each gets alone."""

import math

import pytest
from support import flowing, one_species

import propagule as pg
from propagule.fast import batches
from propagule.sweeps.measures import Measurement

FIVE = [0.1, 0.2, 0.3, 0.4, 0.5]


def short(name, **changes):
    return pg.load(name).with_values({"steps": 15} | changes)


def storms():
    disturbance = pg.Disturbance(probability=0.3, severity=0.5, autocorrelation=0.4)
    return one_species(patches=3, steps=15, scenario={"disturbance": disturbance})


# A scenario, what to vary, and how many points must go alone.
SWEEPS = {
    "rates, a signal's parameter, a zero and a refusal": (
        lambda: short("lottery"),
        {"species.*.mortality": [0, 0.3, 1, 2], "species.B.fecundity.median": FIVE},
        0,
    ),
    "a rule's parameter, beside numbers that shape the model": (
        lambda: short("desert-annuals"),
        {
            "recruitment.b": FIVE,
            "species.late.initial": [5, 50],
            "species.late.life_history.germination.temporal_variance": [1, 2],
        },
        0,
    ),
    "a grid that is accepted whole": (
        lambda: short("lottery"),
        {"species.*.mortality": FIVE, "species.B.fecundity.median": FIVE},
        0,
    ),
    "values that are refused only together": (
        lambda: one_species(fecundity=pg.Sine(mean=1, amplitude=0.1, period=40), steps=3),
        {"species.N.fecundity.mean": FIVE[::-1], "species.N.fecundity.amplitude": FIVE},
        0,
    ),
    "many patches": (
        lambda: short("eddies"),
        {"species.B.fecundity": FIVE, "species.B.spawning": [[0, 30], [10, 40]]},
        0,
    ),
    "a number that shapes the noise": (storms, {"disturbance.probability": FIVE}, 5),
    "paths that overlap": (
        lambda: short("lottery"),
        {"species.A.mortality": FIVE, "species.*.mortality": [0]},
        5,
    ),
    "continuous time, with warnings": (
        lambda: flowing(birth=pg.Sine(mean=1, amplitude=1, period=2), death=1, immigration=1),
        {"species.N.death": [0.8, 0.9, 1.1, 1.2], "species.N.birth.amplitude": [0.5, 1]},
        0,
    ),
    "an overflow": (
        lambda: one_species(steps=15, scenario={"population_limit": 100}),
        {"species.N.fecundity": [*FIVE, 9]},
        6,
    ),
}


@pytest.mark.filterwarnings("ignore:.*need care")
@pytest.mark.parametrize("name", SWEEPS)
def test_points_in_a_batch_are_as_they_are_alone(name, monkeypatch):
    scenario, vary, expected_alone = SWEEPS[name]
    options = {"seed": 1, "replicates": 3, "record": "patches", "workers": 1}
    monkeypatch.setattr(batches, "_LONG_JOB", math.inf)
    alone = pg.sweep(scenario(), vary, **options)
    taken, take = [], Measurement.take
    monkeypatch.setattr(Measurement, "take", lambda *given: taken.append(0) or take(*given))
    monkeypatch.setattr(batches, "_LONG_JOB", 0)
    assert pg.sweep(scenario(), vary, **options).identical(alone)
    assert len(taken) == expected_alone
