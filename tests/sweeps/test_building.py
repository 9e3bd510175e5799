import pytest

import propagule as pg

VARY = {"young": [2, 3], "start": [10]}


def built(young, start, steps=1):
    species = pg.Species("N", life_history="annual", fecundity=young, initial=start)
    return pg.Scenario(species=[species], recruitment="density-independent", steps=steps)


@pytest.mark.parametrize(
    "build",
    [
        built,
        lambda **values: built(**values),
        lambda row: built(**row),
        lambda *row: built(**row[0]),
    ],
)
def test_a_function_takes_the_values_by_name_or_as_one_row(build):
    assert pg.sweep(build, VARY, workers=1).final.values.ravel().tolist() == [20, 30]


def test_a_function_of_one_named_value_gets_that_value():
    swept = pg.sweep(lambda young: built(young, 5), {"young": [2, 3]}, workers=1)
    assert swept.final.values.ravel().tolist() == [10, 15]


def test_a_function_of_other_names_is_refused():
    with pytest.raises(pg.ScenarioError, match=r"takes 'young', 'start', .* varies 'yung'"):
        pg.sweep(built, {"yung": [2], "start": [1]})


def test_a_warning_shows_the_user_s_own_line():
    with pytest.warns(pg.ScenarioWarning, match="sum above 1") as caught:
        built(2, 5).with_values({"dispersal": pg.Matrix(values=[[2]], sources="rows")})
    assert caught[0].filename == __file__
