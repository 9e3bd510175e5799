import pytest
from support import both_engines, one_species, refused

import propagule as pg
from propagule.readers import read_series

MONTHS = "Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec"
VALUES = {(year, month): year - 1990 + month / 4 for year in (1990, 1991) for month in range(1, 13)}


def long(header, pattern):
    return "\n".join([header, *(pattern.format(*when, x) for when, x in VALUES.items())])


LAYOUTS = {
    "ISO": long("time,sst", "{}-{:02}-15T00:00:00Z,{}"),
    "day first": long("date,sst", "15/{1:02}/{0},{2}"),
    "month first": long("date,sst", "{1}/15/{0},{2}"),
    "compact": long("date,sst", "{}{:02},{}"),
    "year and month": long("year,month,sst", "{},{},{}"),
    "wide": f"Year,{MONTHS}\n"
    + "\n".join(
        ",".join(map(str, [y, *(VALUES[y, m] for m in range(1, 13))])) for y in (1991, 1990)
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_months_are_averaged_to_years(saved, layout):
    file = saved(LAYOUTS[layout])
    assert read_series(file).values.tolist() == list(VALUES.values())
    years = read_series(file, average="year")
    assert (years.times, years.values) == (("1990", "1991"), pytest.approx([1.625, 2.625]))


def test_a_group_and_a_column_are_chosen(saved):
    file = saved("year,group,catch,error\n1,a,5,0.1\n1,b,6,0.2\n2,a,7,0.3\n2,b,8,0.4\n")
    with refused('column = "catch"'):
        read_series(file)
    with refused("second time.*where"):
        read_series(file, column="catch")
    assert read_series(file, column="catch", where={"group": "b"}).values.tolist() == [6, 8]


@pytest.mark.parametrize("row", ["", "1991,NA\n", "1991,\n"])
def test_gaps_are_named(saved, row):
    file = saved(f"year,sst\n1990,1\n{row}1992,3\n1993,5\n")
    with refused("no value for '1991'.*interpolate"):
        read_series(file)
    assert read_series(file, missing="interpolate").values.tolist() == [1, 2, 3, 5]
    assert read_series(file, start=1992).values.tolist() == [3, 5]


@pytest.mark.parametrize("marker", [999.99, -999, -99.9, -9999])
def test_sentinels_are_never_numbers(saved, marker):
    file = saved(f"year,sst\n1990,1\n1991,{marker}\n1992,3\n")
    with refused(rf"line 3.*sentinels = \[{marker}\]"):
        read_series(file)
    assert read_series(file, sentinels=[marker], missing="skip").values.tolist() == [1, 3]


@both_engines
def test_a_short_series_must_be_cycled_or_resampled(saved, engine):
    file = saved("year,r\n1990,2\n1991,0.25\n")
    with refused("2 values, but the run needs 3"):
        one_species(steps=3, fecundity=pg.Series(file=file))
    result = pg.run(
        one_species(steps=3, fecundity=pg.Series(file=file, order="cycle")), engine=engine
    )
    assert result.total.values.ravel().tolist() == [10, 20, 5, 10]
