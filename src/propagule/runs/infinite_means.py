"""Spot a population whose long-run mean is infinite (Holt, Barfield and Gonzalez 2003, eq. 5)."""

import numpy as np

from propagule.community import Community
from propagule.environment import Signal


def may_have_infinite_means(community: Community) -> bool:
    """Whether `infinite_means` can find any, whatever the numbers."""
    fed = any(not species.immigration.is_always(0) for species in community.species)
    return fed and community.scenario.time == "continuous" and community.rule is None


def infinite_means(community: Community) -> list[str]:
    """A sentence for each species that nothing limits and whose expected abundance diverges."""
    if not may_have_infinite_means(community):
        return []
    setting, sentences = community.environment.setting, []
    for species in community.species:
        crowded = not all(rate.is_always(0) for rate in species.crowding.values())
        limited = species.feeding or crowded
        if limited or not species.movement.is_always(0):
            continue
        signed = ((1, species.given.birth), (-1, species.given.death), (1, species.given.growth))
        terms = [
            rate._compound_growth_(sign, setting)
            if isinstance(rate, Signal)
            else sign * np.asarray(rate)
            for sign, rate in signed
        ]
        known = [term for term in terms if term is not None]
        if len(known) == len(terms) and not species.immigration.is_always(0):
            growth = float(np.max(sum(known)))
            if growth >= -1e-12:
                sentences.append(
                    f"The long-run mean of {species.name!r} is infinite: its expected abundance "
                    f"grows at {max(growth, 0):.3g} per unit time (for Ornstein–Uhlenbeck growth, "
                    "mean + variance × correlation_time), so its time_average never settles."
                )
    return sentences
