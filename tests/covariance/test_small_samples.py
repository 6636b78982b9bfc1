"""Where a panel is too small or too thin for an estimator, its test holds or the fit says so."""

import re
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from momentlab import (
    CovarianceModel,
    DataWarning,
    PermanentTransitory,
    RandomEffects,
    fit_covariance_models,
)

AR = PermanentTransitory(ar=1)


def panel(n, periods, seed=0, missing=0.0, last=None):
    rng, lags = np.random.default_rng(seed), np.abs(np.subtract.outer(*[range(periods)] * 2))
    y = rng.normal(size=(n, periods)) @ np.linalg.cholesky(0.16 + 0.09 / 0.64 * 0.6**lags).T
    y[rng.random(y.shape) < missing] = np.nan
    y[last or n :, -1] = np.nan
    return pd.DataFrame(y, columns=range(2001, 2001 + periods))


def quietly(model, *arguments, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return model.fit(*arguments, **options)


def test_a_thin_wave_leaves_the_test_its_size_and_its_power():
    models = [CovarianceModel(AR, panel(600, 6, seed, last=20)) for seed in range(150)]
    fits = [quietly(model, "gmm") for model in models]
    assert 0.01 < np.mean([fit.test.pvalue < 0.05 for fit in fits]) < 0.09
    # The control: Hansen's J, on the same samples.
    hansen = [2 * fit.nobs * fit._fit.value[0] for fit in fits]
    assert np.mean(stats.chi2.sf(hansen, 18) < 0.05) > 0.3
    assert quietly(models[0], "ewmd").test == fits[0].test
    wrong = CovarianceModel(RandomEffects(), panel(600, 6, last=20))
    assert quietly(wrong, "gmm").test.pvalue < 1e-6


def test_the_test_of_available_pairs_is_lavaan_s_scaled_and_shifted_one(r):
    """With one value missing, it is nearly that of the complete data."""
    data = (panel(3000, 4) * np.random.default_rng(1).gamma(9, size=(3000, 1))).add_prefix("y")
    syntax = "f =~ 1*y2001 + 1*y2002 + 1*y2003 + 1*y2004; " + "; ".join(
        f"{y} ~~ v*{y}" for y in data
    )
    code = """f <- sem(model, data, test = "scaled.shifted",
    scaled.test = "browne.residual.nt.model")
    f@test[["scaled.shifted"]]$stat"""
    peer = r(code, ["lavaan"], model=syntax, data=data.round(4))
    data.iloc[0, 0] = np.nan
    ours = quietly(CovarianceModel(RandomEffects(), data), "ewmd").test.statistic
    assert_allclose(ours, peer, rtol=3e-3)


@pytest.mark.parametrize(
    ("method", "harm"), [("ewmd", r"up to \d+ times as noisy"), ("gmm", "few")]
)
def test_thin_moments_are_named(method, harm):
    fit = quietly(CovarianceModel(AR, panel(2000, 6, last=30)), method)
    assert re.search(f"those of 2006 have 30 of 2000 units.*{harm}", " ".join(fit.warnings))
    assert not CovarianceModel(AR, panel(4000, 6, last=1500)).fit(method).warnings


def test_a_thin_pair_is_named_with_its_group():
    data = panel(3000, 4).assign(sex=np.arange(3000) % 2)
    data.loc[(data.sex == 1) & (data.index > 1510), 2001] = np.nan
    data.loc[(data.sex == 1) & (data.index < 1490), 2004] = np.nan
    fit = quietly(CovarianceModel(AR, data, group="sex"), "ewmd")
    assert any("2001~~2004 in the group '1' have 10 of 1500" in text for text in fit.warnings)


def test_gmm_warns_of_its_bias_and_the_correction_removes_most_of_it():
    models = [CovarianceModel(AR, panel(1000, 10, seed, 0.1)) for seed in range(40)]
    with pytest.warns(DataWarning, match=r"bias of .*sigma2 is .*so intervals miss.*weights"):
        models[0].fit("gmm")
    with pytest.warns(DataWarning, match="too small to trust the estimate or its correction"):
        models[0].fit("gmm", bias_correct=True)
    fits = [quietly(model, "gmm", bias_correct=True) for model in models]
    before, after = (
        np.mean([getattr(fit, name)["sigma2"] for fit in fits]) - 0.09
        for name in ("uncorrected", "params")
    )
    assert before < -0.002
    assert abs(after) < abs(before) / 2
    assert not models[0].fit("ewmd").warnings + models[0].fit("qmle").warnings


@pytest.mark.parametrize("method", ["gmm", "ewmd"])
def test_rows_as_few_as_the_moments_draw_a_warning_although_the_estimated_bias_is_small(method):
    data = panel(40, 8)
    texts = quietly(CovarianceModel(AR, data), method).warnings
    assert any("only 1.2 rows for each of the model's 33 restrictions" in text for text in texts)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        assert "only 1.2 rows" in fit_covariance_models(AR, [data], method=method).warnings[0]


@pytest.mark.parametrize("means", [False, True])
@pytest.mark.parametrize(("n", "warned"), [(80, True), (120, False)])
def test_qmle_warns_from_a_bias_of_half_a_standard_error(n, warned, means):
    # With six slopes the residual variance is short by 7 / N, and its error is sqrt(2 / N).
    data = np.random.default_rng(0).normal(size=(n, 7))
    model = CovarianceModel("x1 ~ x2 + x3 + x4 + x5 + x6 + x7", data, meanstructure=means)
    expected = [f"The estimated bias of x1~~x1 is {7 / np.sqrt(2 * n):.1f} standard errors"]
    assert [text.split(",")[0] for text in quietly(model).warnings] == expected * warned


@pytest.mark.parametrize(("rate", "warned"), [(0.3, True), (0.1, False)])
def test_heavy_attrition_draws_a_warning_from_every_method(rate, warned):
    data = panel(500, 10)
    data = data.mask(np.arange(10) >= np.random.default_rng(0).geometric(rate, (500, 1)))
    model = CovarianceModel(AR, data)
    for method, text in {"qmle": "2010, so the tests of fit", "ewmd": "thinly observed"}.items():
        assert (text in " ".join(quietly(model, method).warnings)) == warned
