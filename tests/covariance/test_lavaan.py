"""QMLE against live lavaan. Its example data stay in R."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose

from momentlab.core.errors import InadmissibleWarning
from momentlab.covariance import CovarianceModel

HS, PD = "HolzingerSwineford1939[paste0('x', 1:9)]", "PoliticalDemocracy"
THREE = "visual =~ x1 + x2 + x3\ntextual =~ x4 + x5 + x6\nspeed =~ x7 + x8 + x9"
DEMOCRACY = """
    ind60 =~ x1 + x2 + x3      # industrialisation
    dem60 =~ y1 + {}y2 + {}y3 +
             {}y4
    dem65 =~ y5 + {}y6
             + {}y7 + {}y8
    ! regressions
    dem60 ~ ind60; dem65 ~ ind60 + dem60
    y1 ~~ y5; y2 ~~ y4 + y6; y7 ~~ y3; y4 ~~ y8; y8 ~~ y6
"""
MODELS = {
    "three factors": (HS, THREE),
    "democracy": (PD, DEMOCRACY.format(*[""] * 6)),
    "equal loadings": (PD, DEMOCRACY.format(*["a*", "b*", "c*"] * 2)),
    "second order": (HS, THREE + "\ng =~ visual + textual + speed"),
    "orthogonal": (HS, THREE + "\nvisual ~~ 0*textual + 0*speed; speed ~~ 0*textual"),
    "cross-loading": (HS, THREE + "\nvisual =~ x9"),
    "unit variance": (HS, "f =~ NA*x4 + x5 + x6 + x1; f ~~ 1*f"),
    "freed and labelled": (HS, "f =~ NA*x4 + a*x4 + a*x5 + x6 + x1; f ~~ 1*f"),
    "label on the marker": (HS, "f =~ a*x4 + a*x5 + x6 + x1"),
    "other marker": (HS, "f =~ NA*x4 + 0.5*x5 + x6 + x1"),
    "starting values": (HS, "f =~ x4 + start(0.8)*x5 + x6 + x1"),
    "start on the marker": (HS, "f =~ start(2)*x4 + x5 + x6 + x1"),
    "equal errors": (HS, "f =~ x4 + x5 + x6 + x1; x4 ~~ v*x4; x5 ~~ v*x5"),
    "two indicators": (HS, "f =~ x1 + x3; g =~ x4 + x5"),
    "single indicator": (HS, "f =~ x4 + x5 + x6; g =~ x1"),
    "single with error": (HS, "f =~ x4 + x5 + x6; g =~ x1; x1 ~~ 0.3*x1; f ~ g"),
    "regression": (HS, "x1 ~ x2 + x3 + x4"),
    "mediation": (HS, "x4 ~ x1 + x2; x5 ~ x4; x6 ~ x5 + x1"),
    "correlated outcomes": (HS, "x4 + x5 ~ x1 + x2; x9 ~ x7"),
    "equal slopes": (HS, "x4 + x5 ~ b*x1 + x2"),
    "mimic": (HS, "f =~ x4 + x5 + x6; f ~ x1 + x7"),
    "latent and observed outcomes": (HS, "f =~ x4 + x5 + x6; x9 ~ x1; f ~ x1 + x2"),
    "latent outcomes": (HS, THREE + "\nspeed ~ visual; textual ~ visual"),
    "latent and observed causes": (HS, "f =~ x4 + x5 + x6; x1 ~ f + x2 + x3"),
    "indicator as outcome": (HS, "f =~ x4 + x5 + x6; x4 ~ x1; x9 ~ x1"),
    "indicator as cause": (HS, "f =~ x4 + x5 + x6; x1 ~ x4"),
    "covariate with a variance": (HS, "x1 ~ x2 + x3 + x4; x2 ~~ x2"),
    "covariates with a covariance": (HS, "x1 ~ x2 + x3 + x4; x3 ~~ x2"),
    "covariate with a factor": (HS, "f =~ x4 + x5 + x6; x1 ~ f + x2; x2 ~~ f"),
    "instrument": (HS, "x4 ~ x1; x1 ~ x2 + x3; x1 ~~ x4"),
    "feedback": (HS, "x1 ~ x4 + x2 + x3; x4 ~ x1 + x5 + x6; x1 ~~ x4"),
    "covariances only": (HS, "x3 ~~ x1; x2 ~~ x4 + x1"),
    "fixed covariance": (HS, "f =~ x4 + x5 + x6; g =~ x1 + x2 + x3; f ~~ 0.9*g"),
    "growth": (PD, "i =~ 1*y1 + 1*y3 + 1*y5 + 1*y7; s =~ 0*y1 + 1*y3 + 2*y5 + 3*y7"),
    "bifactor": (
        HS,
        "g =~ x1 + x2 + x3 + x4 + x5 + x6 + x7 + x8 + x9; t =~ x4 + x5 + x6; s =~ x7 + x8 + x9\n"
        "g ~~ 0*t + 0*s; t ~~ 0*s",
    ),
}

LAVAAN = """
fit <- function(...) suppressWarnings(sem(
    model, {data}, control = list(rel.tol = 1e-14, sing.tol = 1e-20), optim.force.converged = TRUE,
    check.gradient = FALSE, ...))
normal <- fit(); robust <- fit(se = "robust.sem", test = "satorra.bentler")
rows <- parTable(normal); free <- rows$free > 0
list(names = paste0(rows$lhs, rows$op, rows$rhs)[free], params = rows$est[free],
     normal = rows$se[free], sandwich = parTable(robust)$se[free],
     fit = fitMeasures(normal, c("chisq", "df", "cfi", "rmsea", "srmr")),
     scaled = fitMeasures(robust, "chisq.scaled"), data = {data},
     admissible = suppressWarnings(lavInspect(normal, "post.check")))
"""


@pytest.mark.parametrize("case", MODELS)
def test_qmle_agrees_with_lavaan(r, case):
    data, syntax = MODELS[case]
    peer = r(LAVAAN.format(data=data), packages=["lavaan"], model=syntax)
    model = CovarianceModel(syntax, peer["data"])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InadmissibleWarning)
        fit, robust = model.fit(), model.fit(cov_type="sandwich")
    close = {"atol": 1e-4, "rtol": 0}
    assert list(fit.params.index) == peer["names"]
    assert fit.admissible == peer["admissible"][0]
    assert_allclose(fit.params, peer["params"], **close)
    assert_allclose(fit.std_errors, peer["normal"], **close)
    assert_allclose(robust.std_errors, peer["sandwich"], **close)
    indices = [fit.test.statistic, fit.test.df, fit.cfi, fit.rmsea, fit.srmr]
    assert_allclose(indices, peer["fit"], **close)
    if fit.test.df:
        assert_allclose(fit.scaled_test.statistic, peer["scaled"], **close)


def test_covariance_matrix_input_agrees_with_lavaan(r):
    peer = r(
        f"S <- cov({HS}); fit <- sem(model, sample.cov = S, sample.nobs = 301)\n"
        "list(S = S, params = coef(fit), se = sqrt(diag(vcov(fit))),\n"
        "     T = fitMeasures(fit, 'chisq'))",
        packages=["lavaan"],
        model=THREE,
    )
    fit = CovarianceModel.from_covariance(THREE, peer["S"], 301).fit()
    assert_allclose(fit.params, peer["params"], atol=1e-4)
    assert_allclose(fit.std_errors, peer["se"], atol=1e-4)
    assert_allclose(fit.test.statistic, peer["T"], atol=1e-4)


@pytest.mark.parametrize(("method", "estimator"), [("gmm", "WLS"), ("ewmd", "ULS")])
def test_distance_estimators_agree_with_lavaan(r, method, estimator):
    peer = r(
        f"fit <- sem(model, {HS}, estimator = '{estimator}')\n"
        f"list(data = {HS}, params = coef(fit))",
        packages=["lavaan"],
        model=THREE,
    )
    params = CovarianceModel(THREE, peer["data"]).fit(method).params
    # For these estimators lavaan fits the covariance matrix with divisor N - 1.
    divisor = np.where(params.index.str.contains("~~"), 301 / 300, 1.0)
    assert_allclose(params * divisor, peer["params"], atol=1e-4)
