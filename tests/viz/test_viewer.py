"""The viewer, in a real browser."""

import importlib.util
import io
import itertools
import json
import os
import re
import subprocess
import sys
import threading
from http.client import HTTPConnection
from types import SimpleNamespace
from urllib.parse import urlsplit

import IPython
import ipywidgets
import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect
from scipy import ndimage

import propagule as pg

NAMES = ["<b>x</b>", "$a_$"]
SCENARIO = pg.load("eddies").with_values(
    {
        "description": "<img src=x onerror=alert(1)>",
        "species": [
            pg.Species(NAMES[0], fecundity=0.3, mortality=0.1, spawning=(0, 30), initial=5),
            pg.Species(NAMES[1], fecundity=0.2, mortality=0.1, spawning=(30, 60), initial=5),
        ],
        "steps": 6,
    }
)
ENDLESS = SCENARIO.with_values({"steps": 10**7})


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def control(page, label):
    return page.get_by_label(label, exact=True)


def press(page, name, moment):
    button(page, name).click()
    expect(page.locator(".moment")).to_have_text(moment)


def enter(page, label, text):
    control(page, label).fill(text)
    control(page, label).press("Enter")


def assert_shown(page, abundance):
    for row, value in enumerate(abundance.squeeze().to_numpy()):
        cells = page.locator(".numbers tbody tr").nth(row).locator("th, td")
        expect(cells.nth(0)).to_have_text(NAMES[row])
        expect(cells.nth(1)).to_have_text(f"{value:.6g}")


def assert_runs_as(page, changes, seed=1):
    """Once the page has started again."""
    expect(page.locator(".moment")).to_have_text("Step 0 of 6")
    press(page, "Step", "Step 1 of 6")
    result = pg.run(SCENARIO.with_values(changes), seed=seed)
    assert_shown(page, result.total.sel(time=1))
    return result


def picture(page, label="The landscape; click a patch"):
    return control(page, label).evaluate("canvas => canvas.toDataURL()")


def assert_redrawn(page, act, label="The landscape; click a patch"):
    canvas, before = control(page, label).element_handle(), picture(page, label)
    act()
    page.wait_for_function("([canvas, old]) => canvas.toDataURL() != old", arg=[canvas, before])


def test_the_numbers_shown_are_those_of_a_run(viewed):
    page, result = viewed(SCENARIO), pg.run(SCENARIO, seed=1)
    for step in (1, 2, 3):
        press(page, "Step", f"Step {step} of 6")
        assert_shown(page, result.total.sel(time=step))
    press(page, "Back", "Step 2 of 6")
    assert_shown(page, result.total.sel(time=2))
    for phase in ("spawn", "disperse", "die"):
        press(page, "Phase", f"Step 3 of 6, after {phase}")
    assert_shown(page, 0.9 * result.total.sel(time=2))
    press(page, "Play", "Step 6 of 6")
    assert_shown(page, result.total.sel(time=6))
    control(page, "Time").fill("4")
    assert_shown(page, result.total.sel(time=4))

    control(page, "The landscape; click a patch").click()
    expect(control(page, "Patch")).not_to_have_value("")
    assert_shown(
        page, result.abundance.sel(time=4, patch=int(control(page, "Patch").input_value()))
    )
    enter(page, "Patch", "7")
    assert_shown(page, result.abundance.sel(time=4, patch=7))
    press(page, "Reset", "Step 0 of 6")
    expect(page.locator(".description")).to_have_text(SCENARIO.description)
    expect(page.locator(".propagule img, .numbers b, .key b")).to_have_count(0)


def test_each_kind_of_control_changes_the_scenario(viewed):
    page, changes = viewed(SCENARIO), {}
    press(page, "Step", "Step 1 of 6")
    enter(page, "Dispersal: Spread", "-1")
    expect(page.get_by_role("alert")).to_contain_text("dispersal.spread: ")
    expect(control(page, "Dispersal: Spread")).to_have_value("81")
    expect(page.locator(".help")).to_contain_text("Standard deviation of that distance")

    control(page, "Dispersal: Drift, slider").fill("20")
    assert_runs_as(page, changes := changes | {"dispersal.drift": 20})
    control(page, "Recruitment: Competitors").select_option(label="adults")
    assert_runs_as(page, changes := changes | {"recruitment.competitors": "adults"})
    control(page, "Species to change").select_option(NAMES[1])
    control(page, f"{NAMES[1]}: Fecundity, kind").select_option("lognormal")
    noisy = pg.Lognormal(mean=0.2, temporal_variance=0.1)
    assert_runs_as(page, changes := changes | {f"species.{NAMES[1]}.fecundity": noisy})
    control(page, "Dispersal").select_option("distance-kernel")
    assert_runs_as(page, changes | {"dispersal": pg.DistanceKernel(scale=10, normalize=True)})
    enter(page, "Any change", "dispersal.normalize=false; dispersal.peak=0.1")
    assert_runs_as(page, changes := changes | {"dispersal": pg.DistanceKernel(scale=10, peak=0.1)})
    enter(page, "Run: Seed", "5")
    assert_runs_as(page, changes, seed=5)


class ViewerLeak(pg.Dispersal, kind="viewer-leak"):
    name: str
    leaks: bool = False

    def connectivity(self, landscape, season):
        return np.eye(landscape.size) * (0.5 if self.leaks else 1)


def test_a_users_kind_asks_for_what_cannot_be_guessed(viewed):
    page = viewed(SCENARIO)
    press(page, "Step", "Step 1 of 6")
    control(page, "Dispersal").select_option("viewer-leak")
    page.locator("form").get_by_label("Name").fill("mine")
    button(page, "Apply").click()
    assert_runs_as(page, {"dispersal": ViewerLeak(name="mine")})
    page.get_by_role("switch", name="Dispersal: Leaks").check()
    assert_runs_as(page, {"dispersal": ViewerLeak(name="mine", leaks=True)})


def test_a_branch_has_a_ghost_and_can_be_taken_away(viewed):
    page, simulation = viewed(SCENARIO), pg.Simulation(SCENARIO, seed=1)
    simulation.advance(1)
    result = simulation.branch({"dispersal.drift": 20}).run(2)
    press(page, "Step", "Step 1 of 6")
    page.get_by_label("Apply changes").select_option("now")
    enter(page, "Dispersal: Drift", "20")
    expect(page.locator(".totals .key")).to_contain_text("earlier run")
    press(page, "Step", "Step 2 of 6")
    assert_shown(page, result.total.sel(time=2))
    assert_redrawn(page, button(page, "Forget ghost").click, "Abundance through time")
    assert_redrawn(page, control(page, "Log scale").check, "Abundance through time")

    page.get_by_role("tab", name="code").click()
    expect(page.locator("pre")).to_contain_text('branch({"dispersal.drift": 20})')
    control(page, "Language").select_option("TOML")
    expect(page.locator("pre")).to_contain_text("drift = 20")
    with page.expect_download() as download:
        button(page, "Download scenario").click()
    assert pg.load(download.value.path()).dispersal.drift == 20
    with page.expect_download() as download:
        button(page, "Download result").click()
    assert np.array_equal(pg.load_result(download.value.path()).total, result.total)


def test_an_individual_is_followed_until_it_dies(viewed):
    lone = pg.Species("N", fecundity=0, mortality=pg.Series(values=[0, 0, 1]), initial=1)
    page = viewed(
        pg.Scenario(
            species=[lone], population="individuals", steps=3, recruitment="density-independent"
        )
    )
    press(page, "Step", "Step 1 of 3")
    canvas = control(page, "The landscape; click a patch")
    x, y = canvas.evaluate("""canvas => {
        const {data} = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
        const dot = data.findIndex((red, at) => at % 4 == 0 && red == 0 && data[at + 3]) / 4;
        return [dot % canvas.width, Math.floor(dot / canvas.width) + 3];
    }""")
    canvas.click(position={"x": x, "y": y})
    expect(page.locator(".followed")).to_contain_text("age 1")
    assert_redrawn(page, lambda: control(page, "Colour individuals by").select_option("age"))
    press(page, "Step", "Step 2 of 3")
    expect(page.locator(".followed")).to_contain_text("age 2")
    press(page, "Step", "Step 3 of 3")
    expect(page.locator(".followed")).to_contain_text("is not alive")
    press(page, "Back", "Step 2 of 3")
    button(page, "Stop following").click()
    expect(page.locator(".followed")).to_be_hidden()
    page.locator(".individuals tbody tr").click()
    expect(page.locator(".followed")).to_contain_text("age 2")


def test_the_map_and_the_panels_answer_their_menus(viewed):
    grid = pg.Grid(columns=4, rows=3, boundary="absorbing", attributes={"depth": list(range(12))})
    changes = {"landscape": grid, "dispersal": "stepping-stone", "population": "individuals"}
    scenario = SCENARIO.with_values(changes)
    page = viewed(scenario)
    press(page, "Step", "Step 1 of 6")
    assert_shown(page, pg.run(scenario, seed=1, engine="agents").total.sel(time=1))
    assert_redrawn(page, control(page, "Individuals").uncheck)
    assert_redrawn(page, control(page, "Flows").check)
    assert_redrawn(page, lambda: control(page, "Layer").select_option(label="depth"))
    enter(page, "Patch", "6")
    expect(page.locator(".here")).to_have_text("here 6")
    assert_redrawn(page, button(page, "Zoom in").click)
    for panel in ("phase plane", "connectivity", "distribution", "space–time"):
        assert_redrawn(page, page.get_by_role("tab", name=panel).click, "The chosen view")
    assert_redrawn(
        page, lambda: control(page, "Subject").select_option(NAMES[1]), "The chosen view"
    )


def test_the_analysis_is_that_of_invasion_and_partition_and_goes_out_of_date(viewed):
    scenario = pg.load("lottery")
    page, first = viewed(scenario), scenario.species[0].name
    page.get_by_role("tab", name="Do they coexist?").click()
    button(page, "Analyse").click()
    rates, split = pg.invasion(scenario, seed=1), pg.partition(scenario, seed=1, progress=False)
    expect(page.locator(".verdict")).to_have_text(rates.attrs["verdict"])
    expect(page.locator(".rates .sum td").first).to_contain_text(f"{rates.growth_rate[0]:+.4f}")
    storage = split.contribution.sel(mechanism="temporal storage effect")[1]
    expect(page.locator(".rates tr", has_text="temporal storage effect")).to_contain_text(
        f"{storage:+.4f}"
    )
    enter(page, f"{first}: Mortality", "0.3")
    expect(page.get_by_role("status")).to_contain_text("Out of date")


def test_an_analysis_is_cancelled(viewed, monkeypatch):
    from propagule.runs.progress import Progress
    from propagule.runs.threads import share_out

    def endless(*_, **__):
        share_out(lambda *_: itertools.repeat(0), 1, [None], Progress("", shown=False))

    monkeypatch.setattr("propagule.viz.viewer.coexistence.invasion", endless)
    page = viewed(SCENARIO)
    page.get_by_role("tab", name="Do they coexist?").click()
    button(page, "Analyse").click()
    press(page, "Step", "Step 1 of 6")
    (working,) = (each for each in threading.enumerate() if "_analyse" in each.name)
    button(page, "Cancel").click()
    expect(page.get_by_role("status")).to_have_text("Cancelled.")
    working.join()


def test_pause_drops_the_frame_on_its_way_and_speed_sets_the_stride(viewed):
    page, held = viewed(ENDLESS), []
    press(page, "Step", "Step 1 of 10000000")
    control(page, "Speed").fill("8")
    page.route("**/ask/*", lambda route: held.append(route), times=1)
    with page.expect_request("**/ask/*") as asked:
        button(page, "Play").click()
    # 500 steps a second, in 20 frames.
    assert asked.value.post_data_json["step"] == 1 + 25
    button(page, "Pause").click()
    expect(button(page, "Play")).to_be_visible()
    held[0].continue_()
    press(page, "Step", "Step 2 of 10000000")
    assert_shown(page, pg.run(SCENARIO, seed=1).total.sel(time=2))


def test_moves_and_branches_count_from_the_goal_while_the_run_is_repeated(viewed, monkeypatch):
    # Each reply gets only one step further, and no frame is kept to go back to.
    monkeypatch.setattr("propagule.viz.viewer.session._SECONDS_A_FRAME", 0)
    monkeypatch.setattr("propagule.viz.viewer.running.frames.KeptFrames.get", lambda *_: None)
    page = viewed(SCENARIO.with_values({"steps": 30}))
    press(page, "Step", "Step 1 of 30")
    control(page, "Time").fill("20")
    expect(page.locator(".moment")).to_have_text("Step 20 of 30")
    page.get_by_label("Apply changes").select_option("now")
    page.get_by_role("tab", name="code").click()
    button(page, "Back").evaluate("back => { back.click(); back.click(); }")
    enter(page, "Dispersal: Drift", "20")
    expect(page.locator("pre")).to_contain_text("simulation.branch")
    assert "simulation.advance(18)" in page.locator("pre").inner_text()


def test_sites_in_a_row_are_drawn_apart(viewed):
    nodes = list("abcde")
    row = pg.Network(nodes=nodes, edges=list(itertools.pairwise(nodes)))
    page = viewed(SCENARIO.with_values({"landscape": row, "dispersal": "none"}))
    press(page, "Step", "Step 1 of 6")
    control(page, "Flows").uncheck()
    pixels = control(page, "The landscape; click a patch").screenshot()
    coloured = np.ptp(np.asarray(Image.open(io.BytesIO(pixels)).convert("RGB")), axis=2) > 30
    pies, _ = ndimage.label(coloured)
    # Smaller spots are the coloured fringes of letters.
    assert (np.bincount(pies.ravel())[1:] > 200).sum() == len(nodes)


def test_without_a_scenario_the_bundled_ones_are_offered(viewed):
    page = viewed(None)
    page.get_by_role("button", name=re.compile("^eddies")).click()
    press(page, "Step", "Step 1 of 1000")
    button(page, "Scenarios").click()
    page.get_by_role("button", name=re.compile("^sink")).click()
    expect(page.locator(".moment")).to_contain_text("Time 0 of")


def test_play_at_once_in_two_tabs_with_a_cold_cache_under_load_and_then_sigterm(tab, tmp_path):
    file = tmp_path / "endless.toml"
    file.write_text(ENDLESS.to_toml(), encoding="utf-8")
    arguments = ["-m", "propagule", "view", file, "--no-open", "--port", "0"]
    cold = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with (
        subprocess.Popen([sys.executable, "-c", "while True: pass"]) as load,
        subprocess.Popen([sys.executable, *arguments], env=cold, **pipes) as server,
    ):
        try:
            address = re.search(r"http://127.0.0.1:\d+", server.stdout.readline())[0]
            pages = []
            for _ in range(2):
                pages.append(tab(address))
                button(pages[-1], "Play").click()
            for page in pages:
                # Everything is compiled first.
                page.get_by_text(re.compile(r"Step \d\d+ of")).wait_for(timeout=300_000)
            load.kill()
            press(pages[0], "Reset", "Step 0 of 10000000")
            expect(button(pages[1], "Pause")).to_be_visible()
            pages[0].get_by_role("tab", name="Do they coexist?").click()
            button(pages[0], "Analyse").click()
            expect(button(pages[0], "Cancel")).to_be_visible()
            server.terminate()
            assert (server.wait(), server.stderr.read()) == (143, "")
            expect(pages[1].get_by_role("alert")).to_contain_text("has stopped")
        finally:
            load.kill()
            server.kill()
    assert any((tmp_path / "cache").iterdir())


def test_only_its_own_pages_are_answered(viewed):
    host = urlsplit(viewed(None).url).netloc
    foreign = [{"Host": "example.invalid"}, {"Origin": "http://example.invalid"}]
    for headers, (method, path) in itertools.product(
        [{}, *foreign], [("GET", "/"), ("POST", "/ask/a")]
    ):
        connection = HTTPConnection(host)
        connection.request(method, path, headers=headers)
        assert connection.getresponse().status == (403 if headers else 200)
        connection.close()


def test_in_jupyter_it_is_a_widget_that_needs_the_extra(monkeypatch):
    monkeypatch.setattr(IPython, "get_ipython", lambda: SimpleNamespace(kernel=None))
    widget, sent = pg.view(SCENARIO, seed=1), []
    assert isinstance(widget, ipywidgets.Widget)
    monkeypatch.setattr(widget, "send", sent.append)
    widget._handle_custom_msg({"page": "a", "request": '{"step": 1}'}, [])
    assert json.loads(sent[0]["reply"])["scene"]["moment"] == "Step 1 of 6"

    find = importlib.util.find_spec
    monkeypatch.setattr(
        importlib.util, "find_spec", lambda x: None if x == "anywidget" else find(x)
    )
    with pytest.raises(pg.ScenarioError, match=re.escape('pip install ".[viz]"')):
        pg.view(SCENARIO)


@pytest.mark.parametrize("width", [500, 850])
def test_a_narrow_page_shows_every_column(viewed, width):
    page = viewed(pg.load("three-species").with_values({"species.*.harvest": 0.0123}))
    page.set_viewport_size({"width": width, "height": 700})
    button(page, "Step").click()
    expect(page.locator(".moment")).to_contain_text("Step 1 ")
    hidden = "box => box.scrollWidth - box.clientWidth"
    assert page.locator(".tables .scrolls").evaluate(hidden) == 0
    assert page.locator("html").evaluate(hidden) == 0
