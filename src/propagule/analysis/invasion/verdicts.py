"""From invasion rates to a verdict, and the reason for it in words."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from propagule.analysis.invasion.assembly import Assembly, cycles_of
from propagule.analysis.invasion.growth_rates import Rates
from propagule.analysis.invasion.long_run import Group


class Verdict(NamedTuple):
    """A word that a script can test, and a sentence or two for a person."""

    verdict: str
    explanation: str


def verdict_on(assembly: Assembly, found: Mapping[int, Rates]) -> Verdict:
    """The verdict, given what each species that was measured invades."""
    words, everyone = _Words(assembly), assembly.long_run.everyone
    if len(found) < len(everyone):
        return Verdict("undecided", f"{words.rates(found)} A verdict needs every species' rate.")
    if len(everyone) == 1:
        return _alone(assembly, found[0].sign(0), words)
    if assembly.exhaustive:
        return _from_subcommunities(assembly, words)
    return _from_rates(assembly, found, words)


def _alone(assembly: Assembly, sign: int, words: "_Words") -> Verdict:
    name = words.names([0])
    if sign > 0:
        return Verdict("persistence", f"{name} increases when rare.")
    if assembly.long_run.immigrants:
        why = "it declines without them: a sink" if sign else "its own rate cannot be told from 0"
        return Verdict("persistence", f"Immigrants keep {name} present; {why}.")
    if sign == 0:
        return Verdict("undecided", f"The rate of {name} cannot be told from 0.")
    if assembly.persists(Group({0})):
        about = f"{name} declines when rare but persists once established: an Allee effect."
        return Verdict("priority effect", about)
    return Verdict("extinction", f"{name} declines when rare.")


def _from_subcommunities(assembly: Assembly, words: "_Words") -> Verdict:
    everyone = assembly.long_run.everyone
    edge = assembly.communities(everyone, proper=True)
    best = {x: max(assembly.rates(x).sign(i) for i in everyone - x) for x in edge}
    closed, doubtful = ([x for x in edge if best[x] == sign] for sign in (-1, 0))
    cycles = cycles_of(assembly.graph(edge))
    signs = [assembly.cycle_sign(cycle, everyone, surely=True) for cycle in cycles]
    reasons = [words.closed(x) for x in closed]
    if traps := [cycle for cycle, sign in zip(cycles, signs, strict=True) if sign < 0]:
        reasons.append(
            f"The species replace each other in a cycle, {words.cycle(traps[0])}, whose swings "
            "widen until some are lost."
        )
    if closed and assembly.persists(everyone):
        reasons.append("Once established, all persist together.")
    if len(reasons) > 1:
        return Verdict("priority effect", " ".join([*reasons, "The outcome depends on the start."]))
    for x in doubtful:
        unclear = [i for i in everyone - x if not assembly.rates(x).sign(i)]
        reasons.append(
            f"At this precision it is unclear whether {words.names(unclear, 'or')} can invade "
            f"{words.place(x)}."
        )
    if reasons:
        return Verdict("undecided" if doubtful else "exclusion", " ".join(reasons))
    if cycles:
        about = f"The species replace each other in a cycle, {words.cycle(cycles[0])}"
        linked = list({node for cycle in cycles for node in cycle})
        if assembly.cycle_sign(linked, everyone, surely=True) > 0:
            return Verdict("coexistence", f"{about}, but gain more when rare than they lose.")
        return Verdict("undecided", f"{about}, and it is unclear whether its swings widen.")
    if not edge:
        return Verdict("coexistence", "Immigration keeps every species present.")
    if len(everyone) > 2:
        about = "Every subcommunity can be invaded, and no invasions form a cycle."
        return Verdict("coexistence", about)
    if assembly.long_run.immigrants:
        own, fed = words.names(everyone - edge[0]), words.names(edge[0])
        return Verdict("coexistence", f"{own} increases when rare, and immigration keeps {fed}.")
    return Verdict("coexistence", "Each species increases when rare.")


def _from_rates(assembly: Assembly, found: Mapping[int, Rates], words: "_Words") -> Verdict:
    own = {i: x for i, x in found.items() if i not in assembly.long_run.immigrants}
    signs, about = {x.sign(i) for i, x in own.items()}, words.rates(own)
    if signs == {-1} and any(x.residents - x.lost for x in own.values()):
        return Verdict("priority effect", f"{about} The outcome depends on the start.")
    if -1 in signs:
        return Verdict("exclusion", about)
    if 0 in signs:
        return Verdict("undecided", about)
    if any(x.lost for x in own.values()):
        unsure = "But some residents die out without the invader, so invasions may form a cycle."
        return Verdict("undecided", f"{about} {unsure}")
    return Verdict("coexistence", f"{about} Smaller subcommunities were not examined.")


class _Words:
    def __init__(self, assembly: Assembly) -> None:
        self._long_run = assembly.long_run

    def names(self, group: Iterable[int], last: str = "and") -> str:
        names = self._long_run.named(group)
        if len(names) > 6:
            return f"{len(names)} species"
        return f" {last} ".join(filter(None, [", ".join(names[:-1]), names[-1]]))

    def place(self, residents: Group) -> str:
        return self.names(residents) if residents else "the empty landscape"

    def closed(self, residents: Group) -> str:
        missing = self.names(self._long_run.everyone - residents)
        return f"{missing} cannot invade {self.place(residents)}."

    def cycle(self, cycle: Sequence[Group]) -> str:
        return " → ".join("+".join(self._long_run.named(x)) for x in [*cycle, cycle[0]])

    def rates(self, found: Mapping[int, Rates]) -> str:
        sentences = []
        for sign, what in ((1, "can invade"), (-1, "cannot invade"), (0, "may or may not invade")):
            if group := [i for i, rates in found.items() if rates.sign(i) == sign]:
                sentences.append(f"{self.names(group)} {what}.")
        return " ".join(sentences)
