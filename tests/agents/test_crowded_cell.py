"""The cell that finds its agents by bisection holds what Mesa's own would."""

import mesa.discrete_space
from hypothesis import given, settings
from hypothesis import strategies as st

from propagule.agents.mesa_versions import CrowdedCell


@settings(derandomize=True, max_examples=100, deadline=None)
@given(st.lists(st.tuples(st.booleans(), st.integers(0, 6)), min_size=1, max_size=40))
def test_it_keeps_mesa_s_agents_in_mesa_s_order(moves):
    ours, theirs = CrowdedCell((0,)), mesa.discrete_space.Cell((0,))
    for leaves, agent in moves:
        method = "remove_agent" if leaves and agent in theirs.agents else "add_agent"
        for cell in (ours, theirs):
            getattr(cell, method)(agent)
        assert (ours.agents, ours.empty) == (theirs.agents, theirs.empty)
