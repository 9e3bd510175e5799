from PIL import Image
from playwright.sync_api import expect

import propagule as pg


def test_a_page_steps_with_no_server(tab, tmp_path):
    title = "<script>alert(1)</script> $a_$"
    scenario = pg.load("eddies").with_values({"steps": 2, "description": title})
    pg.animate(scenario, tmp_path / "reef.html", seed=1)
    page = tab((tmp_path / "reef.html").as_uri())
    expect(page.get_by_text(title).first).to_be_visible()
    first = page.locator("img").get_attribute("src")
    page.get_by_role("button", name="Step").click()
    expect(page.locator("img")).not_to_have_attribute("src", first)
    page.get_by_role("button", name="Back").click()
    expect(page.locator("img")).to_have_attribute("src", first)


def test_a_gif_has_the_start_and_each_frame(command):
    command("animate", "source-sink", "--frames", "3", "--out", "sink.gif")
    with Image.open("sink.gif") as gif:
        assert gif.n_frames == 4


def test_another_format_is_refused(command):
    assert ".gif" in command("animate", "eddies", "--out", "film.mp4", status=2)
