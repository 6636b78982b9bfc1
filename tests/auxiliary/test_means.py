import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import momentlab as ml
from momentlab import AuxiliaryModel, fit_means
from momentlab.auxiliary import means, weighting


def draw(samples=12, n=120, k=1):
    shocks = np.random.default_rng(0).standard_normal((samples, n + 1, k + 1))
    x = shocks[:, 1:] + 0.5 * shocks[:, :-1]
    return 5 + x.sum(axis=2), x[..., 1:]


@pytest.mark.filterwarnings("ignore::momentlab.MomentlabWarning")
@pytest.mark.parametrize("k", [1, 2])
@pytest.mark.parametrize(
    "options",
    [
        {"method": "el"},
        {"method": "et", "block": "separate", "circular": True},
        {"method": "eu", "block": 6, "step": 3, "cov_type": "block"},
        {"method": "el", "adjusted": True},
        {"method": "et", "block": 1, "known_se": 0.1},
        {"method": "gmm"},
        {"method": "smith", "bandwidth": 2},
        {"method": "unweighted"},
    ],
)
def test_a_batch_equals_single_fits(options, k):
    y, u = draw(k=k)
    if "known_se" in options:
        options = options | {"known_se": [0.1] * k}
    batch = fit_means(y, u, **({"inference": True} | options))
    for i in range(len(y)):
        fit = AuxiliaryModel.mean(y[i], u[i]).fit(**options)
        assert tuple(batch.block_lengths[i]) == fit.block_lengths
        ours = [batch.params[i], *batch.conf_int()[i], batch.test_pvalues[i]]
        assert_allclose(ours, [*fit.params, *fit.conf_int().iloc[0], fit.test.pvalue], rtol=1e-9)
        assert_allclose(batch.variance_saved[i], fit.variance_saved, atol=1e-9)


@pytest.mark.filterwarnings("ignore::momentlab.DataWarning")
def test_slicing_changes_no_number(monkeypatch):
    y, u = draw(samples=200)
    lengths = np.arange(200) % 7 + 1
    whole = fit_means(y, u, block=(lengths, 3), inference=True)
    monkeypatch.setattr(means, "_STRETCH", 9000)
    monkeypatch.setattr(weighting, "_SLICE", 250)
    sliced = fit_means(y, u, block=(lengths, 3), inference=True)
    assert_array_equal(sliced.block_lengths[:, 0], lengths)
    assert_array_equal(sliced.conf_int(), whole.conf_int())


def test_failures_are_flagged_counted_and_isolated():
    y, u = draw()
    clean = fit_means(y, u, block=4).params
    u[2], u[5] = u[2] + 10, 0.0
    with pytest.warns(ml.ConvergenceWarning, match="2 of 12.*1 with zero outside.*1 with constant"):
        fits = fit_means(y, u, block=4, inference=True)
    assert np.flatnonzero(fits.outside_hull).tolist() == [2]
    assert np.isnan(fits.conf_int()[[2, 5]]).all()
    assert_array_equal(fits.params, np.where(fits.converged, clean, np.nan))


@pytest.mark.parametrize("method", ["gmm", "eu"])
def test_a_constant_moment_fails_for_linear_methods_too(method):
    y, u = draw()
    u[3] = 0.1
    with pytest.warns(ml.MomentlabWarning) as caught:
        assert np.flatnonzero(~fit_means(y, u, method=method).converged).tolist() == [3]
    assert caught[0].category is ml.ConvergenceWarning


def test_absolute_weights_follow_the_closed_form():
    y, u = draw()
    u = u[..., 0] + 1
    tilt = u.mean(axis=1, keepdims=True) / u.var(axis=1, keepdims=True)
    weights = np.abs(1 - tilt * (u - u.mean(axis=1, keepdims=True)))
    found = fit_means(y, u, method="eu", block=1, absolute=True).params
    assert_allclose(found, np.average(y, axis=1, weights=weights))


def test_bad_batches_are_refused():
    y, u = draw()
    with pytest.raises(ml.InputError, match="y's shape"):
        fit_means(y, u[:, 1:])


@pytest.mark.filterwarnings("ignore::momentlab.DataWarning")
@pytest.mark.parametrize("method", ["el", "gmm", "unweighted"])
@pytest.mark.parametrize("options", [{}, {"block": 1}, {"cov_type": "cosine"}])
def test_a_sample_that_is_not_finite_gives_nan_and_stops_no_other(method, options):
    y, u = draw(k=2)
    options = options | {"method": method, "inference": True}
    clean = fit_means(y, u, **options).to_frame()
    y[4, 7], u[6, 0, 1] = np.nan, np.inf
    with pytest.warns(ml.ConvergenceWarning, match="2 of 12 .* 2 not finite"):
        table = fit_means(y, u, **options).to_frame()
    assert table.loc[[4, 6], ["mean", "mean_se", "test_pvalue"]].isna().all(axis=None)
    assert table.drop([4, 6]).equals(clean.drop([4, 6]))


def test_a_batch_is_immutable_and_picklable():
    fits = pickle.loads(pickle.dumps(fit_means(*draw())))
    assert_array_equal(fits.to_frame()["mean"], fits.params)
    with pytest.raises(ValueError, match="read-only"):
        fits.params[0] = 0


def test_samples_without_a_standard_error_are_counted():
    y, u = np.random.default_rng(0).normal(size=(2, 5, 100))
    y = y + 3 * u
    y[2] = 0
    with pytest.warns(ml.DataWarning, match="1 of 5 samples have a zero"):
        ml.fit_means(y, u, block=2, inference=True)
