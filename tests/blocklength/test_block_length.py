import importlib
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from momentlab import BackendError, DataWarning, InputError, block_length
from momentlab.blocklength import r_np
from momentlab.blocklength.native import native_lengths
from momentlab.blocklength.r_installation import RInstallation
from momentlab.studies.crudu.r_stream import arima_sim, burn_in, normals

# np::b.star 0.60-20 with round = FALSE, on R's set.seed(seed); arima.sim(list(ar, ma), n).
REFERENCE = pd.read_csv(Path(__file__).with_name("np_b_star.csv"), dtype={"ar": str, "ma": str})


def series(seed, n, ar=(), ma=(), count=1):
    return arima_sim(normals(range(seed, seed + count), n + burn_in(ar, ma)), n, ar, ma)[0]


@pytest.fixture
def without_np(monkeypatch):
    monkeypatch.setattr(r_np, "_connect", lambda: "rpy2 is not installed")


def test_native_code_matches_the_frozen_np_output():
    assert len(REFERENCE) == 144
    for row in REFERENCE.fillna("").itertuples():
        ar, ma = ([float(c) for c in text.replace(";", " ").split()] for text in (row.ar, row.ma))
        x = series(row.seed, row.n, ar, ma)[0]
        assert_allclose(x[[0, -1]], [row.first, row.last], rtol=0, atol=1e-12)
        found = block_length(x, backend="native").to_frame().iloc[0]
        assert_allclose(found, [row.stationary, row.circular], rtol=0, atol=1e-9)


def test_a_long_ar1_approaches_the_closed_form():
    n, rho = 100_000, 0.5
    found = block_length(series(1, n, [rho], count=4).T, backend="native").circular.mean()
    assert_allclose(found, (1.5 * n * (2 * rho / (1 - rho**2)) ** 2) ** (1 / 3), rtol=0.05)


@given(st.integers(1, 10**6), st.integers(9, 200), st.integers(-200, 200), st.floats(-1e4, 1e4))
def test_units_level_and_direction_do_not_matter(seed, n, exponent, level):
    x = series(seed, n, [0.6])[0]
    lengths = block_length(np.c_[x, -(x[::-1] + level) * 10.0**exponent], backend="native")
    assert_allclose(*lengths.to_frame().to_numpy(), rtol=1e-6, atol=1e-6)


@pytest.mark.parametrize(
    "kind",
    [
        np.asarray,
        np.ma.masked_invalid,
        pd.DataFrame,
        lambda x: pd.DataFrame(x).astype("Float64"),
        lambda x: pl.DataFrame(x).fill_nan(None),
        lambda x: pl.DataFrame(x).lazy(),
    ],
)
def test_missing_ends_are_trimmed_from_any_kind_of_frame(kind):
    x = series(1, 60, [0.6], count=2).T.copy()
    expected = block_length(x[2:-1], backend="native").to_frame()
    x[:2, 0] = x[-1, 1] = np.nan
    with pytest.warns(DataWarning, match="2 of 60 rows at the start and 1 at the end"):
        found = block_length(kind(x), backend="native")
    assert (found.nobs, len(found.to_dict()["warnings"])) == (57, 1)
    assert_allclose(found.to_frame(), expected, rtol=0)


def test_polars_keeps_its_names():
    x = series(1, 60)[0]
    assert list(block_length(pl.Series("gdp", x), backend="native").circular.index) == ["gdp"]


@pytest.mark.parametrize("rows", [[*range(30), *range(33, 60)], [1, 0, *range(2, 60)]])
def test_dates_with_a_gap_or_out_of_order_get_a_warning(rows):
    x = pd.Series(series(1, 60)[0], pd.period_range("2000Q1", periods=60, freq="Q"))
    assert block_length(x, backend="native").warnings == ()
    with pytest.warns(DataWarning, match="dates in the index"):
        assert block_length(x.iloc[rows], backend="native").nobs == len(rows)


def test_arch_mostly_agrees_on_long_series():
    x = series(1, 256, [0.8], count=200).T
    ours, theirs = (block_length(x, backend=name).circular for name in ("native", "arch"))
    assert 0.88 < np.isclose(ours, theirs).mean() < 1


@pytest.mark.parametrize("backend", ["native", "arch", "np"])
@pytest.mark.parametrize(
    ("data", "message"),
    [
        (pd.DataFrame({"a": np.arange(30.0), "flat": 0.1}), "'flat' is constant"),
        (np.zeros(30), "constant"),
        (np.arange(8.0), "at least 9 observations, not 8"),
        (np.r_[np.arange(30.0), np.nan, 1], "missing value at position 30"),
        (np.r_[np.arange(30.0), np.inf], "infinite value"),
        (np.full(30, np.nan), "No row"),
        (np.zeros((30, 2, 2)), "vector or matrix"),
        (pd.DataFrame({"a": np.arange(30.0), "text": "x"}), "'text'"),
    ],
)
def test_unusable_series_are_errors(backend, data, message):
    with pytest.raises(InputError, match=message):
        block_length(data, backend=backend)


@pytest.mark.parametrize("n", range(9, 14))
def test_arch_on_the_shortest_series_gives_numbers_or_an_error(n):
    x = series(1, n, count=50).T
    if n < 11:
        with pytest.raises(InputError, match="arch backend needs"):
            block_length(x, backend="arch")
    else:
        assert np.isfinite(block_length(x, backend="arch").circular).all()


@pytest.mark.usefixtures("without_np")
def test_without_np_auto_is_native_and_np_says_how_to_install():
    x = series(1, 50)[0]
    assert block_length(x).backend == "native"
    with pytest.raises(BackendError, match=r"rpy2 is not installed.*make r"):
        block_length(x, backend="np")


def test_an_rpy2_that_fails_to_import_counts_as_no_r(monkeypatch):
    def broken(name):
        raise OSError("undefined symbol: R_getVar")

    monkeypatch.delitem(sys.modules, "rpy2.robjects", raising=False)
    monkeypatch.setattr(os, "environ", os.environ.copy())
    monkeypatch.setattr(r_np, "find_r", lambda: RInstallation("/R", "4.2.2", (), "/R/np"))
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: object())
    monkeypatch.setattr(importlib, "import_module", broken)
    assert "R_getVar" in r_np._connect.__wrapped__()


def test_starting_r_leaves_the_library_path_of_child_processes_alone(r):
    assert r.robjects
    code = (
        "import os; from momentlab.blocklength import r_np; path = os.getenv('LD_LIBRARY_PATH'); "
        "r_np.import_robjects(); "
        "print('R_HOME' in os.environ, path == os.getenv('LD_LIBRARY_PATH'))"
    )
    environment = {name: value for name, value in os.environ.items() if not name.startswith("R_")}
    printed = subprocess.check_output([sys.executable, "-c", code], env=environment, text=True)
    assert printed.split() == ["True", "True"]


def test_disagreement_with_np_is_an_error(monkeypatch):
    monkeypatch.setattr(r_np, "np_lengths", lambda x: native_lengths(x) + 1e-5)
    with pytest.raises(BackendError, match="for column 'x'"):
        block_length(series(1, 50)[0], backend="np")


def test_the_bridge_keeps_series_apart_across_batches(r, monkeypatch):
    """Needs no np: a stand-in with b.star's shapes returns each series' first and last value."""
    monkeypatch.setattr(r_np, "_connect", lambda: r.robjects)
    stand_in = "(function(m, round) cbind(m[1, ], m[n, ]))"
    monkeypatch.setattr(r_np, "_B_STAR", r_np._B_STAR.replace("np::b.star", stand_in))
    x = series(1, 12, count=600)
    assert_allclose(r_np.np_lengths(x), x[:, [0, -1]], rtol=0)


@pytest.mark.np
@pytest.mark.parametrize("n", [9, 16, 256])
def test_live_np_agrees(n):
    if reason := r_np.missing():
        pytest.skip(reason)
    x = series(1, n, [0.7, 0.2], count=300).T
    theirs = block_length(x)
    assert theirs.backend == "np"
    assert_allclose(theirs.to_frame(), block_length(x, backend="native").to_frame(), atol=1e-9)
