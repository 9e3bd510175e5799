"""The verdict on one landscape, from invasion rates and from runs of the whole community."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from propagule.analysis.invasion.assembly import Assembly, cycles_of
from propagule.analysis.invasion.long_run import Group, LongRun
from propagule.analysis.invasion.witness import Witness

OUTCOMES = ("coexistence", "exclusion", "priority effect", "undecided")
OUTCOMES_ALONE = ("persistence", "extinction", "priority effect", "undecided")
# What is printed, and kept by a sweep, where only some species' rates were asked for; and why.
NOT_ASSESSED, NEEDS_EVERY_RATE = "not assessed", "A verdict needs every species' rate."
# Among many species, one that cannot invade is enough. So the likeliest few whose sign is unclear
# get runs that are this many times as long.
_LOOKED_AT_AGAIN, _LONGER = 3, 8
_BY_START = "The outcome depends on the start."


class Verdict(NamedTuple):
    """A word that a script can test, a sentence or two for a person, and who is left if known."""

    verdict: str
    explanation: str
    left: Group | None = None


def verdict_on(assemblies: Sequence[Assembly]) -> Verdict:
    """The verdict on a community, given an assembly for each group of species that interact."""
    verdicts = [_on_guild(assembly) for assembly in assemblies]
    if len(verdicts) == 1:
        return verdicts[0]
    words = {each.verdict for each in verdicts}
    explanation = " ".join(each.explanation for each in verdicts)
    explanation += f" These {len(verdicts)} groups have no effect on one another."
    for word in ("priority effect", "undecided"):
        if word in words:
            return Verdict(word, explanation)
    known = [each.left for each in verdicts if each.left is not None]
    left = Group().union(*known) if len(known) == len(verdicts) else None
    return Verdict(
        "exclusion" if words & {"exclusion", "extinction"} else "coexistence", explanation, left
    )


def _on_guild(assembly: Assembly) -> Verdict:
    if len(assembly.pool) == 1:
        verdict = _alone(assembly)
    else:
        verdict = _from_subcommunities(assembly) if assembly.exhaustive else _among_many(assembly)
    if verdict.verdict not in ("coexistence", "persistence"):
        return verdict
    if assembly.pool <= assembly.long_run.immigrants:
        return verdict._replace(left=assembly.pool)
    dying = assembly.dying()
    if dying is None and len(assembly.pool) > 1:
        about = "But together they grow without bound."
        verdict = verdict._replace(explanation=f"{verdict.explanation} {about}")
    if dying:
        names = assembly.long_run.listed(dying)
        about = f"But {names} died out in a run from another start, which the rates do not explain."
        return Verdict("undecided", f"{verdict.explanation} {about}")
    return verdict._replace(left=assembly.pool)


def _alone(assembly: Assembly) -> Verdict:
    (species,) = assembly.pool
    rates, name = assembly.rates(Group()), assembly.long_run.names[species]
    sign = rates.sign(species)
    if sign > 0:
        return Verdict("persistence", f"{name} increases when rare.")
    if species in assembly.long_run.immigrants:
        why = "it declines without them: a sink" if sign else "its own rate cannot be told from 0"
        return Verdict("persistence", f"Immigrants keep {name} present; {why}.")
    if sign == 0:
        return Verdict(
            "undecided", " ".join([f"The rate of {name} cannot be told from 0.", *rates.doubts])
        )
    if not assembly.persists(assembly.pool):
        return Verdict("extinction", f"{name} declines when rare.", Group())
    densities = assembly.study.starts.densities(species)
    if densities.matters and not densities.helps:
        about = "persisted in a run from high numbers, though crowding was not seen to help it."
        return Verdict("undecided", f"{name} declines when rare, but {about}")
    about = f"{name} declines when rare but persists once established: an Allee effect."
    return Verdict("priority effect", about)


def _from_subcommunities(assembly: Assembly) -> Verdict:
    pool, long_run = assembly.pool, assembly.long_run
    edge = assembly.communities(pool, proper=True)
    # For each attractor of each subcommunity, the best sign among those who might invade it.
    signs = {
        node: {max(state.sign(i) for i in pool - node) for state in assembly.rates(node).states}
        for node in edge
    }
    closed, doubtful = ([node for node in edge if sign in signs[node]] for sign in (-1, 0))
    cycles = cycles_of(assembly.graph(edge)) if len(pool) > 2 else []
    traps = [cycle for cycle in cycles if assembly.cycle_sign(cycle, pool, surely=True) < 0]
    ends = [_shut_out(long_run, pool, node, always=signs[node] == {-1}) for node in closed]
    if traps:
        ends.append(
            f"The species replace each other in a cycle, {_cycle(long_run, traps[0])}, whose "
            "swings widen until some are lost."
        )
    if ends and assembly.persists(pool):
        ends.append("Once established, all persist together.")
    if len(ends) > 1:
        return Verdict("priority effect", " ".join([*ends, _BY_START]))
    if doubtful:
        return Verdict(
            "undecided",
            " ".join([*ends, *(_unclear(assembly, residents) for residents in doubtful)]),
        )
    if closed and signs[closed[0]] != {-1}:
        return Verdict("undecided", f"{ends[0]} No run showed whether an invasion can last.")
    if closed:
        return Verdict(
            "exclusion", f"{ends[0]} {_how_fast(assembly, closed[0])}".strip(), closed[0]
        )
    if ends:
        return Verdict("exclusion", ends[0])
    return _every_edge_invaded(assembly, edge, cycles)


def _every_edge_invaded(
    assembly: Assembly, edge: list[Group], cycles: list[list[Group]]
) -> Verdict:
    pool, long_run = assembly.pool, assembly.long_run
    if cycles:
        about = f"The species replace each other in a cycle, {_cycle(long_run, cycles[0])}"
        linked = list({node for cycle in cycles for node in cycle})
        if assembly.cycle_sign(linked, pool, surely=True) > 0:
            return Verdict("coexistence", f"{about}, but gain more when rare than they lose.")
        return Verdict("undecided", f"{about}, and it is unclear whether its swings widen.")
    if not edge:
        return Verdict("coexistence", "Immigration keeps every species present.")
    if len(pool) > 2:
        about = "Every subcommunity can be invaded, and no invasions form a cycle."
        return Verdict("coexistence", about)
    if pool & long_run.immigrants:
        own, fed = long_run.listed(pool - edge[0]), long_run.listed(edge[0])
        return Verdict("coexistence", f"{own} increases when rare, and immigration keeps {fed}.")
    if predator := pool.intersection(long_run.needs):
        prey, eater = long_run.listed(pool - predator), long_run.listed(predator)
        return Verdict("coexistence", f"{prey} increases when rare, and so does {eater} on it.")
    if pool != long_run.everyone:
        return Verdict("coexistence", f"{long_run.listed(pool)} each increase when rare.")
    return Verdict("coexistence", "Each species increases when rare.")


def _among_many(assembly: Assembly) -> Verdict:
    """Too many for every subcommunity: each invades what is left of the others."""
    pool, long_run = assembly.pool, assembly.long_run
    found = {
        species: assembly.invaded_by(species) for species in sorted(pool - long_run.immigrants)
    }
    signs = {species: rates.sign(species) for species, rates in found.items()}
    unclear = (species for species, sign in signs.items() if not sign)
    for species in sorted(unclear, key=lambda each: found[each].rate[each])[:_LOOKED_AT_AGAIN]:
        if -1 not in signs.values():
            longer = Assembly(assembly.study.on(assembly.study.landscape, _LONGER), pool)
            found[species] = longer.invaded_by(species)
            signs[species] = found[species].sign(species)
    about = signs_in_words(long_run, signs)
    clear = [found[species].time_to_show(species) for species, sign in signs.items() if sign]
    ends = Witness(assembly.study, pool, max(clear, default=0.0)).end_states()
    if len(ends) > 1:
        first, second, *_ = sorted(ends, key=lambda end: (-len(end), sorted(end)))
        one, other = (_left(long_run, pool, end) for end in (first, second))
        seen = f"Run together, they leave {one} from one start and {other} from another."
        return Verdict("priority effect", f"{about} {seen} {_BY_START}")
    if -1 in signs.values() and ends == {pool}:
        together = "Once established, all persist together."
        return Verdict("priority effect", f"{about} {together} {_BY_START}")
    if set(signs.values()) == {-1} and any(
        rates.residents - rates.lost for rates in found.values()
    ):
        return Verdict("priority effect", f"{about} {_BY_START}")
    if -1 in signs.values():
        return Verdict("exclusion", about, next(iter(ends), None))
    if 0 in signs.values():
        return Verdict("undecided", about)
    if ends - {pool}:
        seen = f"But run together, they leave {_left(long_run, pool, next(iter(ends)))}."
        return Verdict("undecided", f"{about} {seen}")
    if any(rates.lost for rates in found.values()):
        unsure = "But some residents die out without the invader, so invasions may form a cycle."
        return Verdict("undecided", f"{about} {unsure}")
    return Verdict("coexistence", f"{about} Smaller subcommunities were only sampled.")


def signs_in_words(long_run: LongRun, signs: dict[int, int]) -> str:
    """Who can invade, who cannot, and for whom it is unclear."""
    sentences = []
    for sign, what in ((1, "can invade"), (-1, "cannot invade"), (0, "may or may not invade")):
        if group := [species for species in signs if signs[species] == sign]:
            sentences.append(f"{long_run.listed(group)} {what}.")
    return " ".join(sentences)


def _place(long_run: LongRun, residents: Group) -> str:
    return long_run.listed(residents) if residents else "the empty landscape"


def _left(long_run: LongRun, pool: Group, left: Group) -> str:
    if left == pool or not left:
        return "all" if left else "none"
    return (
        long_run.listed(left)
        if 2 * len(left) <= len(pool)
        else f"all but {long_run.listed(pool - left)}"
    )


def _shut_out(long_run: LongRun, pool: Group, residents: Group, *, always: bool) -> str:
    missing, place = long_run.listed(pool - residents), _place(long_run, residents)
    if always:
        return f"{missing} cannot invade {place}."
    return f"{place} can settle in more than one way, and {missing} cannot invade one of them."


def _how_fast(assembly: Assembly, residents: Group) -> str:
    """A species may be present for the whole of a run, and yet be on its way out."""
    long_run, missing = assembly.long_run, assembly.pool - residents
    rate = max(assembly.rates(residents).rate[species] for species in missing)
    if long_run.lasting or len(missing) > 1 or not -math.log(2) / 2 < rate < 0:
        return ""
    return (
        f"So {long_run.listed(missing)} is lost in the long run: once rare, it halves in about "
        f"{long_run.duration(math.log(2) / -rate)}."
    )


def _unclear(assembly: Assembly, residents: Group) -> str:
    rates, long_run = assembly.rates(residents), assembly.long_run
    unclear = [
        i for i in assembly.pool - residents if not all(state.sign(i) for state in rates.states)
    ]
    question = f"whether {long_run.listed(unclear, 'or')} can invade {_place(long_run, residents)}"
    if rates.doubts:
        return " ".join([f"It is unclear {question}.", *rates.doubts])
    return f"At this precision it is unclear {question}."


def _cycle(long_run: LongRun, cycle: Sequence[Group]) -> str:
    return " → ".join("+".join(long_run.named(node)) for node in [*cycle, cycle[0]])
