"""`propagule reproduce`."""

import textwrap
from pathlib import Path
from typing import Annotated

import typer

from propagule.cli import options


def reproduce(
    out: Annotated[Path, typer.Option(metavar="DIR", help="For pictures, data and report.html.")],
    figures: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[FIGURE]...",
            help="A figure, such as holt2003-9, or a paper: chesson1985, chesson1986, chesson1989, "
            "holt2003, berkley2010. By default all.",
        ),
    ] = None,
    quick: Annotated[bool, typer.Option("--quick", help="Fewer points and replicates.")] = False,
    seed: Annotated[int, typer.Option(metavar="N", help="Makes it repeatable.")] = 1,
    workers: options.Workers = None,
    quiet: options.Quiet = False,
) -> None:
    """Redraw the papers' figures, and set their claims beside our values."""
    from propagule.figures import reproduce

    claims = reproduce(
        figures or (), out=out, quick=quick, seed=seed, workers=workers, progress=not quiet
    )
    print(f"Our runs bear out {claims['agrees'].sum()} of {len(claims)} claims.\n")
    for claim in claims[~claims["agrees"]].itertuples():
        print(textwrap.fill(f"{claim.figure}. The paper: {claim.paper} Ours: {claim.ours}", 88))
        print()
    print(f"Saved {out / 'report.html'}")
