import itertools

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import propagule as pg

QUIET = {"seed": 1, "progress": False, "workers": 1}


def rock_paper_scissors(weak, strong):
    """May and Leonard's model, in which the three persist if weak + strong < 2."""
    return [[1, weak, strong], [strong, 1, weak], [weak, strong, 1]]


def test_the_graph_of_rock_paper_scissors(lotka_volterra):
    graph = pg.invasion_graph(lotka_volterra(rock_paper_scissors(0.5, 1.2)), **QUIET)
    assert list(graph) == [(), ("A",), ("B",), ("C",), ("A", "B", "C")]
    assert graph.graph["cycles"] == [[("A",), ("C",), ("B",)]]
    assert graph.edges[("A",), ("C",)] == {"invader": ("C",), "certain": True}
    assert graph.nodes["A",]["growth_rate"] == pytest.approx({"B": -0.2, "C": 0.5})


@pytest.mark.parametrize(
    ("strong", "verdict"), [(1.2, "coexistence"), (1.5, "undecided"), (1.9, "exclusion")]
)
def test_a_cycle_is_judged_by_more_than_the_signs_of_its_rates(lotka_volterra, strong, verdict):
    result = pg.invasion(lotka_volterra(rock_paper_scissors(0.5, strong)), **QUIET)
    assert result.growth_rate.values == pytest.approx([0.5] * 3)
    assert result.residents.sum("resident").values.tolist() == [1, 1, 1]
    assert result.attrs["verdict"] == verdict
    assert "A → C → B → A" in result.attrs["explanation"]


def test_the_worst_of_several_resident_states_is_reported(lotka_volterra):
    result = pg.invasion(lotka_volterra([[1, 2, 0.1], [2, 1, 0.1], [0.3, 0.6, 1]]), **QUIET)
    assert result.growth_rate.sel(species="C") == pytest.approx(0.4)
    assert result.attrs["verdict"] == "priority effect"


@settings(max_examples=8)
@given(st.integers(0, 2**32))
def test_nodes_and_rates_are_those_of_the_stable_equilibria(seed):
    rng = np.random.default_rng(seed)
    # Symmetric and positive definite, so that every feasible equilibrium attracts.
    traits = rng.uniform(size=(3, 2))
    crowding, growth = traits @ traits.T + 0.3 * np.eye(3), rng.uniform(0.5, 1, 3)
    expected = {}
    for group in (list(x) for size in range(4) for x in itertools.combinations(range(3), size)):
        density = np.linalg.solve(crowding[np.ix_(group, group)], growth[group])
        rates = growth - crowding[:, group] @ density
        assume((abs(density) > 0.03).all())
        if (density > 0).all():
            absent = {"ABC"[i]: rates[i] for i in range(3) if i not in group}
            expected[tuple("ABC"[i] for i in group)] = absent
    species = [
        pg.Species(x, growth=rate, crowding=dict(zip("ABC", row, strict=True)), initial=1)
        for x, rate, row in zip("ABC", growth, crowding.tolist(), strict=True)
    ]
    graph = pg.invasion_graph(pg.Scenario(time="continuous", duration=1, species=species), **QUIET)
    assert set(graph) == set(expected)
    assert graph.graph["cycles"] == []
    for node, rates in expected.items():
        assert graph.nodes[node]["growth_rate"] == pytest.approx(rates, abs=1e-5)


def test_immigrants_are_in_every_node():
    assert list(pg.invasion_graph("resources", **QUIET)) == [
        ("immigrant",),
        ("resident", "immigrant"),
    ]


def test_many_species_each_invade_what_is_left_of_the_others(lotka_volterra):
    crowding = 0.2 + 0.8 * np.eye(7)
    result = pg.invasion(lotka_volterra(crowding), **QUIET)
    assert result.growth_rate.values == pytest.approx([1 - 1.2 / 2] * 7, abs=1e-6)
    assert result.attrs["verdict"] == "coexistence"
    result = pg.invasion(lotka_volterra(crowding, [1] * 6 + [0.3]), **QUIET)
    assert result.growth_rate.values == pytest.approx([1 - 1 / 1.8] * 6 + [-0.3], abs=1e-6)
    assert not result.residents.sel(resident="G").any()
    assert result.attrs["verdict"] == "exclusion"


@pytest.mark.parametrize(
    ("link", "verdicts"), [(0, {"exclusion"}), (0.01, {"exclusion", "undecided"})]
)
@pytest.mark.filterwarnings("ignore:.*had not settled")
def test_a_cycle_among_many_species_is_not_taken_for_coexistence(lotka_volterra, link, verdicts):
    crowding = np.where(np.eye(6), 1.0, link)
    crowding[:3, :3] = rock_paper_scissors(0.5, 1.9)
    result = pg.invasion(lotka_volterra(crowding), **QUIET)
    assert (result.growth_rate > 0).all()
    assert result.attrs["verdict"] in verdicts


def test_a_graph_of_fifty_species_needs_a_pool():
    with pytest.raises(pg.ScenarioError, match="at most 8"):
        pg.invasion_graph("metacommunity", **QUIET)
    graph = pg.invasion_graph("three-species", species=["C", "A"], **QUIET)
    assert list(graph) == [(), ("A",), ("C",), ("A", "C")]
