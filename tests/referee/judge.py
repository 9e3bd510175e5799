"""Asks Propagule about one scenario, and compares its answer with the oracle's."""

import math
import signal
import time
import warnings
from contextlib import contextmanager
from dataclasses import dataclass, field

from scipy.special import stdtrit

import propagule as pg
from referee import users_parts  # noqa: F401
from referee.draw import draw

# A rate is wrong if it is further off than its standard error allows once in a million times,
FALSE_ALARMS = 1e-6
# and by this share of itself besides, which leaves room for the iterations that have no chance.
SLACK = 0.005
# A smaller standard error, as a share of the rate, is rounding and not sampling.
ROUNDING = 1e-6
# Seconds of processor time after which a scenario counts as unanswered.
PATIENCE = 120


@dataclass
class Ruling:
    """
    Attributes:
        outcome: "right", "undecided", "wrong verdict" or "no answer".
        wrong_rates: A line for each rate, or figure on landscapes, that is wrong.
        covered: For each rate with a sampling error, whether its 95% interval held the truth.
    """

    number: int
    family: str
    changes: list
    redrawn: int
    outcome: str = "right"
    said: str = ""
    wrong_rates: list = field(default_factory=list)
    covered: list = field(default_factory=list)
    seconds: float = 0

    @property
    def failed(self):
        return self.outcome in ("wrong verdict", "no answer") or bool(self.wrong_rates)

    def __str__(self):
        changes = f" after {', '.join(self.changes)}" if self.changes else ""
        outcome = "right verdict" if self.outcome == "right" else self.outcome
        head = f"{self.number} {self.family}{changes} ({self.seconds:.1f} s): {outcome}"
        return "\n    ".join([head, self.said, *self.wrong_rates])


def judge(number, *, changed=True, patience=PATIENCE):
    start, drawn = time.process_time(), draw(number, changed=changed)
    ruling = Ruling(number, drawn.family, drawn.changes, drawn.redrawn)
    try:
        answer = ask(drawn, patience)
    except Exception as error:
        ruling.outcome, ruling.said = "no answer", f"{type(error).__name__}: {error}"
    else:
        compare(ruling, drawn.case, answer)
    ruling.seconds = time.process_time() - start
    return ruling


def built(table):
    return pg.Scenario(**table | {"species": [pg.Species(**entry) for entry in table["species"]]})


@contextmanager
def processor_limit(seconds):
    def stop(*_):
        raise TimeoutError(f"still working after {seconds:g} s of processor time")

    before = signal.signal(signal.SIGPROF, stop)
    signal.setitimer(signal.ITIMER_PROF, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, before)


def ask(drawn, patience):
    with processor_limit(patience), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        scenario = built(drawn.case.scenario)
        return pg.invasion(
            scenario, seed=drawn.number, precision=drawn.precision, workers=1, progress=False
        )


def compare(ruling, case, answer):
    verdict = answer.attrs["verdict"]
    ruling.said = f'"{verdict}" for "{case.verdict}". {answer.attrs["explanation"]}'
    if verdict != case.verdict:
        ruling.outcome = "undecided" if verdict == "undecided" else "wrong verdict"
    for name, truth in case.rates.items():
        found = answer.sel(species=name)
        rate, error = float(found.growth_rate), float(found.standard_error)
        oracle_error = case.errors.get(name, 0)
        gap, both = abs(rate - truth), math.hypot(error, oracle_error)
        # An undecided answer may decline to give a rate, or warn that one had not settled.
        if verdict == "undecided" and (math.isnan(rate) or not found.settled):
            continue
        freedom = max(int(found.replicates) - 1, 7)
        if not gap <= -stdtrit(freedom, FALSE_ALARMS / 2) * both + SLACK * abs(truth):
            ruling.wrong_rates.append(f"{name} has {rate:+.5g} ± {error:.2g} for {truth:+.5g}")
        if case.random and error > max(ROUNDING * abs(truth), 2 * oracle_error):
            ruling.covered.append(gap <= 1.96 * both)
    if case.shares and verdict != "undecided":
        ruling.wrong_rates += wrong_about_landscapes(case, answer)


def wrong_about_landscapes(case, answer):
    """The limits are five standard errors of a share or a spread."""
    if "verdict_share" not in answer:
        return ["there is no verdict_share"]
    wrong, count = [], answer.attrs["landscapes"]
    shares = answer.verdict_share.to_series()
    for verdict, truth in case.shares.items():
        share = shares.get(verdict, 0)
        limit = 5 * math.sqrt(truth * (1 - truth) / count) + shares.get("undecided", 0) + 1 / count
        if not abs(share - truth) <= limit:
            wrong.append(f"{verdict} has a share of {share:.3f} for {truth:.3f}")
    for name, truth in case.spreads.items():
        spread = float(answer.landscape_spread.sel(species=name))
        # A spread's relative error is at most 1 / √count, up to a kurtosis of 5.
        if not abs(spread / truth - 1) <= 5 / math.sqrt(count):
            wrong.append(f"{name} has a spread of {spread:.3g} for {truth:.3g}")
    return wrong
