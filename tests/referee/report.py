"""What many rulings add up to."""

import pandas as pd

MOST_UNDECIDED = 0.05
COVERAGE = (0.92, 0.98)


def tally(rulings):
    """A row for each family, and one for all."""
    rows = pd.DataFrame(
        {
            "family": ruling.family,
            "scenarios": 1,
            "redrawn": ruling.redrawn,
            "wrong verdict": ruling.outcome == "wrong verdict",
            "no answer": ruling.outcome == "no answer",
            "wrong rates": bool(ruling.wrong_rates),
            "undecided": ruling.outcome == "undecided",
            "intervals": len(ruling.covered),
            "covered": sum(ruling.covered),
            "seconds": ruling.seconds,
        }
        for ruling in rulings
    )
    table = rows.groupby("family").sum()
    table.loc["all"] = table.sum()
    return table.round().astype(int)


def standards(total):
    """Each finding in words, and whether it is good enough."""
    undecided = total["undecided"] / total["scenarios"]
    coverage = total["covered"] / max(total["intervals"], 1)
    return {
        f"{total['wrong verdict']} wrong verdicts": total["wrong verdict"] == 0,
        f"{total['no answer']} refusals or crashes": total["no answer"] == 0,
        f"{total['wrong rates']} scenarios with a wrong rate": total["wrong rates"] == 0,
        f"{undecided:.1%} undecided": undecided <= MOST_UNDECIDED,
        f"{coverage:.1%} of {total['intervals']} intervals cover the truth": (
            COVERAGE[0] <= coverage <= COVERAGE[1]
        ),
    }
