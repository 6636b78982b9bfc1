"""Agreement with R's gmm and with statsmodels."""

import numpy as np
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from scipy import optimize
from statsmodels.sandbox.regression.gmm import IV2SLS

from momentlab import AuxiliaryModel

pytestmark = pytest.mark.filterwarnings("ignore:The weighted fit is worse")
KNOWN = {"u": 0, "v": 0}
GLM = {
    "logit": ("hit ~ x", sm.families.Binomial()),
    "poisson": ("count ~ x", sm.families.Poisson()),
}

# The stacked moments of y ~ x, and their block means.
STACKED = """
stacked <- function(b, d) cbind((d$y - b[1] - b[2] * d$x) * cbind(1, d$x), d$u, d$v)
blocks <- function(m, M, L) t(sapply(seq(1, nrow(m) - M + 1, L), function(i) colMeans(m[i:(i + M - 1), , drop = FALSE])))
"""  # noqa: E501


@pytest.mark.parametrize(("length", "step"), [(1, 1), (8, 1), (6, 4)])
@pytest.mark.parametrize(
    ("options", "kind"),
    [
        ({"method": "el"}, "EL"),
        ({"method": "et"}, "ET"),
        ({"method": "eu"}, "CUE"),
        ({"method": "cr", "gamma": -0.5}, "HD"),
    ],
)
def test_gel_matches_the_saddle_point_of_r_gmm(r, data, options, kind, length, step):
    code = """
    g <- function(b, d) blocks(stacked(b, d), M, L)
    fit <- gel(g, d, coef(lm(y ~ x, d)), type = kind, optfct = "nlminb", tol_lam = 1e-14,
               tol_obj = 1e-15, control = list(rel.tol = 1e-15, x.tol = 1e-13),
               Lambdacontrol = list(rel.tol = 1e-15, x.tol = 1e-14))
    list(params = coef(fit), weights = fit$pt[1:20])
    """
    frame = data[["y", "x", "u", "v"]]
    theirs = r(STACKED + code, d=frame, M=length, L=step, kind=kind, packages=["gmm"])
    ours = AuxiliaryModel.from_formula("y ~ x", data, KNOWN).fit(block=length, step=step, **options)
    assert_allclose(ours.params, theirs["params"], rtol=0, atol=1e-6)
    assert_allclose(ours.block_weights.iloc[:20], theirs["weights"].ravel(), rtol=0, atol=1e-6)


@pytest.mark.parametrize("lags", [0, 5])
def test_augmented_gmm_matches_r_gmm(r, data, lags):
    code = """
    fit <- gmm(stacked, d, coef(lm(y ~ x, d)), kernel = "Bartlett", bw = lags + 1,
               prewhite = FALSE, optfct = "nlminb", control = list(rel.tol = 1e-15))
    list(params = coef(fit), errors = sqrt(diag(vcov(fit))), j = specTest(fit)$test[1])
    """
    theirs = r(STACKED + code, d=data[["y", "x", "u", "v"]], lags=lags, packages=["gmm"])
    model = AuxiliaryModel.from_formula("y ~ x", data, KNOWN)
    ours = model.fit("gmm", bandwidth=lags, cov_type="block")
    assert_allclose(ours.params, theirs["params"], rtol=0, atol=1e-6)
    assert_allclose(ours.std_errors, theirs["errors"], rtol=0, atol=1e-6)
    assert_allclose(ours.test.statistic, theirs["j"][0], rtol=0, atol=1e-6)


def test_smith_solves_the_joint_saddle_point_of_smoothed_moments(data):
    y, x, half = data["y"].to_numpy(), np.c_[np.ones(300), data["x"]], 3

    def profile(b):
        stacked = np.c_[x * (y - x @ b)[:, None], data[["u", "v"]]]
        g = np.apply_along_axis(np.convolve, 0, stacked, np.ones(2 * half + 1), "same")
        inner = optimize.root(lambda lam: g.T @ np.exp(g @ lam), np.zeros(4), tol=1e-13)
        return -np.exp(g @ inner.x).sum()

    saddle = optimize.minimize(profile, [1, 0.5], method="Nelder-Mead", tol=1e-10)
    ours = AuxiliaryModel.from_formula("y ~ x", data, KNOWN).fit("smith", bandwidth=half, gamma=0)
    assert_allclose(ours.params, saddle.x, rtol=0, atol=1e-6)


def test_linear_regression_matches_statsmodels(data):
    ours = AuxiliaryModel.from_formula("y ~ x + region", data, KNOWN).fit(block=1, cov_type="block")
    plain = smf.ols("y ~ x + region", data).fit(cov_type="HC0")
    names = ours.params.index
    assert_allclose(ours.unweighted.params, plain.params[names], atol=1e-10)
    assert_allclose(ours.unweighted.std_errors, plain.bse[names], atol=1e-10)
    weighted = smf.wls("y ~ x + region", data, weights=ours.weights).fit()
    assert_allclose(ours.params, weighted.params[names], atol=1e-10)


@pytest.mark.filterwarnings("ignore:cov_type not fully supported")
@pytest.mark.parametrize("family", GLM)
def test_glms_match_statsmodels(data, family):
    formula, law = GLM[family]
    model = AuxiliaryModel.from_formula(formula, data, KNOWN, family=family)
    ours = model.fit("gmm", bandwidth=4, cov_type="block").unweighted
    hac = {"maxlags": 4, "use_correction": False}
    plain = smf.glm(formula, data, family=law).fit(cov_type="HAC", cov_kwds=hac, tol=1e-13)
    assert_allclose(ours.params, plain.params, atol=1e-9)
    assert_allclose(ours.std_errors, plain.bse, atol=1e-8)
    ours = model.fit()
    weighted = smf.glm(formula, data, family=law, var_weights=300 * ours.weights).fit(tol=1e-13)
    assert_allclose(ours.params, weighted.params, atol=1e-9)


def test_huber_matches_statsmodels(data):
    data = data.assign(y=data["y"] + 40 * (np.arange(300) % 29 == 0))
    ours = AuxiliaryModel.from_formula("y ~ x", data, KNOWN, family="huber").fit().unweighted
    theirs = smf.rlm("y ~ x", data).fit(conv="coefs", tol=1e-13, maxiter=500)
    assert_allclose(ours.params, theirs.params, atol=1e-7)


@pytest.mark.parametrize("instruments", [["z"], ["z", "z2"]])
def test_instrumental_variables_match_statsmodels(data, instruments):
    formula = f"y ~ x + w | x + {' + '.join(instruments)}"
    ours = AuxiliaryModel.from_formula(formula, data, KNOWN).fit().unweighted
    x, z = (sm.add_constant(data[["x", *more]]) for more in (["w"], instruments))
    assert_allclose(ours.params, IV2SLS(data["y"], x, z).fit().params, atol=1e-10)


def test_quantiles_match_numpy(data):
    levels = [0.1, 0.5, 0.75]
    ours = AuxiliaryModel.quantile(data["y"], data[["u", "v"]], q=levels).fit()
    for fit, weights in ((ours.unweighted, None), (ours, ours.weights)):
        expected = np.quantile(data["y"], levels, weights=weights, method="inverted_cdf")
        assert_allclose(fit.params, expected, rtol=0)
    assert_allclose(ours.quantile(data["y"], levels)["estimate"], ours.params, rtol=0)
