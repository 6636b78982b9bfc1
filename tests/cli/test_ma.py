"""``momentlab ma``."""

import json

import numpy as np
import pandas as pd
import pytest

from momentlab.cli import ma
from momentlab.cli.main import main
from momentlab.moving_average import MovingAverage, settings


@pytest.fixture
def frame():
    u = np.random.default_rng(0).standard_normal((201, 2))
    return pd.DataFrame(u[1:] + 0.5 * u[:-1], columns=["x", "y"])


@pytest.fixture
def run(tmp_path, capsys):
    def command(frame, flags):
        frame.to_csv(tmp_path / "data.csv", index=False)
        return main(["ma", str(tmp_path / "data.csv"), *flags.split()]), *capsys.readouterr()

    return command


def test_the_choices_are_the_librarys():
    assert (tuple(settings.METHODS), settings.WEIGHTS) == (ma.METHODS, ma.WEIGHTS)


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("", {}),
        *((f"--method {method}", {"method": method}) for method in ma.METHODS[1:]),
        (
            "--lags 5 --weight opg --paths 3 --pooled --seed 4",
            {"lags": 5, "weight": "opg", "paths": 3, "pooled": True, "seed": 4},
        ),
    ],
)
def test_json_is_the_librarys_fit(flags, options, frame, run):
    code, out, _ = run(frame, f"--columns x --order 1 --format json {flags}")
    expected, found = MovingAverage(frame["x"]).fit(**options), json.loads(out)
    assert (code, found["nobs"], found["converged"], found["warnings"]) == (0, 200, True, [])
    assert found["params"] == pytest.approx(dict(expected.params), abs=1e-6)
    assert found["std_errors"] == pytest.approx(dict(expected.std_errors), abs=1e-6)


def test_several_columns_make_a_vector_model(frame, run):
    code, out, _ = run(frame, "--columns x y --method ml")
    assert code == 0
    assert "(x, y)[t] = const + e[t] + ma.L1 e[t-1]" in out
    assert "ma.L1.x.y" in out


def test_an_over_differenced_series_is_trimmed_fitted_and_flagged(frame, run):
    code, out, err = run(frame.diff(), "--columns x --order 2 --method ml --format json")
    found = json.loads(out)
    assert (code, found["nobs"], found["on_boundary"]) == (0, 199, True)
    assert "invertibility boundary" in err


@pytest.mark.parametrize(
    ("change", "flags", "message"),
    [
        (lambda frame: frame.assign(x=1.5), "", "constant"),
        (lambda frame: frame.assign(x=frame["x"].where(frame.index != 50)), "", "row 52"),
        (lambda frame: frame[:12], "--lags 8", "too few"),
        (lambda frame: frame, "--order 3 --lags 2", "cannot identify"),
        (lambda frame: frame, "--order 0", "order must be"),
        (lambda frame: frame, "--lags many", "whole number, or auto"),
    ],
)
def test_mistakes_exit_with_2_and_one_message(change, flags, message, frame, run):
    code, out, err = run(change(frame), f"--columns x {flags}")
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert message in err
