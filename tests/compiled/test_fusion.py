import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from propagule.compiled.calls import ByLane, Call, Program
from propagule.compiled.elementwise import Elementwise, Guard, Whole, same
from propagule.compiled.fusion import fused
from propagule.compiled.lanes import Lanes
from propagule.errors import RunError

ROWS, PATCHES = 4, 37
row = st.integers(0, ROWS - 1)
readings = st.sampled_from(["row", "row", "first patch", "column", "whole", "all rows"])


def mixed(first, second):
    return 0.3 * first + 0.7 * second


def from_array(first, array):
    return 0.3 * first + 0.7 * array[-1]


def calls_over(table, plan):
    for out, first, second, reading in plan:
        if reading == "all rows":
            yield Elementwise(mixed, table.ravel(), table.ravel(), np.ones(1))
        elif reading in ("row", "first patch"):
            read = table[second] if reading == "row" else table[second, :1]
            yield Elementwise(mixed, table[out], table[first], read)
        else:
            read = table if reading == "column" else Whole(table[second])
            yield Elementwise(from_array, table[out], table[first], read)


@settings(max_examples=6)
@given(st.lists(st.tuples(row, row, row, readings), min_size=3, max_size=6))
@example([(1, 0, 0, "row"), (2, 1, 1, "whole"), (1, 2, 2, "row"), (0, 1, 3, "first patch")])
@example([(1, 0, 2, "row"), (2, 1, 0, "row"), (0, 2, 1, "row")])
def test_fused_calls_give_what_python_does(plan):
    expected = np.random.default_rng(1).random((ROWS, PATCHES))
    table = expected.copy()
    for call in 3 * list(calls_over(expected, plan)):
        call()
    Program(fused(list(calls_over(table, plan)), kept=[table[0]])).run(3)
    assert table[0].tolist() == expected[0].tolist()


def test_a_pass_complains_of_the_first_result_out_of_range():
    given, (first, second) = np.array([1.0, -2.0, 3.0]), np.zeros((2, 3))
    guards = [Guard(0, 9, lambda *found, name=name: ValueError(name, *found)) for name in "ab"]
    calls = fused([
        Elementwise(same, first, given, guard=guards[0]),
        Elementwise(same, second, first, guard=guards[1]),
    ], kept=[])  # fmt: skip
    assert len(calls) == 1
    with pytest.raises(ValueError, match=r"'a', -2.0, 1"):
        Program(calls).run()


def test_a_call_that_would_ignore_lanes_is_refused():
    state = np.zeros(3)
    calls = [Call(np.sum, ByLane(state)), Call(np.sum, state[1:])]
    with pytest.raises(TypeError, match="ByLane"):
        Lanes(2, calls).widened(calls)


def test_a_batch_fails_at_a_result_out_of_range_that_it_never_stores():
    given, (checked, last) = np.ones(1), np.zeros((2, 1))
    guard = Guard(0, 9, lambda *found: ValueError(*found))
    calls = [Elementwise(same, checked, given, guard=guard), Elementwise(same, last, checked)]
    lanes = Lanes(20, calls, [given])
    program = Program(fused(lanes.widened(calls), kept=[lanes.of(last)]))
    program.run()
    lanes.of(given)[0, 13] = np.nan
    with pytest.raises(RunError, match="batch"):
        program.run()
