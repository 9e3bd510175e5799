"""A scene as rows of text."""

from typing import NamedTuple

from propagule.viz.viewer.frames import FLOWS
from propagule.viz.viewer.playback import Scene

MOST_LISTED = 300


class Table(NamedTuple):
    """A header, rows, and the columns that the latest phase changed."""

    header: list[str]
    rows: list[list[str]]
    changed: tuple[str, ...] = ()


def moment(scene: Scene) -> str:
    """Where the run stands."""
    frame, end = scene.frame, scene.run.scenario.end
    if not scene.run.discrete:
        return f"Time {frame.time:.10g} of {end:g}"
    return f"Step {frame.step} of {end}" + f", after {frame.phase}" * (not frame.complete)


def numbers(scene: Scene, patch: int | None, by_phase: bool) -> Table:
    """Each species' abundance and this step's flows so far, in one patch or in all."""
    run, frame, where = scene.run, scene.frame, slice(None) if patch is None else [patch]
    flows = list(FLOWS.values())
    shown = flows if run.discrete else flows[2:] * run.community.individuals
    known = flows[: [*FLOWS, frame.phase].index(frame.phase) + 1] if frame.step else []
    counts, rows = frame.counts[where].sum(axis=0), []
    for species, (abundance, *values) in zip(run.scenario.species, counts, strict=True):
        by_flow = {
            flow: _number(value) if flow in known else ""
            for flow, value in zip(flows, values, strict=True)
        }
        rows.append([species.name, _number(abundance), *(by_flow[flow] for flow in shown)])
    amounts = frame.resources[where].sum(axis=0)
    for name, amount in zip(run.scenario.resources, amounts, strict=True):
        rows.append([f"{name} (resource)", _number(amount), *[""] * len(shown)])
    changed = (FLOWS.get(frame.phase, ""), "abundance" * (frame.phase not in list(FLOWS)[:2]))
    return Table(["species", "abundance", *shown], rows, changed if by_phase else ())


def individuals(scene: Scene, patch: int) -> tuple[int, Table]:
    """How many live in a patch, and the newest of them."""
    frame = scene.frame
    here = [] if frame.roster is None else frame.roster.of(patch).tolist()
    rows = [
        [
            str(number),
            species,
            stage,
            _number(max(frame.time - born, 0)),
            "immigrant" if natal is None else str(natal),
        ]
        for number, species, stage, born, natal in sorted(here, reverse=True)[:MOST_LISTED]
    ]
    return len(here), Table(["id", "species", "stage", "age", "natal patch"], rows)


def _number(value: float) -> str:
    return f"{value:.0f}" if 1e6 <= value < 1e10 else f"{value:.6g}"
