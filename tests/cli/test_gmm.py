"""``momentlab gmm``."""

import json
import shlex
from typing import get_args

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from momentlab import MomentModel
from momentlab.cli import gmm
from momentlab.cli.main import main
from momentlab.moments.settings import METHODS, CovType

FORMULA = "y ~ x + sex | sex + z1 + z2"


@pytest.fixture
def frame():
    z1, z2, u, v = np.random.default_rng(0).standard_normal((4, 200))
    x = z1 + z2 + u + v
    labels = {"sex": ["f", "m"] * 100, "firm": [f"firm {i // 5}" for i in range(200)]}
    return pd.DataFrame({"y": x + u, "x": x, "z1": z1, "z2": z2} | labels)


@pytest.fixture
def run(tmp_path, capsys):
    def command(frame, flags="", model=FORMULA):
        frame.to_csv(tmp_path / "data.csv", index=False)
        argv = ["gmm", str(tmp_path / "data.csv"), "--model", model, *shlex.split(flags)]
        return main(argv), *capsys.readouterr()

    return command


def test_the_choices_are_the_librarys():
    assert tuple(METHODS) == gmm.METHODS
    assert get_args(CovType) == gmm.COV_TYPES


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("", {}),
        (
            "--method el --block 1 --bias-correct",
            {"method": "el", "block": 1, "bias_correct": True},
        ),
        ("--method cr --gamma -0.5 --block 3", {"method": "cr", "gamma": -0.5, "block": 3}),
        ("--cluster firm --cov-type plain", {"cluster": "firm", "cov_type": "plain"}),
        ("--method cue --starts 3", {"method": "cue", "starts": 3}),
    ],
)
def test_the_command_prints_the_librarys_fit(run, frame, flags, options):
    code, out, err = run(frame, f"{flags} --format json")
    printed, fit = json.loads(out), MomentModel.from_formula(FORMULA, frame).fit(**options)
    assert (code, err) == (0, "")
    assert_allclose(pd.Series(printed["params"]), fit.params)
    assert_allclose(pd.Series(printed["std_errors"]), fit.std_errors)
    assert_allclose(printed["test"]["pvalue"], fit.test.pvalue)


def test_a_gap_is_dropped_from_a_cross_section_and_refused_in_a_dated_series(run, frame):
    frame.loc[50, "x"] = np.nan
    code, out, err = run(frame)
    assert (code, "199" in out, "independent" in out, "Dropped 1" in err) == (0, True, True, True)
    dated = frame.assign(date=pd.date_range("2000-01-01", periods=200, freq="MS"))
    code, _, err = run(dated)
    assert (code, "inside the series" in err) == (2, True)
    assert run(dated, "--block 1")[0] == 0


def test_a_lag_does_not_reach_across_a_dropped_row(run, frame):
    frame.loc[50, "x"] = np.nan
    assert json.loads(run(frame, "--block 1 --format json", "y ~ lag(x)")[1])["nobs"] == 198


@pytest.mark.parametrize(
    ("flags", "model", "message"),
    [
        ("", "y ~ x + sex | z1", "exogenous regressors too"),
        ("", "y ~ x | zz1", "Did you mean 'z1'"),
        ("", "y = x", "formula"),
        ("--block 4 --bias-correct", FORMULA, "--bias-correct does not apply with --block 4"),
        ("--block many", FORMULA, "whole number"),
        ("--block 0", FORMULA, "block must be"),
        ("--cluster sex", FORMULA, "2 clusters"),
        ("--method cr", FORMULA, "needs gamma"),
    ],
)
def test_a_mistake_exits_with_one_message(run, frame, flags, model, message):
    code, out, err = run(frame, flags, model)
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert message in err


@pytest.mark.filterwarnings("ignore::momentlab.MomentlabWarning")
@pytest.mark.parametrize(
    ("flags", "model", "options"),
    [
        ("--method liml --cov-type classical", {}, {"method": "liml", "cov_type": "classical"}),
        ("--weights w --absorb firm,year", {"weights": "w", "absorb": ["firm", "year"]}, {}),
        (
            "--cluster firm,year --method onestep",
            {"cluster": ["firm", "year"]},
            {"method": "onestep"},
        ),
        ("--kernel qs --bandwidth 3.5", {}, {"kernel": "qs", "bandwidth": 3.5}),
        ("--bandwidth newey-west --prewhite", {}, {"bandwidth": "newey-west", "prewhite": True}),
    ],
)
def test_each_keyword_is_a_flag(run, frame, flags, model, options):
    frame = frame.assign(year=[f"y{i % 23}" for i in range(200)], w=1 + np.arange(200) % 3)
    code, out, _ = run(frame, f"{flags} --endogeneity-test --c-test z2 --format json")
    printed, fit = json.loads(out), MomentModel.from_formula(FORMULA, frame, **model).fit(**options)
    assert code == 0
    assert_allclose(list(printed["conf_int"].values()), fit.conf_int(), rtol=1e-7)
    assert_allclose(printed["endogeneity_test"]["pvalue"], fit.endogeneity_test().pvalue, rtol=1e-6)
    assert_allclose(printed["c_test"]["pvalue"], fit.c_test("z2").pvalue, rtol=1e-6)


@pytest.mark.filterwarnings("ignore::momentlab.MomentlabWarning")
def test_a_dynamic_panel_is_the_librarys(run, frame):
    frame, model = frame.assign(year=2001 + np.arange(200) % 5), "y ~ lag(y) + z1"
    flags = "--unit firm --time year --gmm-lags y:2:3 --gmm-lags z2:1 --system --collapse"
    printed = json.loads(run(frame, f"{flags} --c-test levels --format json", model)[1])
    lags = {"y": (2, 3), "z2": (1, None)}
    fit = MomentModel.dynamic_panel(
        model, frame, unit="firm", time="year", gmm_lags=lags, system=True, collapse=True
    ).fit()
    assert_allclose(list(printed["conf_int"].values()), fit.conf_int(), rtol=1e-7)
    assert_allclose(printed["c_test"]["pvalue"], fit.c_test("levels").pvalue)
    assert "C test:" in run(frame, f"{flags} --c-test levels", model)[1]
    assert "--absorb does not apply" in run(frame, f"{flags} --absorb sex", model)[2]
    assert "Give --gmm-lags" in run(frame, "--system")[2]
