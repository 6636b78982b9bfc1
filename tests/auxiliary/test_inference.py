"""The formulas of the standard errors and the test, and their honesty on awkward designs."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal, stats

import momentlab as ml
from momentlab import AuxiliaryModel, fit_means
from momentlab.inference.long_run import cosine_variance, mean_variance, zero_means

quiet = pytest.mark.filterwarnings("ignore::momentlab.MomentlabWarning")


def draw(seed, samples, n, k, ar=(1,)):
    """A series of mean zero, half of whose variance k true moments explain."""
    shocks = np.random.default_rng(seed).standard_normal((samples, k + 1, n + 100))
    z = signal.lfilter([1], ar, shocks)[..., 100:].mT
    return z[..., 0] + z[..., 1:].sum(axis=2) / np.sqrt(k), z[..., 1:]


def block_means(x, length, count):
    return np.array(
        [x.take(range(i, i + length), 0, mode="wrap").mean(axis=0) for i in range(count)]
    )


def residuals(data, lengths):
    """Of y on u and v, with the slopes of a regression of their block means."""
    y, f, count = data["y"].to_numpy(), data[["u", "v"]].to_numpy(), 301 - min(lengths)
    scaled = [block_means(x, m, count) for x, m in zip((y, f), lengths, strict=True)]
    omega = np.cov(np.column_stack(scaled).T)
    return (y - f @ np.linalg.solve(omega[1:, 1:], omega[1:, 0]))[None, :, None]


@pytest.mark.parametrize("lengths", [(6, 6), (9, 4), (4, 9)])
def test_the_cosine_variance_is_that_of_the_residuals_times_the_weights_unevenness(data, lengths):
    fit = AuxiliaryModel.mean(data["y"], data[["u", "v"]]).fit(block=lengths, cov_type="cosine")
    variance, df = cosine_variance(residuals(data, lengths))
    assert_allclose(fit.cov, variance[0] * (fit.weights**2).sum())
    assert_allclose(fit.pvalues, 2 * stats.t.sf(fit.tvalues, df))


def test_the_default_variance_allows_for_uneven_weights_and_for_the_slopes(data):
    fit = AuxiliaryModel.mean(data["y"], data[["u", "v"]]).fit(block=3)
    variance, df = mean_variance(residuals(data, (3, 3)))
    unevenness = 300 * (fit.weights**2).sum()
    assert_allclose(fit.cov, variance[0] * unevenness * (1 + 3 / 300))
    assert_allclose(fit.pvalues, 2 * stats.t.sf(fit.tvalues, df[0]))
    assert_allclose(fit.test.pvalue, zero_means(data[["u", "v"]].to_numpy()[None]).pvalue)


@pytest.mark.parametrize("names", [["u"], ["u", "v", "z"]])
def test_the_cosine_test_is_hotellings_on_eighteen_transforms(data, names):
    f, k = data[names].to_numpy(), len(names)
    test = AuxiliaryModel.mean(data["y"], f).fit(cov_type="cosine").test
    t2 = (
        300 * f.mean(axis=0) @ np.linalg.solve(cosine_variance(f[None]).variance[0], f.mean(axis=0))
    )
    assert (test.df, test.df_denominator) == (k, 19 - k)
    assert_allclose(test.statistic, t2 * (19 - k) / (18 * k))
    assert_allclose(test.pvalue, stats.f.sf(test.statistic, k, 19 - k))


@quiet
@pytest.mark.parametrize(
    ("n", "k", "ar", "options"),
    [
        (100, 8, [1, -0.5], {}),
        (100, 3, [1, 0, 0, 0, -0.7], {}),
        (240, 1, [1, *[0] * 11, -0.7], {}),
        (100, 3, [1, -1.2, 0.8], {}),
        (100, 8, [1, 0.6], {"method": "smith"}),
        (50, 8, [1], {"block": 1}),
    ],
)
def test_intervals_the_test_and_the_claimed_saving_are_honest(n, k, ar, options):
    y, f = draw(0, 1000, n, k, ar)
    fits = fit_means(y, f, inference=True, **options)
    assert fits.converged.mean() > 0.99
    assert 0.91 < np.mean(fits.conf_int().prod(axis=1) < 0) < 0.98
    assert np.mean(fits.test_pvalues < 0.05) < 0.09
    saved = 1 - np.nanmean(fits.params**2) / np.mean(y.mean(axis=1) ** 2)
    assert_allclose(np.nanmedian(fits.variance_saved), saved, atol=0.13)


def test_irrelevant_information_is_reported_as_a_loss():
    y, f = draw(1, 600, 100, 1, [1, -0.5])[0], draw(2, 600, 100, 3, [1, -0.5])[1]
    with pytest.warns(ml.MomentlabWarning) as caught:
        fits = fit_means(y, f, inference=True)
    assert any("less precise" in str(w.message) for w in caught)
    assert np.mean(fits.variance_saved < 0) > 0.6
    worst = np.nanargmin(np.abs(fits.variance_saved + 0.3))
    with pytest.warns(ml.DataWarning, match=r"worse than the unweighted.*y \(30%\)"):
        fit = AuxiliaryModel.mean(y[worst], f[worst]).fit()
    assert "looks more precise for y" in str(fit.summary())


@quiet
def test_a_chance_loss_draws_no_warning_where_the_information_is_clearly_relevant():
    y, f = draw(1, 600, 100, 3, [1, -0.5])
    fits = fit_means(y, f, inference=True)
    seeming = np.flatnonzero((fits.variance_saved < -0.1) & (fits.test_pvalues > 0.01))
    # Even in these samples the weighted estimate is much the better one.
    assert len(seeming) > 50
    assert np.mean(fits.params[seeming] ** 2) < 0.8 * np.mean(y[seeming].mean(axis=1) ** 2)
    texts = [" ".join(AuxiliaryModel.mean(y[i], f[i]).fit().warnings) for i in seeming]
    assert np.mean(["worse" in text for text in texts]) < 0.3
    # An error in the known values is a sure loss, however relevant they are.
    fit = AuxiliaryModel.mean(y[0], f[0]).fit(known_se=[0.35] * 3)
    assert any("worse" in text for text in fit.warnings)


@quiet
def test_cosine_degrees_of_freedom_are_one_integer_unless_known_values_have_errors():
    y, f = draw(1, 4, 100, 1, [1, -0.5])
    fit = AuxiliaryModel.mean(y[0], f[0]).fit(cov_type="cosine")
    batch = fit_means(y, f, cov_type="cosine", inference=True)
    assert f"{fit.test.df_denominator:d} {batch.df:d}" == "9 9"
    options = {"cov_type": "cosine", "known_se": 0.2}
    last = AuxiliaryModel.mean(y[3], f[3]).fit(**options)
    assert_allclose(fit_means(y, f, inference=True, **options).conf_int()[3:], last.conf_int())


def test_automatic_blocks_leave_eight_for_each_further_moment():
    y, f = draw(3, 20, 200, 4, [1, -0.9])
    with pytest.warns(ml.MomentlabWarning):
        lengths = [fit_means(y, f[..., :k], method="eu").block_lengths.max() for k in (1, 3, 4)]
    assert lengths[0] > 16
    assert lengths[1:] == [12, 8]


@quiet
def test_automatic_blocks_shorten_with_a_notice_but_not_for_false_information():
    y, f = draw(4, 300, 100, 1, [1, 0, 0, 0, -0.8])
    first = fit_means(y, f, method="eu").block_lengths[:, 0]
    given, automatic = fit_means(y, f, block=first), fit_means(y, f)
    assert_array_equal(automatic.params[given.converged], given.params[given.converged])
    rescued = np.flatnonzero(given.outside_hull & automatic.converged)
    assert f"{len(rescued)} of 300" in automatic.warnings[-1]

    i = rescued[0]
    model = AuxiliaryModel.mean(y[i], f[i])
    fit = model.fit()
    assert f"blocks of {first[i]} observations" in fit.warnings[0]
    assert_allclose(fit.params, [automatic.params[i]])
    assert fit.params.equals(model.fit(block=fit.block_lengths).params)

    y, f = draw(5, 1, 200, 1, [1, -0.5])
    false = AuxiliaryModel.mean(y[0], f[0] + 2)
    assert false.fit(block=1).converged
    with pytest.raises(ml.ConvexHullError):
        false.fit()


@quiet
def test_a_high_quantile_of_a_short_sample_covers():
    y, f = draw(6, 300, 50, 1)
    fits = [AuxiliaryModel.quantile(*pair, q=0.95).fit(block=1) for pair in zip(y, f, strict=True)]
    lower, upper = np.array([fit.conf_int().iloc[0] for fit in fits]).T
    truth = stats.norm.ppf(0.95, scale=np.sqrt(2))
    assert 0.91 < np.mean((lower < truth) & (truth < upper)) < 0.985


def test_a_quantile_beyond_the_data_has_an_error_and_a_warning(data):
    with pytest.warns(ml.DataWarning, match=r"Fewer than two .* y\[q=0.999\]"):
        fit = AuxiliaryModel.quantile(data["y"], data["u"], q=0.999).fit("unweighted")
    assert fit.std_errors.iloc[0] > 0


@quiet
def test_an_automatic_kernel_shortens_too():
    y, f = draw(4, 300, 100, 1, [1, 0, 0, 0, -0.8])
    first = fit_means(y, f, method="smith", gamma=1).block_lengths[:, 0]
    fits = fit_means(y, f, method="smith")
    shortened = fits.converged & (fits.block_lengths[:, 0] < first)
    assert shortened.any()
    assert (fits.block_lengths % 2 == 1).all()
