"""Hard searches, and the warnings of unreliable fits."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.simulators import (
    REGRESSORS,
    SAMPLE,
    cross_products,
    moments,
    normal,
    normal_model,
    probit,
)

from momentlab import (
    BoundaryWarning,
    ConvergenceWarning,
    DataWarning,
    EstimationError,
    IdentificationWarning,
    IndirectInference,
    MomentlabWarning,
    SpecificationWarning,
)

CHOICES = probit([0.3, 0.8, -0.5], np.random.default_rng(1))


@pytest.fixture(scope="module")
def usual():
    return normal_model().fit()


def assert_same(fit, usual, units=1, tolerance=0.02):
    assert (abs(fit.params / units - usual.params) < tolerance * usual.bse).all()
    np.testing.assert_allclose(fit.bse / units, usual.bse, rtol=tolerance)


def warned(model, **options):
    """The fit, and the classes of its warnings."""
    with pytest.warns(MomentlabWarning) as caught:
        fit = model.fit(**options)
    assert fit.warnings == tuple(str(warning.message) for warning in caught)
    return fit, {warning.category for warning in caught}


@pytest.mark.parametrize("start", [(1000, 1e-3), (-50, 1e4), (0, 0)])
def test_a_poor_start_does_not_matter(usual, start):
    assert_same(normal_model(start=start, names=["mu", "sigma"]).fit(), usual)


@settings(max_examples=6)
@given(powers=st.lists(st.integers(-9, 9), min_size=5, max_size=5))
def test_units_do_not_matter(usual, powers):
    units, scales = np.split(10.0 ** np.array(powers), [2])
    model = normal_model(
        lambda params, rng: normal(params / units, rng),
        lambda y: scales * [*moments(y).values()],
        start={"mu": 0, "sigma": 1},
    )
    assert_same(model.fit(), usual, units)


def test_the_calls_are_few_and_are_counted_and_keep_to_the_bounds():
    seen = []

    def simulate(params, rng):
        seen.append(params["sigma"])
        return normal(params, rng)

    fit = normal_model(simulate, bounds={"sigma": (1, 1.9)}).fit()
    assert fit.calls == len(seen) < 900
    assert (min(seen), max(seen)) == (1, 1.9)


@pytest.mark.parametrize("start", [(10, 0, 0), (-30, 1, 1)])
def test_a_step_function_is_searched_from_a_plateau(start):
    near, far = (
        IndirectInference(probit, cross_products, CHOICES, start=x).fit()
        for x in ((0, 0, 0), start)
    )
    assert_same(far, near, tolerance=0.15)


def test_a_local_minimum_is_left_or_else_reported():
    def wave(params, rng):
        return np.sin(params[0] * np.linspace(0, 3, 200)) + 0.3 * rng.standard_normal(200)

    def means(y):
        return y.reshape(10, -1).mean(axis=1)

    y = wave([6], np.random.default_rng(1))
    model = IndirectInference(wave, means, y, start=[1], bounds=[(0, 10)])
    fit = model.fit()
    assert fit.params.iloc[0] == pytest.approx(6, abs=0.1)
    assert "another was used" in str(fit)
    assert SpecificationWarning in warned(model, restarts=0)[1]


def test_a_start_without_noise_or_slope_is_left():
    model = IndirectInference(lambda s, rng: normal([0, s[0]], rng), np.var, SAMPLE, start=[0])
    assert abs(model.fit().params.iloc[0]) == pytest.approx(SAMPLE.std(), rel=0.05)


def failing(where, how="raise"):
    def simulate(params, rng):
        if where(params) and how == "raise":
            raise ValueError("no equilibrium")
        return normal(params, rng) * (np.nan if where(params) else 1)

    return simulate


@pytest.mark.parametrize("how", ["raise", "nan"])
def test_failures_away_from_the_estimate_are_only_noted(usual, how):
    simulate = failing(lambda params: params["sigma"] > 1.95, how)
    fit = normal_model(simulate, start={"mu": 0, "sigma": 0.1}).fit()
    assert_same(fit, usual)
    assert fit.failed_calls > 0
    assert ("no equilibrium" if how == "raise" else "mean is not finite") in str(fit)


def test_failures_that_hold_the_search_back_are_reported():
    fit, kinds = warned(normal_model(failing(lambda params: params["sigma"] > 1.5)))
    assert {BoundaryWarning, ConvergenceWarning} <= kinds
    assert not fit.converged
    assert fit.params["sigma"] == pytest.approx(1.5, abs=0.01)
    assert fit.params["mu"] == pytest.approx(SAMPLE.mean(), abs=0.15)


def test_samples_that_fail_at_random_are_left_out():
    def simulate(params, rng):
        return normal(params, rng) * (np.nan if rng.random() < 0.15 else 1)

    with pytest.warns(DataWarning, match=r"\d+ of 200 simulations at the estimate failed"):
        fit = normal_model(simulate).fit()
    np.testing.assert_allclose(fit.params, [SAMPLE.mean(), SAMPLE.std()], atol=0.1)


def test_a_point_where_most_samples_fail_is_avoided():
    def simulate(params, rng):
        y = normal(params, rng)
        return y * np.nan if params["sigma"] > 1.5 and rng.random() < 0.8 else y

    fit, kinds = warned(normal_model(simulate), restarts=0, draws=30)
    assert BoundaryWarning in kinds
    assert fit.params["sigma"] <= 1.5


def test_an_estimate_on_a_bound_is_reported():
    with pytest.warns(BoundaryWarning, match="of mu is on a bound"):
        fit = normal_model(bounds={"mu": (None, 0.5), "sigma": (0, None)}).fit()
    assert fit.on_boundary
    assert fit.converged
    assert fit.params["mu"] == 0.5


@pytest.mark.parametrize(
    ("combine", "lost"),
    [
        (lambda mu, sigma, c: (mu, sigma), ["c"]),
        (lambda mu, sigma, c: (mu + c, sigma), ["mu", "c"]),
        (lambda mu, sigma, c: (mu, sigma * c), ["sigma", "c"]),
    ],
)
def test_unidentified_parameters_are_named_and_the_rest_keep_their_errors(usual, combine, lost):
    start = {"mu": 0, "sigma": 1, "c": 3}
    model = normal_model(lambda params, rng: normal(combine(*params), rng), start=start)
    with pytest.warns(IdentificationWarning, match=f"do not identify {', '.join(lost)}:"):
        fit = model.fit(restarts=0)
    errors = fit.bse.dropna()
    assert set(errors.index) == set(start) - set(lost)
    np.testing.assert_allclose(errors, usual.bse[errors.index], rtol=0.05)
    assert fit.test.df == 1


def test_a_scale_is_not_identified_by_the_noise_of_averages():
    with pytest.warns(IdentificationWarning, match="do not identify sigma:"):
        fit = normal_model(statistic=lambda y: [y[:100].mean(), y[100:].mean()]).fit(restarts=0)
    assert fit.params["sigma"] == 1


def test_a_weight_that_ignores_a_statistic_loses_its_parameter():
    with pytest.warns(IdentificationWarning, match="do not identify mu:"):
        normal_model().fit(weight=np.diag([0, 1, 1]), cov="simulated", restarts=0)


def test_the_scale_of_a_probit_is_not_identified():
    def scaled(params, rng):
        return probit(params[:3] / params[3], rng)

    def statistic(y):
        return cross_products(y), REGRESSORS[:, 1] ** 2 @ y

    model = IndirectInference(scaled, statistic, CHOICES, start=[0, 0, 0, 1])
    assert IdentificationWarning in warned(model, restarts=0)[1]


def test_a_response_that_flattens_within_the_interval_is_weak():
    def simulate(params, rng):
        return normal([np.tanh(params[0]), 1], rng)

    y = SAMPLE - SAMPLE.mean()
    assert IndirectInference(simulate, np.mean, y + 0.3, start=[0]).fit().warnings == ()
    with pytest.warns(IdentificationWarning, match="theta1 only weakly"):
        IndirectInference(simulate, np.mean, y + 0.96, start=[0]).fit(paths=100)


def test_a_statistic_that_the_model_cannot_produce_is_reported():
    def simulate(params, rng):
        return normal([1 - params[0] ** 2, 1], rng)

    fit, kinds = warned(IndirectInference(simulate, np.mean, SAMPLE + 1, start=[0.5]))
    assert SpecificationWarning in kinds
    assert "stat1 is missed by" in str(fit.warnings)


def test_a_false_model_is_rejected_and_its_worst_statistic_named():
    def statistic(y):
        return moments(y) | {"trend": y[100:].mean() - y[:100].mean()}

    with pytest.warns(SpecificationWarning, match="rejects the model .* trend is missed"):
        assert normal_model(statistic=statistic, data=np.sort(SAMPLE)).fit(restarts=0).converged


@pytest.mark.parametrize(
    ("extra", "text"),
    [(lambda y: 0.1, "the same in every"), (lambda y: 2 * y.mean() - y.var(), "a linear function")],
)
def test_a_redundant_statistic_changes_nothing(usual, extra, text):
    with pytest.warns(DataWarning, match=f"extra is {text}"):
        fit = normal_model(statistic=lambda y: moments(y) | {"extra": extra(y)}).fit()
    assert_same(fit, usual, tolerance=0.05)
    assert fit.test.df == 1


def test_a_constant_that_the_data_contradict_is_reported():
    model = normal_model(
        statistic=lambda y: moments(y) | {"zeros": np.mean(y == 0)}, data=np.append(SAMPLE[1:], 0)
    )
    fit, kinds = warned(model)
    assert kinds == {DataWarning, SpecificationWarning}
    assert "zeros has a value that no simulated sample" in fit.warnings[1]


def test_statistics_that_never_vary_are_an_error():
    def simulate(params, rng):
        return normal([params[0], 0], rng)

    with pytest.raises(EstimationError, match="same statistics"):
        IndirectInference(simulate, np.mean, SAMPLE, start=[0]).fit()
