"""Agreement with R's gmm and gel, AER and linearmodels, on real data."""

import numpy as np
import pytest
import statsmodels.api as sm
from linearmodels.iv import IV2SLS, IVGMM, IVGMMCUE
from numpy.testing import assert_allclose

from momentlab import MomentModel

COLUMNS = ["lwage", "educ", "exper", "expersq", "motheduc", "fatheduc", "huseduc"]
FORMULAS = "lwage ~ educ + exper + expersq, ~ exper + expersq + motheduc + fatheduc + huseduc"
THEIRS = "lwage ~ 1 + exper + expersq + [educ ~ motheduc + fatheduc + huseduc]"
ANSWER = "list(params = coef(fit), errors = sqrt(diag(vcov(fit))), tests = specTest(fit)$test[, 1])"
# The wage in levels, with a multiplicative error.
WAGE_MOMENTS = """
g <- function(b, d) {
  cbind(1, d[, 3:6]) * c(d[, 1] * exp(-cbind(1, d[, 2:3]) %*% b) - 1)
}
"""
TIGHT = "control = list(reltol = 1e-16, maxit = 20000)"


def agree(ours, theirs, *tests, tolerance=1e-5):
    assert_allclose(ours.params, theirs["params"], rtol=0, atol=tolerance)
    assert_allclose(ours.std_errors, theirs["errors"], rtol=tolerance)
    assert_allclose([test.statistic for test in tests], theirs["tests"].ravel(), atol=tolerance)


@pytest.fixture(scope="module")
def levels(wages):
    columns = wages[["wage", "educ", "exper", "motheduc", "fatheduc", "huseduc"]].to_numpy()
    return columns / [1, 10, 10, 10, 10, 10]


def wage_moments(b, d):
    errors = d[:, 0] * np.exp(-b[0] - d[:, 1:3] @ b[1:]) - 1
    return np.column_stack([np.ones(len(d)), d[:, 2:]]) * errors[:, None]


@pytest.mark.parametrize("center", [True, False])
@pytest.mark.parametrize(("method", "kind"), [("gmm", "twoStep"), ("iterated", "iterative")])
def test_linear_gmm_is_rs(r, wages, schooling, method, kind, center):
    options = f'type = "{kind}", vcov = "MDS", crit = 1e-12, centeredVcov = {str(center).upper()}'
    theirs = r(f"fit <- gmm({FORMULAS}, data = d, {options}); {ANSWER}", ["gmm"], d=wages[COLUMNS])
    ours = schooling.fit(method, block=1, center=center)
    agree(ours, theirs, ours.j_test, tolerance=1e-7)


@pytest.mark.parametrize(
    ("method", "kind"), [("gmm", "twoStep"), ("iterated", "iterative"), ("cue", "cue")]
)
def test_nonlinear_gmm_is_rs(r, levels, method, kind):
    call = f'gmm(g, d, c(0, 1, 0), type = "{kind}", vcov = "MDS", crit = 1e-7, {TIGHT})'
    theirs = r(f"{WAGE_MOMENTS}fit <- {call}; {ANSWER}", ["gmm"], d=levels)
    ours = MomentModel(wage_moments, levels, start=[0, 0, 0]).fit(method, block=1)
    agree(ours, theirs, ours.j_test)


@pytest.mark.parametrize(
    ("kind", "options"),
    [("EL", {"method": "el"}), ("ET", {"method": "et"}), ("HD", {"method": "cr", "gamma": -0.5})],
)
def test_likelihoods_are_gels(r, levels, kind, options):
    inner = "Lambdacontrol = list(rel.tol = 1e-15, x.tol = 1e-14)"
    call = f'gel(g, d, c(0.3, 0.8, 0.05), type = "{kind}", {inner}, {TIGHT})'
    theirs = r(
        f"{WAGE_MOMENTS}fit <- {call}; out <- {ANSWER}; out$tests <- out$tests[c(1, 3)];"
        "out$weights <- fit$pt[1:20]; out",
        ["gmm"],
        d=levels,
    )
    ours = MomentModel(wage_moments, levels, start=[0, 0, 0]).fit(block=1, **options)
    agree(ours, theirs, ours.lr_test, ours.j_test)
    assert_allclose(ours.weights[:20], theirs["weights"].ravel(), rtol=1e-5)


def test_blocks_are_rs_bartlett_kernel(r):
    macro = sm.datasets.macrodata.load_pandas().data
    growth = 400 * np.log(macro[["realcons", "realdpi"]]).diff().set_axis(["c", "y"], axis=1)
    d = growth.join([growth.shift(2).add_suffix("2"), growth.shift(3).add_suffix("3")]).dropna()
    call = 'gmm(c ~ y, ~ c2 + y2 + c3, data = d, kernel = "Bartlett", bw = 5, prewhite = 0)'
    theirs = r(f"fit <- {call}; {ANSWER}", ["gmm"], d=d)
    with pytest.warns(UserWarning, match="instruments are weak"):
        ours = MomentModel.from_formula("c ~ y | c2 + y2 + c3", d).fit(block=5, cov_type="plain")
    agree(ours, theirs, ours.j_test, tolerance=1e-7)


def test_the_first_stage_is_aers_and_linearmodels(r, wages, schooling):
    call = f"ivreg({FORMULAS.replace(', ~', ' |')}, data = d)"
    theirs = r(f"summary({call}, diagnostics = TRUE)$diagnostics[1, 3]", ["AER"], d=wages[COLUMNS])
    ours = schooling.fit(block=1).first_stage.loc["educ"]
    assert_allclose(ours["f"], theirs, rtol=1e-9)
    other = IV2SLS.from_formula(THEIRS, wages).fit().first_stage.diagnostics.loc["educ"]
    assert_allclose(3 * ours["robust_f"], other["f.stat"], rtol=1e-9)
    assert_allclose(ours["partial_r2"], other["partial.rsquared"], rtol=1e-9)


def same_as_linearmodels(ours, theirs, errors=1e-5):
    names = ours.params.index
    assert_allclose(ours.params, theirs.params[names], rtol=0, atol=1e-5)
    assert_allclose(ours.std_errors, theirs.std_errors[names], rtol=errors)
    assert_allclose(ours.j_test.statistic, theirs.j_stat.stat, atol=1e-5)


@pytest.mark.parametrize("center", [True, False])
@pytest.mark.parametrize(("method", "steps"), [("gmm", 2), ("iterated", 100)])
def test_linear_gmm_is_linearmodels(wages, schooling, method, steps, center):
    theirs = IVGMM.from_formula(THEIRS, wages, center=center).fit(iter_limit=steps, tol=1e-20)
    # For two steps it puts the first weight in a sandwich, which differs in the second order.
    same_as_linearmodels(schooling.fit(method, block=1, center=center), theirs, 1e-4)


def test_continuous_updating_is_at_least_as_low_as_linearmodels(wages, schooling):
    model = IVGMMCUE.from_formula(THEIRS, wages, center=True)
    ours = schooling.fit("cue", block=1)
    assert ours.j_test.statistic <= model.fit().j_stat.stat + 1e-10
    start = ours.params[["Intercept", "exper", "expersq", "educ"]].to_numpy()
    same_as_linearmodels(ours, model.fit(starting=start), 1e-4)


def test_clusters_and_two_stage_least_squares_are_linearmodels(wages, schooling):
    clusters = wages["age"].astype(int)
    model = IVGMM.from_formula(THEIRS, wages, weight_type="clustered", clusters=clusters)
    theirs = model.fit(iter_limit=100, tol=1e-20, cov_type="clustered", clusters=clusters)
    ours = schooling.fit("iterated", cluster="age", center=False, cov_type="plain")
    same_as_linearmodels(ours, theirs)
    theirs, ours = IV2SLS.from_formula(THEIRS, wages).fit(), schooling.fit("onestep", block=1)
    assert_allclose(ours.params, theirs.params[ours.params.index], rtol=1e-9)
    assert_allclose(ours.std_errors, theirs.std_errors[ours.params.index], rtol=1e-9)
    assert_allclose(ours.j_test.statistic, schooling.fit(block=1).j_test.statistic)
