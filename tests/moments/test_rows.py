"""Series, clusters and cross-sections: what is assumed, and whether intervals hold."""

import warnings

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from scipy import stats
from scipy.signal import lfilter

import momentlab as ml
from momentlab import DataWarning, InputError, MomentModel
from momentlab.inference.clustered import ClusteredRows
from momentlab.inference.estimated_weight import regression_df
from momentlab.inference.long_run import mean_variance, zero_means
from momentlab.inference.serial import SerialRows

FORMULA = "y ~ x | z1 + z2 + z3"


def design(shocks):
    """All coefficients are zero, and x is endogenous."""
    frame = pd.DataFrame(shocks, columns=["z1", "z2", "z3", "y", "x"])
    return frame.assign(x=shocks @ [0.9, 0.9, 0.9, 0.5, 0.8])


def series(rng, n, *ar):
    return design(lfilter([1], [1, *-np.array(ar)], rng.normal(size=(n + 200, 5)), axis=0)[200:])


def dated(frame):
    return frame.set_axis(pd.period_range("1980-01", periods=len(frame), freq="M"))


def rates(draw, replications=150, **options):
    """How often 5% tests reject the true intercept, the true slope, and the true moments."""
    rng, pvalues = np.random.default_rng(0), []
    with warnings.catch_warnings(action="ignore", category=ml.MomentlabWarning):
        for _ in range(replications):
            fit = MomentModel.from_formula(FORMULA, draw(rng)).fit(**options)
            pvalues.append([*fit.pvalues, fit.test.pvalue])
    return (np.array(pvalues) < 0.05).mean(axis=0)


def test_intervals_hold_on_monthly_seasonal_data_where_the_textbooks_fail():
    def draw(rng):
        return dated(series(rng, 400, *[0] * 11, 0.7))

    assert rates(draw).max() < 0.1
    assert rates(draw, 60, cov_type="plain").min() > 0.12


def test_intervals_hold_with_ten_clusters_where_the_textbooks_fail():
    cluster = np.arange(200) // 20

    def draw(rng):
        return design(rng.normal(size=(10, 5))[cluster] + rng.normal(size=(200, 5)))

    assert rates(draw, cluster=cluster).max() < 0.1
    assert rates(draw, 60, cluster=cluster, cov_type="plain").min() > 0.12


@pytest.mark.parametrize("options", [{}, {"method": "el", "block": 1}], ids=str)
def test_intervals_hold_on_a_cross_section(options):
    assert 0.02 < rates(lambda rng: series(rng, 200), **options).mean() < 0.08


def test_the_mean_of_equal_clusters_has_students_exact_test():
    x = np.tile(np.random.default_rng(0).normal(size=8), 5) + np.repeat([-9, -4, 0, 4, 9], 8) * 1e3
    fit = MomentModel(lambda mean, x: x - mean, x, start=0.0).fit(cluster=np.arange(40) % 8)
    exact = stats.ttest_1samp(x.reshape(5, 8).mean(axis=0), 0)
    assert_allclose(fit.pvalues, exact.pvalue, rtol=1e-4)


def test_clusters_that_hold_most_rows_cost_degrees_of_freedom():
    x = np.tile([-1.0, 1.0], 100) + np.repeat(np.linspace(0, 0.01, 100), 2)
    cluster = np.r_[np.zeros(90), np.ones(90), 2 + np.arange(20) // 2]
    with pytest.warns(DataWarning, match="very few of the 12 clusters"):
        fit = MomentModel(lambda mean, x: x - mean, x, start=0.0).fit(cluster=cluster)
    # Satterthwaite's rule for the covariance of the adjusted totals of a mean.
    share = np.bincount(cluster.astype(int)) / 200
    cov = (np.diag(share) - np.outer(share, share)) / np.sqrt(np.outer(1 - share, 1 - share))
    assert_allclose(fit.df.item(), np.trace(cov) ** 2 / np.sum(cov**2))


@pytest.mark.parametrize("options", [{}, {"block": 1}, {"cluster": "firm"}], ids=str)
def test_a_dummy_for_one_row_has_no_trustworthy_error(data, options):
    def fit(rows):
        marked = data.assign(k=1.0 * (data.index < rows))
        return MomentModel.from_formula("y ~ x + k | z1 + k", marked).fit(**options)

    with pytest.warns(DataWarning, match="error of k is too small"):
        fit(1)
    assert not fit(100).warnings


def test_a_dummy_for_each_cluster_is_explained(data):
    model = MomentModel.from_formula("y ~ x + C(firm) | C(firm) + z1 + z2", data)
    with pytest.raises(InputError, match=r"at most 29, dummies included.*onestep"):
        model.fit(cluster="firm")
    with pytest.warns(DataWarning, match=r"and \d+ more is too small: it rests on one cluster"):
        model.fit("onestep", cluster="firm")


def test_a_slow_drift_is_warned_of_although_no_lag_stands_out():
    noise = np.random.default_rng(0).normal(size=100)
    x = noise + 0.8 * np.cos(np.linspace(0, np.pi, 100))
    with pytest.warns(DataWarning, match="too persistent"):
        fit = MomentModel(lambda mean, x: x - mean, x, start=0.0).fit()
    assert fit.block == 1


def test_clustered_errors_lie_between_the_textbooks_and_the_jackknifes(data):
    data["x"] *= np.exp(data["firm"] / 12)
    left_out = [smf.ols("w ~ x", data[data["firm"] != g]).fit().params["x"] for g in range(30)]
    jackknife = np.std(left_out) * 29**0.5
    model = MomentModel.from_formula("w ~ x", data)
    ours, plain = (model.fit(cluster="firm", cov_type=c).bse["x"] for c in ("auto", "plain"))
    assert 1.05 * plain < ours < 0.95 * jackknife


def test_clustered_two_step_tests_are_hwangs():
    # Every cluster has the same leverage, so CR2 is the factor G / (G - 1).
    x = np.random.default_rng(0).normal(size=(12, 3))
    x = (x[:, None] + 1e3 * np.vstack([np.eye(3), -np.eye(3)])).reshape(-1, 3)
    model, cluster = MomentModel(lambda mean, x: x - mean, x, start=0.0), np.arange(72) // 6
    ours, plain = (model.fit("iterated", cluster=cluster, cov_type=c) for c in ("auto", "plain"))
    j, clusters, surplus = plain.j_test.statistic, 12, 2
    assert_allclose(ours.j_test.statistic, j)
    assert_allclose(ours.f_test.statistic, j * (clusters - surplus) / (clusters * surplus))
    assert ours.f_test.df_denominator == clusters - surplus
    factor = clusters / (clusters - 1 - surplus) * (1 + j / (clusters - 1))
    assert_allclose(ours.cov, plain.cov * factor, rtol=1e-6)


def test_surplus_moments_cost_a_degree_of_freedom_each():
    # Every cluster has the same variation within it, so that they count equally.
    between = np.random.default_rng(0).normal(size=(12, 3))
    within = 1e3 * np.vstack([np.eye(3), -np.eye(3)])
    x = (between[:, None] + within).reshape(-1, 3)
    fit = MomentModel(lambda mean, x: x - mean, x, start=0.0).fit(cluster=np.arange(72) // 6)
    assert_allclose(fit.to_dict()["df"]["theta1"], 12 - 1 - 2, rtol=1e-4)


def test_an_estimated_weight_raises_the_error_as_in_a_regression():
    """With a second moment free of parameters, GMM is the intercept of a regression on it."""
    rng = np.random.default_rng(0)
    known = rng.normal(size=20) + 0.4
    y = known + rng.normal(size=20)
    ols = smf.ols("y ~ known", pd.DataFrame({"y": y, "known": known})).fit()
    model = MomentModel(lambda m, d: np.c_[d[0] - m, d[1]], (y, known), start=0.0)
    fit = model.fit("iterated", cluster=np.arange(20))
    assert_allclose(fit.params.item(), ols.params["Intercept"], rtol=1e-6)
    assert_allclose(fit.bse.item(), ols.bse["Intercept"], rtol=0.005)
    assert_allclose(fit.df.item(), ols.df_resid)


def test_dependence_at_a_lag_of_twelve_alone_is_found():
    shocks = np.random.default_rng(0).normal(size=312)
    model = MomentModel(lambda mean, x: x - mean, shocks[12:] + 0.6 * shocks[:-12], start=0.0)
    assert model.fit().block > 1


def test_the_j_test_of_known_means_is_the_shared_test_of_those_series():
    x = series(np.random.default_rng(0), 200, 0.5)[["y", "z1", "z2", "z3"]].to_numpy()
    fit = MomentModel(lambda mean, x: x - [mean[0], 0, 0, 0], x, start=0.0).fit()
    assert_allclose(fit.f_test.pvalue, zero_means(x[None, :, 1:]).pvalue.item(), rtol=1e-6)


def test_nearly_collinear_moments_of_a_series_still_have_a_j_test():
    x = series(np.random.default_rng(0), 200, 0.5)[["y", "z1", "z2"]].to_numpy()
    mixed = x @ [[1, 0, 0], [0, 1, 1], [0, 0, 1e-6]]
    fits = (
        MomentModel(lambda mean, x: x - [mean[0], 0, 0], d, start=0.0).fit("iterated", block=4)
        for d in (x, mixed)
    )
    assert_allclose(*(fit.f_test.pvalue for fit in fits), atol=0.1)


def test_the_mean_of_a_series_has_the_shared_variance():
    x = series(np.random.default_rng(0), 200, 0.5)["y"].to_numpy()
    fit = MomentModel(lambda mean, x: x - mean, x, start=0.0).fit()
    variance, df = mean_variance(x[None, :, None])
    assert_allclose(fit.cov, variance[0], rtol=5e-3)
    assert_allclose(fit.to_dict()["df"]["theta1"], df.item())
    assert fit.block == np.ceil(ml.block_length(x, backend="native").circular.item()) > 1


def test_a_regression_on_blocks_is_worth_less_when_the_series_outlast_them():
    rng, rows = np.random.default_rng(0), SerialRows(4000, 3)
    white = rng.normal(size=(4000, 8))
    assert_allclose(rows.df, 4000 / (1 + 2 * (2 / 3) ** 2 + 2 * (1 / 3) ** 2))
    assert_allclose(regression_df(rows, white[:, :4], white[:, 4:]), rows.df, rtol=0.1)
    slow = lfilter([1], [1, -0.9], white, axis=0)
    assert_allclose(regression_df(rows, slow[:, :4], slow[:, 4:]), 4000 * 0.19 / 1.81, rtol=0.2)


@pytest.mark.filterwarnings("ignore::momentlab.MomentlabWarning")
def test_weights_from_few_blocks_claim_no_gain_over_weights_that_ignore_time():
    rng = np.random.default_rng(0)
    for _ in range(8):
        x = lfilter([1], [1, -0.8], rng.normal(size=(100, 4)), axis=0)
        fit = MomentModel(lambda mean, x: x - mean, x, start=0.0).fit(block=6)
        weights = np.linalg.solve(np.cov(x.T), np.ones(4))
        untuned = mean_variance((x @ weights / weights.sum())[None, :, None]).variance
        assert fit.cov.iloc[0, 0] > untuned.item()


@pytest.mark.parametrize("rows", [SerialRows(30, 4), ClusteredRows(30, np.arange(30) % 7)])
def test_spreading_is_the_adjoint_of_summing(rows):
    x = np.random.default_rng(0).normal(size=(30, 2))
    weights = np.cos(np.arange(len(rows.sums(x))))
    assert_allclose(weights @ rows.sums(x), rows.spread(weights) @ x)


@pytest.mark.parametrize("method", ["gmm", "cue", "el", "et"])
@pytest.mark.parametrize("options", [{"block": 1}, {"block": 4}, {"cluster": "firm"}], ids=str)
def test_implied_probabilities_meet_the_moments(linear, data, method, options):
    fit = linear.fit(method, **options)
    errors = data["y"] - data.assign(Intercept=1)[fit.params.index] @ fit.params
    assert_allclose((fit.weights * errors) @ data[["z1", "z2", "z3", "w"]], 0, atol=1e-8)
    assert_allclose(fit.weights.sum(), 1)


def test_by_default_a_cross_section_has_the_results_of_independent_rows(linear):
    default, declared = linear.fit(), linear.fit(block=1)
    assert default.to_frame().equals(declared.to_frame())
    assert "neighbouring rows look unrelated" in str(default)


@pytest.mark.parametrize("key", ["y", "x"])
def test_rows_sorted_by_an_endogenous_variable_get_the_larger_errors_and_a_warning(data, key):
    model = MomentModel.from_formula(FORMULA, data.sort_values(key, ascending=False))
    with pytest.warns(DataWarning, match="sorted or is an undated time series") as caught:
        fit = model.fit()
    declared = model.fit(rows="independent")
    assert len(caught) == 1
    assert f"x {declared.bse['x']:.4g} or {fit.bse['x']:.4g}" in str(caught[0].message)
    assert_allclose(fit.params, declared.params)
    assert (fit.bse >= declared.bse).all()
    assert_allclose(declared.cov, MomentModel.from_formula(FORMULA, data).fit().cov)


def test_dates_make_a_rising_outcome_a_series(data):
    rising = dated(data.assign(y=data["y"] + 30 * np.arange(300)))
    with pytest.warns(DataWarning, match="too persistent"):
        assert MomentModel.from_formula("y ~ x", rising).fit().rows == "series"


def test_the_order_of_rows_does_not_matter_where_it_leaves_the_moments_unrelated(data):
    def fit(frame, **options):
        return MomentModel(lambda p, d: d["u"] - p[0], frame, start=0.0).fit(**options)

    data["u"] = np.random.default_rng(0).normal(size=300)
    assert_allclose(fit(data.sort_values("x")).cov, fit(data, block=1).cov)


def test_incomplete_rows_leave_a_cross_section_but_not_the_inside_of_a_series(data):
    data.loc[[0, 50], "z1"] = np.nan
    model = MomentModel.from_formula(FORMULA, data)
    for options in ({}, {"block": 1}, {"cluster": "firm"}, {"cluster": data["firm"].tolist()}):
        with pytest.warns(DataWarning, match="2 of 300 rows"):
            assert model.fit(**options).weights.index.equals(data.dropna().index)
    with pytest.raises(InputError, match="inside the series"):
        model.fit(block=3)
    daily = data.set_axis(pd.date_range("2000-01-01", periods=300))
    with pytest.raises(InputError, match="2000-02-20, inside the series"):
        MomentModel.from_formula(FORMULA, daily).fit()
    with pytest.warns(DataWarning, match="dates"):
        MomentModel.from_formula(FORMULA, daily.dropna().sample(frac=1, random_state=0)).fit()


@pytest.mark.parametrize("options", [{}, {"method": "el", "block": 1}, {"cluster": "firm"}])
def test_a_function_loses_incomplete_rows_as_a_formula_does(data, options):
    def moments(mean, d):
        return np.c_[d["z1"] - mean[0], d["z2"] - mean[0]]

    def jacobian(mean, d):
        return -np.ones((len(d), 2, 1))

    data.loc[[0, 50], "z1"], data.loc[7, "w"] = np.nan, np.nan
    whole = MomentModel(moments, data.drop([0, 50]), start=0.0).fit(**options)
    with pytest.warns(DataWarning, match="2 of 300 rows"):
        fit = MomentModel(moments, data, start=0.0, jacobian=jacobian).fit(**options)
    assert_allclose(fit.to_frame(), whole.to_frame(), rtol=1e-6)
    assert fit.weights.index.equals(whole.weights.index)


def test_a_function_of_a_series_loses_only_its_ends(data):
    def fit(frame):
        return MomentModel(lambda mean, d: d["z1"] - mean[0], frame, start=0.0).fit(block=3)

    with pytest.warns(DataWarning, match="trimmed: 1 of 300 rows at the start"):
        assert_allclose(fit(data.diff()).params, data["z1"].diff().mean())
    with pytest.raises(InputError, match="inside the series"):
        fit(data.drop(50).reindex(data.index))


def test_an_unused_empty_column_does_not_excuse_undefined_moments(data):
    with pytest.raises(InputError, match="NaN at the start"):
        MomentModel(lambda p, d: np.log(d["z1"]) - p[0], data.assign(note=np.nan), start=0.0)


def test_a_gap_that_was_closed_in_an_undated_series_is_reported():
    frame = series(np.random.default_rng(0), 300, 0.6)
    frame.loc[50, "y"] = np.nan
    with pytest.warns(DataWarning) as caught:
        MomentModel.from_formula(FORMULA, frame).fit()
    assert any("either side of a dropped row" in str(w.message) for w in caught)


def test_automatic_blocks_allow_for_the_number_of_moments():
    model = MomentModel.from_formula(FORMULA, dated(series(np.random.default_rng(1), 100, 0.8)))
    with warnings.catch_warnings(action="ignore", category=ml.MomentlabWarning):
        fit = model.fit()
    assert fit.block == 100 // (5 * 4)
    assert "shortened" in str(fit)


def test_automatic_blocks_shorten_before_a_likelihood_gives_up():
    rng = np.random.default_rng(0)
    x = np.column_stack([np.repeat(rng.normal(size=20), 10), rng.normal(size=200)])
    x[:, 1] += x[:, 0] + 1.7
    model = MomentModel(lambda mean, x: x - mean, x, start=0.0)
    with pytest.raises(ml.ConvexHullError):
        model.fit("el", block=15)
    with pytest.warns(ml.MomentlabWarning) as caught:
        assert model.fit("el").converged
    assert any("so they were shortened" in str(w.message) for w in caught)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"cluster": "frim"}, "Did you mean 'firm'"),
        ({"cluster": np.arange(7)}, "one row for each of the 300"),
        ({"cluster": np.ones(300)}, "one cluster"),
        ({"cluster": pd.Series(range(300), np.r_[1:301])}, "index of cluster differs"),
        ({"cluster": np.arange(300) % 4}, "4 clusters.*onestep"),
        ({"cluster": "firm", "block": 3}, "take no blocks"),
        ({"block": 0}, "block must be"),
        ({"block": "long"}, "block must be"),
    ],
)
def test_mistakes_about_rows_are_named(linear, options, message):
    with pytest.raises(InputError, match=message):
        linear.fit(**options)
