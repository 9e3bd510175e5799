import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from support import refused

from propagule.readers import read_draws
from propagule.readers.draw_names import DrawNames

HEADER = "lp__,accept_stat__,a.1.1,a.2.1,b\n"


def stan(rows, *, warm_up=(), adapted=True, chain=0, method="sample", thin=1):
    settings = {"stan_version_major": 2, "method": method, "num_warmup": len(warm_up) * thin}
    settings |= {"save_warmup": int(bool(warm_up)), "thin": thin, "id": chain}
    text = "".join(f"#   {name} = {value} (Default)\n" for name, value in settings.items()) + HEADER
    text += "".join(f"-5,1,{value},0,0\n" for value in warm_up)
    text += "# Adaptation terminated\n# Step size = 0.7\n# 1, 2, 3, 4, 5\n" * adapted
    text += "".join(f"-5,1,{value},{2 * value},3\n" for value in rows)
    return text + "# \n#  Elapsed Time: 0.066 seconds (Warm-up)\n"


@pytest.fixture
def write(tmp_path):
    def written(text, name="fit.csv"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return written


@pytest.mark.parametrize("adapted", [True, False])
@pytest.mark.parametrize("thin", [1, 3])
def test_stans_warm_up_and_own_columns_are_left_out(write, adapted, thin):
    draws = read_draws(write(stan([1.5, 2.5], warm_up=[9, 9, 9], adapted=adapted, thin=thin)))
    assert draws.to_dict("list") == {"a.1.1": [1.5, 2.5], "a.2.1": [3, 5], "b": [3, 3]}
    assert draws.index.tolist() == [(1, 1), (1, 2)]


@pytest.mark.parametrize("pattern", ["fit_*.csv", "fit_[12].csv"])
def test_a_pattern_in_a_folder_with_brackets_in_its_name(write, tmp_path, pattern):
    (tmp_path / "fits [2020]").mkdir()
    for chain in (1, 2):
        write(stan([chain]), f"fits [2020]/fit_{chain}.csv")
    assert read_draws(tmp_path / "fits [2020]" / pattern)["a.1.1"].tolist() == [1, 2]


@pytest.mark.parametrize("numbered", [True, False])
def test_a_file_is_a_chain(write, numbered):
    files = [write(stan([i], chain=i * numbered), f"fit_{i}.csv") for i in range(1, 12)]
    draws = read_draws(files[0].with_name("fit_*.csv"), variables="a")
    assert draws["a.1.1"].to_dict() == {(i, 1): i for i in range(1, 12)}
    assert list(draws) == ["a.1.1", "a.2.1"]
    pd.testing.assert_frame_equal(read_draws(files, variables=["a"]), draws)


def test_the_mean_of_a_variational_fit_is_no_draw(write):
    text = stan([7, 1, 2], adapted=False, method="variational")
    assert read_draws(write(text))["a.1.1"].tolist() == [1, 2]


def test_rs_tables_keep_their_chains_and_their_gaps(write):
    text = '"","lp__","a[1,2]","site",".chain",".iteration",".draw"\n'
    text += '"1",-1,0.5,"x",1,1,1\n"2",-1,NA,"y",2,1,2\n"3",-1,Inf,"y",2,2,3\n'
    draws = read_draws(write(text))
    assert draws.index.tolist() == [(1, 1), (2, 1), (2, 2)]
    assert list(draws) == ["a[1,2]", "site"]
    np.testing.assert_array_equal(draws["a[1,2]"], [0.5, np.nan, np.inf])


def test_arviz_keeps_its_labels(tmp_path):
    values = np.arange(24.0).reshape(2, 3, 2, 2)
    posterior = xr.Dataset(
        {
            "a": (("chain", "draw", "of", "on"), values),
            "b": (("draw", "chain"), values[..., 0, 0].T),
        },
        {"chain": [0, 1], "draw": [0, 1, 2], "of": ["oak", "ash"]},
    )
    groups = {"posterior": posterior, "warmup_posterior": -posterior, "prior": -posterior}
    xr.DataTree.from_dict(groups).to_netcdf(tmp_path / "fit.nc", engine="h5netcdf")
    draws = read_draws(tmp_path / "fit.nc")
    assert list(draws) == ["a[oak,0]", "a[oak,1]", "a[ash,0]", "a[ash,1]", "b"]
    assert draws.loc[(1, 2)].tolist() == [20, 21, 22, 23, 20]
    assert list(read_draws(tmp_path / "fit.nc", variables="a[ash, 1]")) == ["a[ash,1]"]
    xr.DataTree.from_dict({"prior": posterior}).to_netcdf(tmp_path / "prior.nc", engine="h5netcdf")
    with refused("no group 'posterior'"):
        read_draws(tmp_path / "prior.nc")


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (stan([], warm_up=[1, 2]), {}, "only warm-up"),
        (stan([1], method="optimize"), {}, "best fit, not draws"),
        (stan([1, 2]).partition("# \n")[0] + "-5,1,0.", {}, "3 cells where other lines have 5"),
        (stan([1]), {"variables": "aa"}, "no column 'aa'"),
        ("a,b\n1,2\n3,x\n4,5\n", {}, "line 3, column 'b'"),
        ("a,a\n1,2\n", {}, "two columns called 'a'"),
        ("a,.log_weight\n1,2\n", {}, "weighted"),
    ],
)
def test_bad_files_are_refused(write, text, options, message):
    with refused(message):
        read_draws(write(text), **options)


def test_chains_of_two_models_are_refused(write):
    with refused("not chains of one model: only one has 'b'"):
        read_draws([write("a,b\n1,2\n", "1.csv"), write("a\n1\n", "2.csv")])


@given(st.lists(st.integers(1, 11), min_size=1, max_size=2), st.randoms(), st.booleans())
def test_an_array_is_put_together_from_columns_in_any_order(shape, random, dots):
    def name(place):
        counted = [str(index + 1) for index in place]
        return ".".join(["a", *counted]) if dots else f"a[{','.join(counted)}]"

    columns = [name(place) for place in np.ndindex(*shape)]
    arranged = DrawNames(random.sample(columns, len(columns))).array("a")
    assert (arranged.shape, arranged.ravel().tolist()) == (tuple(shape), columns)


def test_stans_spelling_does_not_reach_an_array_that_counts_from_0():
    assert DrawNames(["a[1]", "a[2]"]).column("a.1") == "a[1]"
    assert DrawNames(["a[0]", "a[1]"]).column("a.1") is None


def test_labels_that_are_not_places_keep_the_tables_order():
    columns = ["a[2020,1]", "a[2020,0]", "a[2010,1]", "a[2010,0]"]
    assert DrawNames(columns).array("a").tolist() == [columns[1::-1], columns[:1:-1]]


def test_names_that_r_has_made_valid_are_found():
    names = DrawNames(["a.1.1.", "a.1.2."])
    assert (names.column("a[1,2]"), names.array("a").shape) == ("a.1.2.", (1, 2))


def test_a_last_number_that_was_cut_short_is_no_draw(write):
    text = stan([1]).partition("# \n")[0] + "-5,1,1,2,3.1"
    with refused("ends within line 12"):
        read_draws(write(text))
    assert read_draws(write(text + "e-5\n"))["b"].tolist() == [3, 3.1e-5]


def test_published_files(public_data):
    logistic = read_draws(public_data / "draws/cmdstan_logistic_output_1.csv")
    assert (len(logistic), logistic["beta.1"].mean()) == (100, pytest.approx(1.355995, abs=1e-6))
    several = read_draws(public_data / "draws/cmdstan_multidim_vars.csv")
    assert (len(several), DrawNames(several).array("y_rep").shape) == (20, (5, 4, 3))
    schools = read_draws(public_data / "draws/arviz_centered_eight.nc")
    assert (len(schools), schools["mu"].mean()) == (2000, pytest.approx(4.171372, abs=1e-6))
