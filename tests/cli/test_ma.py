"""``momentlab ma``."""

import io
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
    assert settings.COV_TYPES == ma.COV_TYPES


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("", {}),
        ("--cov-type nonrobust", {"cov_type": "nonrobust"}),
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


def test_forecasts_residuals_and_criteria_are_those_of_r(r, run):
    expected = r(
        """fit <- arima(lh, c(0, 0, 2), optim.control = list(reltol = 1e-14))
        list(x = lh, criteria = c(AIC(fit), BIC(fit)), resid = resid(fit),
             ahead = predict(fit, 3))"""
    )
    frame, flags = pd.DataFrame({"lh": expected["x"]}), "--order 2 --method ml"
    found = json.loads(run(frame, f"{flags} --forecast 3 --residuals --format json")[1])
    assert [found["aic"], found["bic"]] == pytest.approx(expected["criteria"])
    assert found["residuals"]["row"] == list(range(2, 50))
    assert found["residuals"]["residual"] == pytest.approx(expected["resid"], abs=1e-4)
    assert found["residuals"]["fitted"] == pytest.approx(
        expected["x"] - expected["resid"], abs=1e-4
    )
    assert found["forecast"]["forecast"] == pytest.approx(expected["ahead"]["pred"], abs=1e-4)
    assert found["forecast"]["std_error"] == pytest.approx(expected["ahead"]["se"], abs=1e-4)
    for key, flag in (("forecast", "--forecast 3"), ("residuals", "--residuals")):
        table = pd.read_csv(io.StringIO(run(frame, f"{flags} {flag} --format csv")[1]))
        pd.testing.assert_frame_equal(table, pd.DataFrame(found[key]))


def test_text_shows_the_fit_and_then_each_series_forecast(frame, run):
    out = run(frame, "--columns x y --forecast 2")[1]
    assert out.index("AIC:") < out.index("Forecasts with 95%") < out.index("forecast.y")


def test_an_option_that_does_not_apply_is_reported(frame, run):
    code, _, err = run(frame, "--columns x --method ml --paths 3")
    assert code == 0
    assert "paths was ignored: --method ml simulates nothing" in err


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
        (lambda frame: frame, "--forecast 0", "number of periods"),
        (lambda frame: frame, "--forecast 2 --residuals --format csv", "one table"),
    ],
)
def test_mistakes_exit_with_2_and_one_message(change, flags, message, frame, run):
    code, out, err = run(change(frame), f"--columns x {flags}")
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert message in err
