import numpy as np
import pytest

from propagule.compiled.calls import Call, Program
from propagule.streams.continuous import normal
from propagule.streams.keys import key_of, replicate_keys, step_key
from propagule.streams.normals import fill_normals


@pytest.mark.parametrize(("patches", "lanes"), [(1, 1), (20_003, 1), (1, 2003), (67, 13)])
def test_many_draws_at_once_are_those_drawn_one_by_one(patches, lanes):
    out, keys = np.zeros((patches, lanes)), replicate_keys(7, range(lanes))
    Program([Call(fill_normals, out, keys[None], 11, 3)]).run()
    streams = [step_key(key_of(7, lane), 11, 3) for lane in range(lanes)]
    assert out.tolist() == [[normal(key, patch) for key in streams] for patch in range(patches)]
