"""One page, complete in itself, that sets each claim of a paper beside our value."""

import base64
import itertools
from collections.abc import Iterator, Sequence
from html import escape
from pathlib import Path
from string import Template
from typing import NamedTuple

from propagule.figures.drawing import Claim
from propagule.version import __version__

_PAPERS = {
    "chesson1985": "Chesson 1985: the patchy lottery",
    "chesson1986": "Chesson 1986: environmental variation and coexistence",
    "chesson1989": "Chesson 1989: a general model",
    "holt2003": "Holt, Barfield and Gonzalez 2003: inflation in sinks",
    "berkley2010": "Berkley, Kendall, Mitarai and Siegel 2010: turbulent coexistence",
}


class Entry(NamedTuple):
    """A finished figure."""

    name: str
    caption: str
    picture: Path
    claims: Sequence[Claim]


def report(entries: Sequence[Entry], seed: int, quick: bool) -> str:
    """The page, with the differences first."""
    claims = [(entry.name, claim) for entry in entries for claim in entry.claims]
    differing = [(name, claim) for name, claim in claims if not claim.agrees]
    template = Path(__file__).with_name("report.html").read_text(encoding="utf-8")
    return Template(template).substitute(
        about=f"Propagule {__version__}, seed {seed}{', quick mode' * quick}",
        tally=f"Our runs bear out {len(claims) - len(differing)} of {len(claims)} claims",
        differences=_table(differing, linked=True) if differing else "<p>Nowhere.</p>",
        figures="\n".join(_sections(entries)),
    )


def _sections(entries: Sequence[Entry]) -> Iterator[str]:
    for paper, own in itertools.groupby(entries, lambda entry: entry.name.partition("-")[0]):
        yield f"<h2>{_PAPERS[paper]}</h2>"
        for name, caption, picture, claims in own:
            image = base64.b64encode(picture.read_bytes()).decode()
            yield f'<h3 id="{name}">{name}</h3>'
            yield f'<p>{escape(caption)} <a href="{name}.csv">Data</a>.</p>'
            yield f'<img alt="{escape(caption)}" src="data:image/png;base64,{image}">'
            yield _table([(name, claim) for claim in claims], linked=False)


def _table(claims: Sequence[tuple[str, Claim]], *, linked: bool) -> str:
    rows = ["<tr><th>The paper</th><th>Our runs</th><th></th></tr>"]
    for name, claim in claims:
        word = "agrees" if claim.agrees else "differs"
        last = f'<a href="#{name}">{name}</a>' if linked else word
        cells = (f"<td>{cell}</td>" for cell in (escape(claim.paper), escape(claim.ours), last))
        rows.append(f'<tr class="{word}">{"".join(cells)}</tr>')
    return f"<table>{''.join(rows)}</table>"
