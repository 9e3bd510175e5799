"""The same data must read the same however it was saved, and doubt must be named."""

import csv
import io

import numpy as np
import openpyxl
import pytest
from support import refused

import propagule as pg
from propagule.readers import read_connectivity, read_series, read_sites

NAMES = ("Peña", "Olé", "Côte")
SHARES = [[0.1, 0.25, 0], [0, 0.5, 0.125], [0.05, 0, 0.75]]
TABLES = {
    "matrix": [["", *NAMES], *([name, *row] for name, row in zip(NAMES, SHARES, strict=True))],
    "edges": [
        ["from", "to", "share"],
        *([NAMES[i], NAMES[j], x] for (i, j), x in np.ndenumerate(SHARES) if x),
    ],
    "sites": [
        ["site", "lon", "lat", "capacity"],
        *([name, 124.5 + i, -10.25, 20 * (i + 1)] for i, name in enumerate(NAMES)),
    ],
    "series": [["year", "sst"], [1990, 10.5], [1991, 11.25], [1992, -0.5]],
}


def text(rows, delimiter=",", decimal=".", **options):
    stream = io.StringIO()
    cells = [[str(x).replace(".", decimal) if decimal != "." else x for x in row] for row in rows]
    csv.writer(stream, delimiter=delimiter, lineterminator="\n", **options).writerows(cells)
    return stream.getvalue()


def as_r_writes(rows, delimiter):
    """write.table: quoted text, row names, and no header cell above them."""
    if rows[0][0]:
        rows = [["", *rows[0]], *([str(i), *row] for i, row in enumerate(rows[1:], 1))]
    rows = [
        rows[0][1:],
        *([x if isinstance(x, str) else float(x) for x in row] for row in rows[1:]),
    ]
    return text(rows, delimiter, quoting=csv.QUOTE_NONNUMERIC)


def workbook(rows):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for row in [["Survey of 2020"], [], *rows]:
        book.active.append(row)
    book.save(stream)
    return stream.getvalue()


FORMS = {
    "plain": text,
    "BOM": lambda rows: text(rows).encode("utf-8-sig"),
    "UTF-16": lambda rows: text(rows, "\t").replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 without a mark": lambda rows: text(rows).encode("utf-16-be"),
    "Windows-1252": lambda rows: text(rows).encode("cp1252"),
    "CRLF": lambda rows: text(rows).replace("\n", "\r\n"),
    "CR": lambda rows: text(rows).replace("\n", "\r"),
    "no final newline": lambda rows: text(rows).rstrip(),
    "semicolons and decimal commas": lambda rows: text(rows, ";", ","),
    "tabs": lambda rows: text(rows, "\t"),
    "spaces": lambda rows: text(rows, "\t").replace("\t", "   "),
    "a title": lambda rows: "Survey of 2020\n" + text(rows),
    "a padded title": lambda rows: text([["Survey of 2020"] + [""] * (len(rows[0]) - 1), *rows]),
    "comments": lambda rows: "# made by ROMS, v3\n# units: none\n" + text(rows),
    "empty rows": lambda rows: text([[], *rows[:2], [""] * len(rows[0]), *rows[2:], [], []]),
    "a trailing empty column": lambda rows: text([[*row, ""] for row in rows]),
    "an upper-case header": lambda rows: text([[x.upper() for x in rows[0]], *rows[1:]]),
    "stray spaces": lambda rows: text(rows).replace(",", " , "),
    "all quoted": lambda rows: text(rows, quoting=csv.QUOTE_ALL),
    "R, with spaces": lambda rows: as_r_writes(rows, " "),
    "R, with commas": lambda rows: as_r_writes(rows, ","),
    "xlsx": workbook,
}
every_form = pytest.mark.parametrize("form", FORMS)


@every_form
@pytest.mark.parametrize(("table", "sources"), [("matrix", "rows"), ("edges", "from")])
def test_connectivity(saved, form, table, sources):
    found = read_connectivity(saved(FORMS[form](TABLES[table])), sources=sources)
    assert set(found.labels) == set(NAMES)
    assert found.aligned(NAMES, 3).mean().toarray().tolist() == SHARES


@every_form
def test_sites(saved, form):
    sites = read_sites(saved(FORMS[form](TABLES["sites"])))
    assert sites.labels == NAMES
    assert sites.geographic
    assert sites.positions.tolist() == [[124.5, -10.25], [125.5, -10.25], [126.5, -10.25]]
    assert sites.attribute("capacity").tolist() == [20, 40, 60]


@every_form
def test_series(saved, form):
    series = read_series(saved(FORMS[form](TABLES["series"])))
    assert (series.times, series.values.tolist()) == (("1990", "1991", "1992"), [10.5, 11.25, -0.5])


@pytest.mark.parametrize("form", ["BOM", "UTF-16", "CRLF"])
def test_scenarios(saved, form):
    plain = pg.bundled()["eddies"].read_text(encoding="utf-8").replace("fishes", "Peñas")
    content = {
        "BOM": plain.encode("utf-8-sig"),
        "UTF-16": plain.encode("utf-16"),
        "CRLF": plain.replace("\n", "\r\n"),
    }[form]
    assert pg.load(saved(content, "a.toml")) == pg.load(saved(plain, "b.toml"))


@pytest.mark.parametrize("path", [r"C:\Users\me\m.csv", r"data\new.csv", r"C:\temp\b.csv"])
def test_a_windows_path_is_explained(saved, path):
    with refused("line 2.*\n?.*forward slashes"):
        pg.load(saved(f'[dispersal]\nfile = "{path}"\n', "a.toml"))


def test_day_and_month(saved):
    file = saved("date,sst\n01/02/1990,1\n01/03/1990,2\n01/04/1990,3\n")
    with refused("line 2.*'01/02/1990'.*day_first"):
        read_series(file)
    assert read_series(file, day_first=True).times == ("1990-02", "1990-03", "1990-04")
    assert read_series(file, day_first=False).times == ("1990-01-02", "1990-01-03", "1990-01-04")


def test_a_comma_that_may_group_thousands(saved):
    file = saved("year;catch\n1990;1,234\n1991;2,500\n")
    with refused("line 2.*'1,234'.*decimal ="):
        read_series(file)
    assert read_series(file, decimal=",").values.tolist() == [1.234, 2.5]
    assert read_series(file, decimal=".").values.tolist() == [1234, 2500]


def test_a_numeric_first_row(saved):
    file = saved("0,1,2\n1,3,4\n2,5,6\n")
    with refused("labels or values.*header = true"):
        read_connectivity(file, sources="rows", released=20)
    labelled = read_connectivity(file, sources="rows", released=20, header=True, row_labels=True)
    assert (labelled.labels, (20 * labelled.mean()).sum()) == (("1", "2"), pytest.approx(18))
    bare = read_connectivity(file, sources="rows", released=20, header=False, row_labels=False)
    assert (bare.patches, bare.labels) == (3, None)


def test_a_ragged_line_is_named(saved):
    with refused("line 3: 2 cells where other lines have 3"):
        read_sites(saved("site,x,y\na,1,2\nb,1\nc,3,4\n"))
