"""A rule or signal that returns no number is told so, and not by numba."""

from fractions import Fraction
from functools import partial

import numpy as np
import pytest
from support import both_engines, one_species, refused

import propagule as pg

# The agents find out only as they run.
EITHER_ERROR = (pg.ScenarioError, pg.RunError)


def forgetful(number):
    number * 2


def forgetful_sometimes(number):  # noqa: RET503
    if number > 1e9:
        return 1.0


def either(number):
    if number > 1e9:
        return 1.0
    return "none"


RETURNS = {
    "nothing": (forgetful, "nothing.*Is a `return` missing"),
    "sometimes nothing": (forgetful_sometimes, "nothing.*after some `if`"),
    "text": (lambda number: "0.5", "text"),
    "a pair": (lambda number: (number, number), "several values"),
    "an array": (lambda number: np.full(2, number), "several values"),
    "complex": (lambda number: number + 0j, "a complex number"),
    "either": (either, "(text|different sorts)"),
}


def continuous(growth_rule=None, **rates):
    species = [pg.Species("N", initial=1, **rates)]
    return pg.Scenario(time="continuous", duration=1, growth_rule=growth_rule, species=species)


def with_recruitment(body):
    rule = pg.recruitment_rule("returns")(lambda settlers: body(settlers))
    return one_species(steps=1, scenario={"recruitment": rule()})


SORTS = {
    "recruitment": with_recruitment,
    "growth": lambda body: continuous(pg.growth_rule("returns")(lambda density: body(density))()),
    "rate": lambda body: one_species(
        fecundity=pg.rate_rule("returns-rate")(lambda density: body(density))()
    ),
    "signal": lambda body: continuous(birth=pg.signal("returns")(lambda time: body(time))()),
    "constant": lambda body: continuous(birth=pg.signal("returns")(lambda a: body(a))(a=1)),
}


@both_engines
@pytest.mark.parametrize("case", RETURNS)
def test_each_wrong_sort_of_value_is_named(engine, case):
    body, words = RETURNS[case]
    with pytest.raises(
        EITHER_ERROR, match=rf"\(\) \(.*test_returns.py, line \d+\) returns {words}"
    ):
        pg.run(with_recruitment(body), engine=engine)


@pytest.mark.parametrize("way", ["fast", "agents", "invasion"])
@pytest.mark.parametrize("sort", SORTS)
def test_each_sort_of_rule_is_told(sort, way):
    use = pg.invasion if way == "invasion" else partial(pg.run, engine=way)
    with pytest.raises(EITHER_ERROR, match="returns nothing, but it must return one number"):
        use(SORTS[sort](forgetful), workers=1)


@pytest.mark.parametrize("value", [2, np.float32(2), np.array(2.0), Fraction(2)])
def test_any_real_number_will_do_for_the_agents(value):
    result = pg.run(with_recruitment(lambda _: value), engine="agents")
    assert result.total.values[0, -1, 0] == 2


def test_a_landscape_that_returns_no_graph_is_named():
    class Forgetful(pg.Landscape, kind="returns-nothing"):
        def build_graph(self):
            pass

    with refused(r"Forgetful.build_graph\(\): gave NoneType"):
        Forgetful()
