"""``momentlab gmm``."""

import json
import shlex

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from momentlab import MomentModel
from momentlab.cli import gmm
from momentlab.cli.main import main
from momentlab.moments.settings import METHODS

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
