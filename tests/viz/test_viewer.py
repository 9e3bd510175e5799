"""The viewer, in a real browser."""

import importlib.util
from http.client import HTTPConnection
from types import SimpleNamespace

import IPython
import ipywidgets
import pytest
from playwright.sync_api import expect
from solara.server import telemetry

import propagule as pg

NAMES = ["<b>x</b>", "$a_$"]
SCENARIO = pg.load("eddies").with_values(
    {
        "species": [
            pg.Species(NAMES[0], fecundity=0.3, mortality=0.1, spawning=(0, 30), initial=5),
            pg.Species(NAMES[1], fecundity=0.2, mortality=0.1, spawning=(30, 60), initial=5),
        ],
        "steps": 6,
    }
)


@pytest.fixture(scope="module")
def address(viewer, tmp_path_factory):
    file = tmp_path_factory.mktemp("viewer") / "odd-names.toml"
    file.write_text(SCENARIO.to_toml(), encoding="utf-8")
    return viewer(file)


def press(page, button, moment):
    page.get_by_role("button", name=button, exact=True).click()
    expect(page.locator(".moment")).to_have_text(moment)


def enter(page, field, text):
    page.get_by_label(field, exact=True).fill(text)
    page.get_by_label(field, exact=True).press("Enter")


def assert_shown(page, abundance):
    for row, value in enumerate(abundance.squeeze().to_numpy()):
        cells = page.locator("#numbers tbody tr").nth(row).locator("th, td")
        expect(cells.nth(0)).to_have_text(NAMES[row])
        expect(cells.nth(1)).to_have_text(f"{value:.6g}")


def test_the_numbers_shown_are_those_of_a_run(tab, address):
    page, result = tab(address), pg.run(SCENARIO, seed=1)
    for step in (1, 2, 3):
        press(page, "Step", f"Step {step} of 6")
        assert_shown(page, result.total.sel(time=step))
    press(page, "Back", "Step 2 of 6")
    assert_shown(page, result.total.sel(time=2))

    enter(page, "dispersal.drift", "20")
    expect(page.locator(".moment")).to_have_text("Step 0 of 6")
    press(page, "Step", "Step 1 of 6")
    changed = pg.run(SCENARIO.with_values({"dispersal.drift": 20}), seed=1)
    assert_shown(page, changed.total.sel(time=1))

    page.get_by_alt_text("The landscape; click a patch").click()
    chosen = page.get_by_label("patch", exact=True)
    expect(chosen).not_to_have_value("all patches")
    assert_shown(page, changed.abundance.sel(time=1, patch=int(chosen.input_value())))

    with page.expect_download() as download:
        page.get_by_role("button", name="Scenario").click()
    assert pg.load(download.value.path()).dispersal.drift == 20
    with page.expect_download() as download:
        page.get_by_role("button", name="Result").click()
    saved = pg.load_result(download.value.path())
    assert saved.total.to_numpy() == pytest.approx(changed.total.sel(time=[0, 1]).to_numpy())


def test_a_bad_value_is_explained_and_tabs_keep_apart(tab, address):
    page, other = tab(address), tab(address)
    enter(page, "dispersal.spread", "-1")
    expect(page.get_by_text("dispersal.spread: ")).to_be_visible()
    for phase in ("spawn", "disperse", "die"):
        press(page, "Phase", f"Step 1 of 6, after {phase}")
    page.get_by_role("button", name="Play").click()
    expect(page.locator(".moment")).to_have_text("Step 6 of 6")
    assert_shown(page, pg.run(SCENARIO, seed=1).total.sel(time=6))
    press(other, "Step", "Step 1 of 6")
    press(page, "Reset", "Step 0 of 6")


def test_individuals_are_listed(tab, address):
    page = tab(address)
    page.get_by_label("population", exact=True).click()
    page.get_by_role("option", name="individuals").click()
    expect(page.get_by_label("population", exact=True)).to_have_value("individuals")
    press(page, "Step", "Step 1 of 6")
    result = pg.run(SCENARIO.with_values({"population": "individuals"}), seed=1, engine="agents")
    assert_shown(page, result.total.sel(time=1))
    page.get_by_alt_text("The landscape; click a patch").click()
    expect(page.locator("#individuals")).to_contain_text("natal patch")


@pytest.mark.parametrize(
    ("headers", "status"),
    [({}, 200), ({"Host": "example.invalid"}, 403), ({"Origin": "http://example.invalid"}, 403)],
)
def test_only_its_own_pages_are_answered(address, headers, status):
    connection = HTTPConnection(address.removeprefix("http://"))
    connection.request("GET", "/", headers=headers)
    assert connection.getresponse().status == status
    connection.close()


def test_without_the_extra_the_install_command_is_printed(command, monkeypatch):
    find = importlib.util.find_spec
    monkeypatch.setattr(importlib.util, "find_spec", lambda x: None if x == "solara" else find(x))
    assert 'pip install ".[viz]"' in command("view", "eddies", status=2)


def test_in_jupyter_it_is_a_widget_that_reports_to_nobody(monkeypatch):
    reports = []
    monkeypatch.setattr(telemetry, "track", lambda *x, **_: reports.append(x))
    monkeypatch.setattr(IPython, "get_ipython", lambda: SimpleNamespace(kernel=None))
    page = pg.view(SCENARIO, seed=1)
    assert isinstance(page, ipywidgets.Widget) and page.children
    assert reports == []
