"""Spaak and De Laender (2020): N = (r − η)/(μ − η) and F = η/μ.

η is a species' growth alone, at its competitors' densities times conversion factors. A pair's
factors are c and 1/c, chosen so that each takes the same share of the other's niche.
"""

import itertools
import math
from collections.abc import Callable
from functools import cache

import numpy as np
from uncertainties import umath

from propagule.analysis.invasion.long_run import Group
from propagule.analysis.niches.competitors import Competitors
from propagule.analysis.niches.estimates import (
    Differences,
    NotDefinedError,
    Uncertain,
    estimate,
    sign_of,
)
from propagule.analysis.niches.no_niche import NoNiche

# How closely the log of a factor is sought, without chance and under it. A step along the slope
# then takes it the rest of the way.
_CLOSELY, _CLOSELY_UNDER_CHANCE = 1e-7, 2e-3
# The step in that log from which slopes are taken, and how far from a first guess it is sought.
_NUDGE, _FURTHEST = 1e-2, 30
# The log of the ratio of the overlaps is held within the first, and at a root is below the second.
_WORST_MISMATCH, _MATCHED = 50.0, 0.02
# Under chance, runs are followed to fewer digits, so rounding is this many times its usual size.
_NO_EFFECT = 100


class Spaak:
    """The differences of some competitors."""

    def __init__(self, competitors: Competitors) -> None:
        self._competitors, self._names = competitors, competitors.names
        self._random = competitors.study.long_run.random
        self._invasions: dict[tuple[int, Group], NoNiche] = {}
        self._log_factors: dict[tuple[int, int], Uncertain | None] = {}
        self._roots: dict[tuple[int, int], float] = {}
        self._lengthened: set[NoNiche] = set()

    def differences(self) -> dict[int, Differences]:
        """Those of each species."""
        found = {}
        for species in sorted(self._competitors.compared):
            try:
                found[species] = self._of(species)
            except NotDefinedError as error:
                found[species] = Differences(reason=str(error))
        return found

    def _of(self, species: int) -> Differences:
        competitors, name = self._competitors, self._names[species]
        alone = competitors.intrinsic_rate(species)
        invading = competitors.invasion_rate(species, competitors.compared)
        self._check_predators(species)
        invasion = self._invasion(species, competitors.compared)
        if not invasion.present and not self._has_distant_competitor(species):
            raise NotDefinedError(f"No competitor persists without {name}, so it meets none.")
        logs = {other: self._log_factor(species, other) for other in sorted(invasion.present)}
        if not (felt := {other: log for other, log in logs.items() if log is not None}):
            return Differences(
                None if invasion.present and self._random else estimate(1.0),
                reason=f"No competitor has a clear effect on {name}, so nothing sets the "
                "conversion of densities by which fitness is compared.",
            )
        no_niche = self._no_niche_rate(species, invasion, felt)
        if not math.isfinite(no_niche.nominal_value) or not sign_of(
            alone - no_niche, competitors.rounding
        ):
            raise NotDefinedError(
                f"At its competitors' density, the effect of {name} on itself is "
                f"{no_niche.nominal_value - alone.nominal_value:.3g}, which cannot be divided by."
            )
        niche = (invading - no_niche) / (alone - no_niche)
        return Differences(
            niche, no_niche / alone, no_niche, "", invasion.length, invasion.cut_short
        )

    def _check_predators(self, species: int) -> None:
        """A predator that only its prey limits would swell until the integrator stalled."""
        long_run = self._competitors.study.long_run
        if long_run.scenario.time == "discrete":
            return
        for index in self._competitors.background:
            other = long_run.model.species[index]
            crowded = index in other.crowding and not other.crowding[index].is_always(0)
            if not crowded and species in other.feeding and other.feeding[species].has_effect:
                raise NotDefinedError(
                    f"{self._names[index]} eats {self._names[species]} and has no crowding of its "
                    "own, so it does not settle while its prey is held at a given density. The "
                    'method "carroll" holds nothing.'
                )

    def _has_distant_competitor(self, species: int) -> bool:
        """Whether one persists that the model gives no way of affecting it."""
        competitors = self._competitors
        distant = competitors.compared - competitors.guild(species)
        return any(competitors.rate(other, Group()).nominal_value > 0 for other in distant)

    def _invasion(self, invader: int, among: Group) -> NoNiche:
        if (key := (invader, among - {invader})) not in self._invasions:
            self._invasions[key] = NoNiche(self._competitors, *key)
        return self._invasions[key]

    def _no_niche_rate(
        self, species: int, invasion: NoNiche, logs: dict[int, Uncertain]
    ) -> Uncertain:
        """η, with the error that the factors bring to it."""
        # Where the search has already been, so that these are the very rates that it rests on.
        tried = {other: self._roots[species, other] for other in logs}
        factors = {other: math.exp(root) for other, root in tried.items()}
        rate = invasion.rate(factors)
        nudged = invasion.rate({other: math.exp(root + _NUDGE) for other, root in tried.items()})
        slope = (nudged.nominal_value - rate.nominal_value) / _NUDGE
        totals = {other: factor * invasion.mean_total(other) for other, factor in factors.items()}
        for other, log in logs.items():
            rate += slope * totals[other] / sum(totals.values()) * (log - tried[other])
        return rate

    def _log_factor(self, species: int, other: int) -> Uncertain | None:
        """How many of `species` one of `other` counts as, in logs; None for none at all."""
        if (species, other) not in self._log_factors:
            log = self._solve(species, other)
            self._log_factors[species, other] = log
            if log is not None:
                self._log_factors[other, species] = -log
        return self._log_factors[species, other]

    def _meeting(self, first: int, second: int) -> tuple[NoNiche, NoNiche]:
        """Each one's invasion of the other: among all competitors if they meet there, or alone."""
        for species in (first, second):
            self._competitors.intrinsic_rate(species)
            self._check_predators(species)
        for among in (self._competitors.compared, Group({first, second})):
            one, other = self._invasion(first, among), self._invasion(second, among)
            if second in one.present and first in other.present:
                return one, other
        pair = f"{self._names[first]} and {self._names[second]}"
        raise NotDefinedError(f"{pair} do not each persist without the other.")

    def _affect_each_other(
        self, first: int, second: int, effects: tuple[Uncertain, Uncertain]
    ) -> bool:
        """Given the effects on each. False if the first feels none, so that no factor is needed."""
        felt, returned = (sign_of(effect, self._competitors.rounding) for effect in effects)
        name, others = self._names[first], self._names[second]
        if not felt:
            # Among many, leaving out a competitor that chance has hidden would distort η.
            hidden = abs(effects[0].nominal_value) > _NO_EFFECT * self._competitors.rounding
            if hidden and self._random and len(self._competitors.compared) > 2:
                raise NotDefinedError(
                    f"The effect of {others} on {name} cannot be told from 0. Give a smaller "
                    "precision, or compare fewer species."
                )
            return False
        if not returned:
            raise NotDefinedError(
                f"{others} affects {name}, but {name} has no clear effect on {others}, so one of "
                f"{others} counts as infinitely many of {name}."
            )
        return True

    def _solve(self, first: int, second: int) -> Uncertain | None:
        """The log of the factor at which the two take the same share of each other's niche."""
        one, other = self._meeting(first, second)
        guess = math.log(other.mean_total(first) / one.mean_total(second))
        for invasion, resident, log in ((one, second, guess), (other, first, -guess)):
            if invasion not in self._lengthened:
                invasion.lengthen({resident: math.exp(log)})
                self._lengthened.add(invasion)
        effects = one.effect_of(second), other.effect_of(first)
        if not self._affect_each_other(first, second, effects):
            return None

        def own_effects(log: float) -> tuple[Uncertain, Uncertain]:
            return one.own_effect(second, math.exp(log)), other.own_effect(first, math.exp(-log))

        @cache
        def mismatch(log: float) -> float:
            """The log of the first's overlap over the second's, which falls as the factor rises."""
            sizes = np.abs([each.nominal_value for each in (*effects, *own_effects(log))])
            with np.errstate(all="ignore"):
                ratio = np.log(sizes[0] / sizes[2] * sizes[3] / sizes[1])
            return float(np.nan_to_num(ratio, nan=np.inf).clip(-_WORST_MISMATCH, _WORST_MISMATCH))

        root = _root(mismatch, guess, _CLOSELY_UNDER_CHANCE if self._random else _CLOSELY)
        slope = 0.0 if root is None else (mismatch(root + _NUDGE) - mismatch(root)) / _NUDGE
        if root is None or not slope or abs(mismatch(root)) > _MATCHED:
            name, others = self._names[first], self._names[second]
            raise NotDefinedError(
                f"No conversion of densities gives {name} and {others} the same overlap, as when "
                "one does not limit itself."
            )
        self._roots[first, second], self._roots[second, first] = root, -root
        own, others_own = own_effects(root)
        ratio = effects[0] / own * others_own / effects[1]
        return root - umath.log(ratio * ratio) / 2 / slope


def _root(falling: Callable[[float], float], guess: float, closely: float) -> float | None:
    """Where a function crosses 0, searched for from a guess outwards."""
    from scipy.optimize import brentq

    if abs(first := falling(guess)) < closely:
        return guess
    # With linear competition the slope is −2, so this step goes a little beyond the root.
    step = math.copysign(min(0.6 * abs(first), 1.0), first)
    # Where own density helps, as with an Allee effect, the root may lie the other way.
    for direction in (1, -1):
        near = guess
        for doubling in itertools.count():
            if abs((far := guess + direction * step * 2**doubling) - guess) > _FURTHEST:
                break
            if falling(near) * falling(far) <= 0:
                return float(brentq(falling, near, far, xtol=closely))
            near = far
    return None
