import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from propagule import theory


def lottery(mortality, reference=0.0):
    """Chesson 1989, eq. 31."""
    return theory.standard_form(
        growth=lambda e, c: math.log(1 - mortality + mortality * math.exp(e - c)),
        reference_environment=reference,
        competition_range=(-20, 20),
    )


def test_fecundities_are_antagonistic():
    value = theory.antagonism(
        growth=lambda own, other: math.log(0.9 + 0.1 * own / other), invader=(1, 5), resident=(1, 5)
    )
    assert value / 0.1 / 2 == approx(1.265453, abs=5e-7)


def test_death_rates_are_synergistic():
    value = theory.antagonism(
        growth=lambda own, other: math.log(1 - own + other), invader=(0.1, 0.5), resident=(0.1, 0.5)
    )
    assert value / 4 == approx(-0.043588, abs=5e-7)


def test_annuals_are_additive():
    value = theory.antagonism(
        growth=lambda own, other: math.log(own / other), invader=(1, 5), resident=(2, 3)
    )
    assert value == approx(0)


@given(st.floats(0.01, 1), st.floats(-5, 5))
def test_gamma_of_the_lottery(mortality, reference):
    form = lottery(mortality, reference)
    assert form.reference_competition == approx(reference)
    assert form.gamma == approx(1 - 1 / mortality, rel=1e-4, abs=1e-6)


@pytest.mark.parametrize("fecundity", [1e-8, 1e-3, 1, 1e6])
def test_standard_form_is_free_of_units(fecundity):
    form = theory.standard_form(
        growth=lambda e, c: math.log(0.75 + math.sqrt(e) ** 2 / c),
        reference_environment=fecundity,
        competition_range=(1e-12, 1e12),
    )
    assert form.reference_competition == approx(4 * fecundity)
    assert form.gamma == approx(-3, rel=1e-5)
    assert form.environment([fecundity, 5 * fecundity]) == approx([0, math.log(2)])
    assert form.competition(8 * fecundity) == approx(-math.log(0.875))


def test_superadditive_growth_has_positive_gamma():
    form = theory.standard_form(
        growth=lambda e, c: 2 * e - 3 * c + 1.2 * e * c,
        reference_environment=0,
        competition_range=(-1, 2),
    )
    assert form.gamma == approx(1.2 / (2 * 3))


def test_general_terms_reduce_to_the_lotterys():
    size, shift = 1e-3, math.log(0.2 / 0.5)
    scores = np.array(list(itertools.product([-1, 1], repeat=2)))
    resident = size * scores[:, 0]
    invader = shift - 0.3 * size**2 + 2 * size * (0.6 * scores[:, 0] + 0.8 * scores[:, 1])
    terms = theory.invasion_terms(
        invader=lottery(0.2, shift),
        resident=lottery(0.5),
        environment=np.column_stack([invader, resident]),
        competition=np.column_stack([resident + shift, resident]),
    )
    special = theory.lottery_invasion_terms(
        fecundity=(math.exp(invader.mean()), 1),
        mortality=(0.2, 0.5),
        temporal_variance=(4 * size**2, size**2),
        correlation=0.6,
    )
    # Eqs. 38–40 by hand, in units of the invader's mortality times size².
    expected = [-0.3 + (0.8 * 4 - 0.5) / 2, (0.8 - 0.5) / 2, 0.5 - 0.8 * 1.2]
    assert np.divide(terms, 0.2 * size**2) == approx(expected, rel=1e-4)
    assert np.divide(special, 0.2 * size**2) == approx(expected, rel=1e-4)
    exact = np.log(0.8 + 0.5 * np.exp(invader - resident)).mean()
    assert terms.total == approx(exact, rel=1e-4)


def test_additive_growth_has_no_storage_effect():
    form = theory.standard_form(
        growth=lambda e, c: e - c, reference_environment=0, competition_range=(-1, 1)
    )
    terms = theory.invasion_terms(
        invader=form,
        resident=form,
        environment=[(1, 2), (5, 6)],
        competition=[(0, 2), (2, 6)],
        frequency=[3, 1],
        scaling=2,
    )
    assert terms == approx((2 - 2 * 3, 2 * 3 - 0.5, 0), abs=1e-6)
