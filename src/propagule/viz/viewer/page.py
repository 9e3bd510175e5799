"""The page: parameters on the left, and controls above four panels."""

from functools import partial

import numpy as np
import solara

from propagule.scenarios import Scenario
from propagule.viz.viewer import panels, parameters, tables
from propagule.viz.viewer.playback import Run, Scene, explained
from propagule.viz.viewer.session import Session
from propagule.viz.viewer.widgets import Choice, Field, Picture, TextTable

_VIEWS = ["space–time", "connectivity", "environment"]
_ALL_PATCHES, _ALL_SPECIES = "all patches", "all species"
_GRID = "display: grid; grid-template-columns: 1fr 1fr; gap: 0 12px; align-items: start"


@solara.component
def Viewer(scenario: Scenario, seed: int) -> None:
    """Each time that this is shown, it has a model of its own."""
    session = solara.use_memo(lambda: Session(scenario, seed), [])
    solara.use_thread(session.travel, [session.goal.value], intrusive_cancel=False)
    scene, patch = session.scene.value, solara.use_reactive(-1)
    chosen = patch.value if 0 <= patch.value < scene.run.scenario.landscape.size else None
    solara.Title("Propagule")
    with solara.Row(gap="16px", style="padding: 8px 12px; align-items: flex-start"):
        with solara.Div(style="flex: 0 0 220px; max-height: 96vh; overflow: hidden auto"):
            _Parameters(session, scene.run)
        with solara.Div(style="flex: 1; min-width: 0; max-width: 1500px"):
            _Controls(session, scene)
            with solara.Div(style=_GRID):
                _Landscape(scene, chosen, patch)
                _Abundance(scene)
                _Numbers(scene, chosen, patch, session.by_phase.value)
                _Closer(scene)


@solara.component
def _Controls(session: Session, scene: Scene) -> None:
    moving, start = session.goal.value is not None, scene.frame.step == 0
    with solara.Row(gap="6px", style="align-items: center; flex-wrap: wrap"):
        solara.Button("Reset", lambda: session.seek(0), disabled=start)
        solara.Button("Back", session.back, disabled=start)
        solara.Button("Step", session.step, disabled=scene.at_end, color="primary")
        if scene.run.discrete:
            solara.Button("Phase", session.step_phase, disabled=scene.at_end)
        action = session.pause if moving else session.play
        solara.Button("Pause" if moving else "Play", action, disabled=scene.at_end, width=84)
        slider = solara.v.Slider(
            value=scene.frame.step,
            max=scene.run.last_step,
            hide_details=True,
            attributes={"aria-label": "Time"},
            style_="min-width: 150px",
        )
        solara.v.use_event(slider, "change", lambda _, __, step: session.seek(step))
        solara.Text(tables.moment(scene), style="width: 230px", classes=["moment"])
    if session.message.value:
        solara.Error(session.message.value, dense=True, style="margin: 8px 0 0")


@solara.component
def _Parameters(session: Session, run: Run) -> None:
    scenario, picked = run.scenario, solara.use_reactive("")
    solara.Text(scenario.description, style="font-size: 13px; display: block")
    with solara.Row(gap="4px", style="margin-top: 6px"):
        with solara.FileDownload(scenario.to_toml, "scenario.toml"):
            solara.Button("Scenario", icon_name="mdi-download", small=True, style="padding: 0 4px")
        with solara.FileDownload(session.result_file, "result.nc"):
            solara.Button("Result", icon_name="mdi-download", small=True, style="padding: 0 4px")
    Field("seed", str(run.seed), session.reseed)
    kinds = ["densities", "individuals"]
    Choice(
        "population",
        scenario.population,
        kinds,
        lambda x: session.change("population", x) if x else None,
    )
    by_name = {species.name: species for species in scenario.species}
    species = by_name.get(picked.value, scenario.species[0])
    for path, text in parameters.of_community(scenario).items():
        Field(path, text, partial(session.change, path)).key(path)
    Choice("species", species.name, list(by_name), picked.set)
    for path, text in parameters.of_species(scenario, species).items():
        label = path.removeprefix("species.")
        Field(label, text, partial(session.change, path)).key(path)
    Field("any change: PATH=VALUE; …", "", session.change_any).key(f"any {id(run)}")


@solara.component
def _Landscape(scene: Scene, chosen: int | None, patch: solara.Reactive[int]) -> None:
    picture = panels.landscape(scene, chosen)

    def clicked(place: list[float]) -> None:
        weights = (2, 0 if scene.run.chart.strip else 1)
        patch.set(int(np.hypot(*((picture.places - np.array(place)) * weights).T).argmin()))

    Picture(address=picture.address, label="The landscape; click a patch", event_clicked=clicked)


@solara.component
def _Abundance(scene: Scene) -> None:
    Picture(address=panels.abundance(scene).address, label="Abundance through time")


@solara.component
def _Numbers(scene: Scene, chosen: int | None, patch: solara.Reactive[int], by_phase: bool) -> None:
    community = scene.run.community
    labels = community.labels or range(community.landscape.size)
    names = solara.use_memo(lambda: [_ALL_PATCHES, *map(str, labels)], [scene.run])
    with solara.Div():
        shown = names[0 if chosen is None else chosen + 1]
        Choice("patch", shown, names, lambda x: patch.set(names.index(x or _ALL_PATCHES) - 1))
        with solara.Div(style="max-height: 38vh; overflow-y: auto; margin-top: 8px"):
            TextTable("numbers", tables.numbers(scene, chosen, by_phase))
            if chosen is not None and scene.frame.roster is not None:
                count, table = tables.individuals(scene, chosen)
                newest = f"; the newest {tables.MOST_LISTED}" * (count > tables.MOST_LISTED)
                solara.Text(f"{count:,} individuals here{newest}:", style="font-size: 13px")
                TextTable("individuals", table)


@solara.component
def _Closer(scene: Scene) -> None:
    """One of the further views, of a chosen species or rate."""
    view, picked = solara.use_reactive(_VIEWS[0]), solara.use_reactive("")
    names = [species.name for species in scene.run.scenario.species]
    rates = solara.use_memo(lambda: list(panels.varying_rates(scene.run)), [scene.run])
    choices = dict(zip(_VIEWS, ([_ALL_SPECIES, *names], names, rates), strict=True))[view.value]
    subject = picked.value if picked.value in choices else next(iter(choices), "")
    with solara.Div():
        with solara.Row(gap="8px", style="align-items: flex-end"):
            solara.ToggleButtonsSingle(view, _VIEWS, dense=True, style="margin-top: 6px")
            if choices:
                Choice("of", subject, choices, picked.set)
        if not choices:
            solara.Text("No rate varies in time or space.", style="display: block; margin: 2em")
            return
        try:
            if view.value == "space–time":
                picture = panels.space_time(scene, subject if subject in names else None)
            elif view.value == "connectivity":
                picture = panels.connectivity(scene, subject)
            else:
                picture = panels.environment(scene, subject)
        except Exception as error:
            # These run a user's own dispersal mode or signal.
            solara.Error(explained(error), dense=True)
        else:
            Picture(address=picture.address, label=view.value)
