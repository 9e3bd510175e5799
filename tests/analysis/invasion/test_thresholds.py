import pytest
from scipy.optimize import brentq

import propagule as pg
from propagule import theory

QUIET = {"seed": 1, "progress": False, "workers": 1}


def test_immigration_that_excludes_the_resident():
    steady = pg.load("resources").with_values({"species.immigrant.death": 1.1})
    path = "species.immigrant.immigration"
    found = pg.threshold(steady, path, between=(0.5, 0), species="resident", **QUIET)
    assert found.value == pytest.approx(0.2, abs=1e-7)
    assert found.slope < 0


def test_the_lottery_threshold_and_its_error():
    def exact(median):
        model = {"mortality": 0.25, "temporal_variance": 0.64, "correlation": 0.5}
        return theory.lottery_invasion_rate(fecundity=(median, 2.0137527), **model)

    root = brentq(exact, 1, 2)
    slope = (exact(root + 1e-4) - exact(root - 1e-4)) / 2e-4
    path = "species.B.fecundity.median"
    found = pg.threshold("lottery", path, between=(1, 2), species="B", precision=1e-3, **QUIET)
    assert abs(found.value - root) < 3.5 * found.standard_error < 3.5e-3 / slope
    assert found.slope == pytest.approx(slope, rel=0.05)


def test_without_eddies_only_equal_fecundity_will_do():
    path = "species.B.fecundity"
    smooth = pg.threshold("diffusion", path, between=(0.12, 0.2), species="B", **QUIET)
    assert smooth.value == pytest.approx(0.1818, abs=1e-7)
    assert pg.threshold("eddies", path, between=(0.12, 0.2), species="B", **QUIET).value < 0.16


def test_a_jump_across_zero_is_reported():
    @pg.signal("all-or-nothing")
    def all_or_nothing(food):
        return 0.3 if food > 0.4 else 0.15

    scenario = pg.load("diffusion").with_values(
        {"species.B.fecundity": all_or_nothing(food=0), "landscape.length": 20}
    )
    with pytest.warns(pg.ScenarioWarning, match="jumps"):
        path = "species.B.fecundity.food"
        found = pg.threshold(scenario, path, between=(0, 1), species="B", **QUIET)
    assert found.value == pytest.approx(0.4, abs=1e-8)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"between": (0.12, 0.15)}, "opposite signs"),
        ({"between": (0.1, 0.1)}, "two different numbers"),
        ({"between": 0.1}, "between"),
        ({"between": (-1, 1)}, "out of range"),
        ({"species": "C"}, "no species 'C'"),
        ({"path": "species.B.fecundty"}, "Did you mean"),
    ],
)
def test_bad_input(changes, message):
    options = {"path": "species.B.fecundity", "between": (0.12, 0.2), "species": "B"} | changes
    with pytest.raises(pg.ScenarioError, match=message):
        pg.threshold("diffusion", **options, **QUIET)
