"""Fixed parameters, statistics that change their argument, and shocks drawn in advance."""

import numpy as np
import pandas as pd
import pytest
from support.simulators import SAMPLE, autoregression, normal, normal_model

from momentlab import DataWarning, IndirectInference, InputError

QUICK = {"paths": 4, "draws": 30}
SHOCKS = np.random.default_rng(5).standard_normal(200)


def test_a_fixed_parameter_is_a_constant_of_the_simulator():
    def simulate(params, rng):
        mu, shift, sigma = params
        assert shift == params["shift"] == 0.5
        return normal([mu + shift, sigma], rng)

    start = {"mu": 0, "shift": 9, "sigma": 1}
    model = normal_model(simulate, start=start, fixed={"shift": 0.5})
    fit = model.fit(starts=[[1, 9, 2]], **QUICK)
    written_in = normal_model(lambda params, rng: normal([params[0] + 0.5, params[1]], rng))
    assert fit.to_frame().equals(written_in.fit(**QUICK).to_frame())
    assert (fit.fixed, fit.to_dict()["fixed"], fit.failed_calls) == ({"shift": 0.5},) * 2 + (0,)
    assert "shift = 0.5" in str(fit)
    assert "We fixed shift = 0.5" in fit.explain()


def test_only_free_parameters_need_statistics():
    fit = normal_model(statistic=np.mean, fixed={"sigma": 2}).fit()
    assert fit.std_errors.to_dict() == pytest.approx({"mu": 2 * (1.1 / 200) ** 0.5}, rel=0.15)


@pytest.mark.parametrize(
    ("fixed", "message"),
    [
        ({"sigm": 1}, "Did you mean 'sigma'"),
        ({"sigma": -1}, "outside its bounds"),
        ({"sigma": np.nan}, "finite number"),
        ({"mu": 0, "sigma": 1}, "Every parameter"),
        (["sigma"], "must map"),
    ],
)
def test_faulty_fixed_values_are_refused(fixed, message):
    with pytest.raises(InputError, match=message):
        normal_model(fixed=fixed)


@pytest.mark.parametrize("kind", [np.array, pd.Series])
@pytest.mark.parametrize("options", [{}, {"block": 1}])
def test_a_statistic_changes_neither_the_data_nor_shared_regressors(kind, options):
    def in_place(data):
        y, x = data
        y -= 1
        x *= 2
        return (y + x).mean()

    def fit(statistic):
        model = IndirectInference(
            lambda params, rng: (kind(normal([params[0], 2], rng)), x), statistic, (y, x), start=[0]
        )
        return model.fit(**options, **QUICK).to_frame()

    y, x = kind(SAMPLE.copy()), kind(SHOCKS.copy())
    np.testing.assert_allclose(fit(in_place), fit(lambda d: (d[0] - 1 + 2 * d[1]).mean()))
    np.testing.assert_array_equal([y, x], [SAMPLE, SHOCKS])


def test_the_bootstrap_uses_the_data_as_they_were_given():
    data = SAMPLE.copy()
    model = normal_model(data=data)
    data *= 10
    assert model.fit(block=1, **QUICK).cov.equals(normal_model().fit(block=1, **QUICK).cov)


@pytest.mark.parametrize("share", [1e-4, 0.1])
@pytest.mark.parametrize("options", [{}, {"block": 1}])
def test_shocks_drawn_mostly_in_advance_are_reported(share, options):
    def simulate(params, rng):
        return params[0] + params[1] * (SHOCKS + share * rng.standard_normal(200))

    model = normal_model(simulate, lambda y: {"mean": y.mean(), "sd": y.std()})
    with pytest.warns(DataWarning, match="implausibly little in mean, sd"):
        model.fit(**options, **QUICK)


def test_a_series_of_shocks_drawn_in_advance_is_reported():
    model = IndirectInference(
        lambda params, rng: autoregression(params[0], SHOCKS + 0.05 * rng.standard_normal(200)),
        lambda y: y[1:] @ y[:-1] / (y @ y),
        autoregression(0.5, SAMPLE - 1),
        start=[0],
        bounds=[(-0.99, 0.99)],
    )
    with pytest.warns(DataWarning, match="implausibly little"):
        model.fit(**QUICK)


def test_a_fixed_trend_is_not_taken_for_shocks():
    time = np.linspace(0, 30, 200)

    def simulate(params, rng):
        return params[0] + params[1] * time + rng.standard_normal(200)

    data = simulate([1, 1], np.random.default_rng(0))
    model = IndirectInference(simulate, lambda y: np.polyfit(time, y, 1), data, start=[0, 0])
    assert model.fit(**QUICK).warnings == ()
