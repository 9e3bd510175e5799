import pandas as pd
import pytest
from PIL import Image
from support import refused

import propagule as pg
from propagule.figures import chesson_1985
from propagule.figures.reproducing import FIGURES

# The claims that our runs do not bear out, which docs/validation.md explains.
DIFFERENCES = {
    "berkley2010-1": ["0.5332"],
    "berkley2010-2": ["75%"],
    "berkley2010-3": ["Above 25 days"],
}


@pytest.mark.parametrize("name", FIGURES)
def test_each_figure_in_quick_mode(name, tmp_path):
    claims = pg.reproduce(name, out=tmp_path, quick=True)
    differing, known = claims[~claims["agrees"]], DIFFERENCES.get(name, [])
    assert len(claims) > 0
    assert len(differing) == len(known), differing.to_dict("records")
    assert all(x in claim for x, claim in zip(known, differing["paper"], strict=True))
    data = pd.read_csv(tmp_path / f"{name}.csv")
    assert len(data) > 0
    assert data[["series", "x", "y"]].notna().all(axis=None)
    assert Image.open(tmp_path / f"{name}.png").width > 800
    assert (tmp_path / "report.html").read_text(encoding="utf-8").count(">differs<") == len(known)


def test_a_wrong_formula_is_reported_as_a_difference(tmp_path, monkeypatch):
    right = pg.theory.patchy_share
    monkeypatch.setattr(chesson_1985.theory, "patchy_share", lambda **x: 0.95 * right(**x))
    claims = pg.reproduce("chesson1985-shares", out=tmp_path, quick=True)
    assert claims["agrees"].tolist() == [False, True, True]


def test_the_command(command, tmp_path):
    printed = command(
        "reproduce", "chesson1986-14.1", "berkley2010-1", "--out", "new/folder", "--quick"
    )
    assert "berkley2010-1. The paper: The spatial variance" in printed
    assert len(list((tmp_path / "new" / "folder").glob("*.png"))) == 2


def test_bad_input(tmp_path):
    with refused("no figure 'holt2003-99'.*holt2003-9"):
        pg.reproduce("holt2003-99", out=tmp_path)
    (tmp_path / "file").touch()
    with refused("cannot make the folder"):
        pg.reproduce(out=tmp_path / "file")
