"""A family is a function from dice to a `Case`."""

from referee.families import (
    attractors,
    continuous,
    lasting,
    lone,
    lotka_volterra,
    lotteries,
    mixed,
    rivals,
    transients,
)

# Scenario numbers go round this list, so a family that is in it twice is drawn twice as often.
FAMILIES = [
    lone.any_life_history,
    lone.fluctuating_annual,
    lone.rare_events,
    transients.long_coast,
    transients.one_way_river,
    transients.isolated_patches,
    transients.source_among_sinks,
    rivals.one_niche,
    rivals.wandering_residents,
    lotka_volterra.ricker_community,
    lotka_volterra.boom_and_bust,
    lotka_volterra.continuous_community,
    lotka_volterra.stable_interior,
    lotka_volterra.rock_paper_scissors,
    lotteries.storage_effect,
    lasting.drawn_landscapes,
    attractors.allee_effect,
    attractors.locked_phases,
    continuous.moving_adults,
    continuous.one_resource,
    mixed.any_pair,
    lotka_volterra.ricker_community,
    lotteries.storage_effect,
    rivals.one_niche,
    mixed.any_pair,
]
