import math
import os
import subprocess
import sys
from fractions import Fraction

import numba
import numpy as np
import pytest
from support import assert_engines_agree, both_engines, one_species, refused

import propagule as pg
from propagule.compiled.calls import Program, PythonCall
from propagule.compiled.elementwise import Elementwise

FACTOR = 2.0


def helper(settlers):
    return FACTOR * settlers


def final(rule, engine="fast"):
    scenario = one_species(steps=1, scenario={"recruitment": rule})
    return pg.run(scenario, engine=engine, seed=1).total.values[0, -1, 0]


def test_a_changed_global_of_a_helper_is_compiled_again(monkeypatch):
    rule = pg.recruitment_rule("scaled")(lambda settlers: helper(settlers))
    assert final(rule()) == 20
    monkeypatch.setitem(globals(), "FACTOR", 3.0)
    assert final(rule()) == 30


def test_closures_and_arrays_that_differ_do_not_share_code():
    def scaled_by(table):
        return pg.recruitment_rule("closed")(lambda settlers: table[0] * settlers)()

    assert [final(scaled_by(np.array([x]))) for x in (4.0, 5.0)] == [40, 50]


@pytest.mark.parametrize("helper", ["", "@numba.njit"])
def test_cached_code_outlives_the_module_that_defined_it(helper, tmp_path):
    source = (
        f"import numba, propagule as pg\n{helper}\ndef half(x):\n return x / 2\n"
        "@pg.recruitment_rule('mine')\ndef f(settlers):\n return half(settlers)\n"
    )
    for name in ("first.py", "second.py"):
        (tmp_path / name).write_text(source)
        command = ["run", "discrete-sink", "--set", "recruitment=mine", "--plugin", tmp_path / name]
        done = subprocess.run([sys.executable, "-m", "propagule", *command], capture_output=True)
        assert done.returncode == 0, done.stderr


def test_an_edited_plugin_is_never_stale_even_with_the_same_size_and_date(tmp_path):
    plugin, outputs = tmp_path / "rule.py", []
    command = [sys.executable, "-m", "propagule", "run", "discrete-sink", "--plugin", plugin]
    for number in (7, 8):
        plugin.write_text(
            "import propagule as pg\n@pg.recruitment_rule('mine')\n"
            f"def f(settlers):\n return {number}\n"
        )
        os.utime(plugin, (1e9, 1e9))
        done = subprocess.run(
            [*command, "--set", "recruitment=mine"], capture_output=True, text=True
        )
        outputs.append(done.stdout.splitlines()[3].split()[1])
    assert outputs == ["7", "8"]


def test_what_numba_cannot_compile_points_at_the_line_and_runs_on_the_agents():
    @pg.recruitment_rule("exact")
    def exact(settlers):
        half = Fraction(1, 2)
        return float(half * settlers)

    with refused(
        r"(?s)test_users_functions.py, line \d+: half = Fraction\(1, 2\).*--engine agents"
    ):
        final(exact())
    assert final(exact(), "agents") == 5


@both_engines
@pytest.mark.parametrize(("factor", "shown"), [(-1.0, "-10"), (0.0, "inf")])
def test_a_bad_number_names_the_rule_species_step_and_patch(engine, factor, shown):
    rule = pg.recruitment_rule("divided")(lambda settlers, by: settlers / by)
    with pytest.raises(pg.RunError, match=f"'divided' gave {shown} for 'N' at step 1 in patch 0"):
        final(rule(by=factor), engine)


@both_engines
def test_reading_past_an_array_is_an_error_not_garbage(engine):
    rule = pg.recruitment_rule("beyond")(lambda settlers_by_species: settlers_by_species[1])
    with pytest.raises(IndexError):
        final(rule(), engine)


def test_a_rule_gets_everything_that_it_names():
    @pg.recruitment_rule("greedy")
    def greedy(
        settlers,
        adults,
        survivors,
        competing_adults,
        competing_survivors,
        space,
        capacity,
        species,
        settlers_by_species,
        w,
        w_by_species,
    ):
        crowd = adults + 2 * survivors + competing_adults + competing_survivors + capacity - space
        return settlers * math.exp(-w * crowd - w_by_species[1 - species] * settlers_by_species[0])

    weights = {"A": 1e-3, "B": pg.Lognormal(median=2e-3, spatiotemporal_variance=0.2)}
    rule = greedy(w=weights, competition=[[1, 0.5], [0.2, 1]])
    changes = {"recruitment": rule, "landscape.capacity": 150, "steps": 10}
    assert_engines_agree(pg.load("eddies").with_values(changes))


@pytest.mark.parametrize("error", [ValueError, KeyboardInterrupt])
def test_an_error_in_python_crosses_the_compiled_loop(error):
    turns = []

    def step():
        turns.append(len(turns))
        if len(turns) == 3:
            raise error

    program = Program([PythonCall(step)])
    with pytest.raises(error):
        program.run(10)
    program.run(2)
    assert turns == [0, 1, 2, 3, 4]


@pytest.mark.parametrize("compile_it", [numba.njit, numba.njit("f8(f8)"), numba.vectorize])
def test_a_formula_that_the_user_compiled_is_never_stale(compile_it):
    def scaled_by(factor):
        out = np.zeros(2)
        Program([Elementwise(compile_it(lambda x: factor * x), out, np.ones(2))]).run()
        return out[1]

    assert [scaled_by(2.0), scaled_by(3.0)] == [2, 3]
