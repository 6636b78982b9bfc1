"""Every quantity against lavaan, on real data.

The data are Holzinger and Swineford's (1939) test scores and Bollen's (1989) panel of countries,
as lavaan distributes them.
"""

import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from momentlab.core.errors import BoundaryWarning, DataWarning, InadmissibleWarning
from momentlab.covariance import CovarianceModel

HS, PD, HOLES = "scores", "countries", "scores with holes"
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

FIT = """
fit <- function(...) suppressWarnings({function}(
    model, data, control = list(rel.tol = 1e-14, sing.tol = 1e-20), optim.force.converged = TRUE,
    check.gradient = FALSE, em.h1.tol = 1e-11, em.h1.iter.max = 1e4{options}, ...))
usual <- function(...) suppressWarnings({function}(model, data{options}, ...))
named <- function(rows) paste0(
    rows$lhs, ifelse(rows$op == ":=", "", paste0(rows$op, rows$rhs)),
    if (!is.null(rows$group)) ifelse(rows$group > 1, paste0(".g", rows$group), ""))
short <- function(x) signif(as.numeric(x), 8)
"""
CLOSE = {"atol": 1e-4, "rtol": 1e-7}


@pytest.fixture(scope="module")
def data(r):
    scores = r(
        "d <- HolzingerSwineford1939; d$school <- as.numeric(d$school)\n"
        "round(d[c(paste0('x', 1:9), 'school', 'sex', 'ageyr')], 3)",
        packages=["lavaan"],
    )
    # Missing at random: the chance depends on x4, which is always there.
    holes = scores.copy()
    chance = np.random.default_rng(0).uniform(size=(301, 5))
    names = ["x1", "x2", "x5", "x6", "x9"]
    holes[names] = holes[names].mask(chance < np.where(holes.x4 > 3, 0.25, 0.05)[:, None])
    return {HS: scores, HOLES: holes, PD: r("round(PoliticalDemocracy, 3)", packages=["lavaan"])}


def lavaan(r, code, syntax, frame, options):
    """Run R code in which ``fit()`` fits the model with our ``options``."""
    spelt = ""
    for name, value in options.items():
        if name == "fiml":
            spelt += ", missing = 'ml'"
        elif name == "auto":
            spelt += "".join(f", auto.{kind} = TRUE" for kind in value or ())
        elif name != "growth":
            value = (
                str(value).upper() if isinstance(value, bool) else f"c({repr(value).strip('[]')})"
            )
            spelt += f", {name.replace('_', '.')} = {value}"
    function = "lavaan" if "auto" in options else "growth" if options.get("growth") else "sem"
    start = FIT.format(function=function, options=spelt)
    return r("data[is.na(data)] <- NA\n" + start + code, ["lavaan"], model=syntax, data=frame)


def quietly(model, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InadmissibleWarning)
        warnings.simplefilter("ignore", BoundaryWarning)
        return model.fit(**options)


@pytest.mark.parametrize("case", MODELS)
def test_qmle_agrees_with_lavaan(r, data, case):
    source, syntax = MODELS[case]
    code = """
    normal <- fit(); robust <- fit(se = "robust.sem", test = "satorra.bentler")
    rows <- parTable(normal); free <- rows$free > 0
    list(names = named(rows)[free], params = short(rows$est[free]), normal = short(rows$se[free]),
         sandwich = short(parTable(robust)$se[free]),
         fit = short(fitMeasures(normal, c("chisq", "df", "cfi", "rmsea", "srmr", "tli", "aic"))),
         scaled = short(fitMeasures(robust, "chisq.scaled")),
         admissible = suppressWarnings(lavInspect(normal, "post.check")))
    """
    peer = lavaan(r, code, syntax, data[source], {})
    model = CovarianceModel(syntax, data[source])
    fit, robust = quietly(model), quietly(model, cov_type="sandwich")
    assert list(fit.params.index) == peer["names"]
    assert fit.admissible == peer["admissible"][0]
    assert_allclose(fit.params, peer["params"], **CLOSE)
    assert_allclose(fit.std_errors, peer["normal"], **CLOSE)
    assert_allclose(robust.std_errors, peer["sandwich"], **CLOSE)
    indices = [fit.test.statistic, fit.test.df, fit.cfi, fit.rmsea, fit.srmr]
    assert_allclose([*indices, *fit.fit_measures[["tli", "aic"]]], peer["fit"], **CLOSE)
    if fit.test.df:
        assert_allclose(fit.scaled_test.statistic, peer["scaled"], **CLOSE)


TWO = "visual =~ x1 + x2 + x3; textual =~ x4 + x5 + x6"
MEDIATION = "x5 ~ a*x4 + ageyr; x6 ~ b*x5 + c*x4; x9 ~ x6; ab := a*b; share := ab / (ab + c)"
GROWTH = "i =~ 1*y1 + 1*y3 + 1*y5 + 1*y7; s =~ 0*y1 + 1*y3 + 2*y5 + 3*y7"
SCHOOLS = {"group": "school"}
STUDIES = {
    "three factors": (HS, THREE, {}),
    "democracy": (PD, DEMOCRACY.format(*["a*", "b*", "c*"] * 2), {}),
    "mediation": (HS, MEDIATION, {}),
    "random predictors": (HS, MEDIATION, {"fixed_x": False}),
    "saturated": (HS, "x1 ~ 1 + x2 + x3", {}),
    "unit variances": (HS, TWO + "; textual ~ visual", {"std_lv": True}),
    "written variances": (
        HS,
        TWO + "; s =~ 1*x7 + x8 + x9; visual ~~ visual; textual ~~ start(2)*textual; s ~~ NA*s",
        {"std_lv": True},
    ),
    "orthogonal": (HS, TWO, {"orthogonal": True, "meanstructure": True}),
    "restricted means": (
        HS,
        TWO + "; x3 ~ m*1; x6 ~ m*1; x4 ~ 0*1; textual ~ 1 + visual + ageyr",
        {},
    ),
    "growth": (PD, GROWTH + "; i + s ~ x1; y5 ~ x2", {"growth": True}),
    "phantom": (HS, "p =~ 0; p ~~ 1*p; x4 ~ x1 + x2 + 0.4*p; x5 ~ x4 + x1 + 0.4*p; x6 ~ x5", {}),
    "arithmetic": (HS, "h =~ x4; x4 ~~ (1-0.8)*1.5*x4; x5 ~ (p)*h + (q)*x1; x6 ~ 1/2*h", {}),
    "configural": (HS, TWO, SCHOOLS),
    "scalar": (HS, TWO, SCHOOLS | {"group_equal": ["loadings", "intercepts"]}),
    "partial": (
        HS,
        TWO,
        SCHOOLS
        | {"group_equal": ["loadings", "intercepts", "residuals", "lv.covariances"]}
        | {"group_partial": ["x3 ~ 1"], "std_lv": True},
    ),
    "labels by group": (
        HS,
        "t =~ x4 + c(l, l)*x5 + c(0.9, NA)*x6; t ~ c(a, b)*x1 + ageyr; d := a - b",
        SCHOOLS | {"group_equal": ["regressions", "lv.variances"]},
    ),
    "lavaan()": (
        HS,
        "f =~ 1*x1; f ~ x2; x1 ~~ x1; x3 + x4 ~ f; x3 ~~ x3; x4 ~~ x4",
        {"auto": False},
    ),
    "lavaan() with switches": (HS, TWO, {"auto": ["var", "fix.first"]}),
    "standardized data": (HS, TWO, SCHOOLS | {"std_ov": True}),
    "product": (HS, "x4 ~ x1 + x2 + a*x1:x2; x5 ~ x4; p := pnorm(a)", {}),
    "moderated mediation": (HS, "x4 ~ x1; x5 ~ x4 + x2 + x4:x2; x4 + x1 + x2 ~~ x4:x2", {}),
    "spellings": (
        HS,
        "Spatial skill =~ x1 + + x2 + equal('Spatialskill=~x2')*x3; x4 ~ label('k')*Spatial skill",
        {},
    ),
    "equal() in groups": (HS, "f =~ x1 + x2 + equal(c('f=~x2', 'f=~x2.g2'))*x3 + x9", SCHOOLS),
    "starts by group": (HS, "f =~ x1 + start(c(0.5, 0.6))*x2 + x3 + x9", SCHOOLS),
    "fiml": (HOLES, TWO, {"fiml": True}),
    "fiml with predictors": (HOLES, MEDIATION, {"fiml": True}),
    "fiml with incomplete predictors": (
        HOLES,
        "t =~ x4 + x5 + x6; t ~ x1 + x2",
        {"fiml": True, "fixed_x": False},
    ),
    "fiml in groups": (HOLES, TWO, SCHOOLS | {"fiml": True, "group_equal": ["loadings"]}),
}
ESTIMATORS = {"normal": "ML", "mlm": "MLM", "mlr": "MLR"}
MEASURES = """
    npar ntotal chisq df pvalue baseline.chisq baseline.df cfi tli logl unrestricted.logl aic bic
    bic2 rmsea rmsea.ci.lower rmsea.ci.upper rmsea.pvalue srmr"""
SCALED = """
    chisq.scaled pvalue.scaled chisq.scaling.factor baseline.chisq.scaled cfi.scaled tli.scaled
    rmsea.scaled rmsea.ci.lower.scaled rmsea.ci.upper.scaled rmsea.pvalue.scaled"""
ROBUST = " cfi.robust tli.robust rmsea.robust rmsea.ci.lower.robust rmsea.ci.upper.robust"


@pytest.mark.parametrize(
    ("case", "cov_type"),
    [
        (case, kind)
        for case in STUDIES
        for kind in ESTIMATORS
        if not ("fiml" in case and kind == "mlm")
    ],
)
def test_a_whole_study_agrees_with_lavaan(r, data, case, cov_type):
    source, syntax, options = STUDIES[case]
    robust = cov_type != "normal" and case != "saturated"
    # lavaan's robust indices take incomplete predictors as fixed, and its GFI of FIML uses the
    # available pairs.
    indices = ROBUST * ("incomplete" not in case)
    plain = MEASURES + " rmr" + (indices if source == HOLES else " gfi agfi")
    measures = (SCALED + indices if robust else plain).split()
    code = f"""
    f <- fit(estimator = "{ESTIMATORS[cov_type]}")
    rows <- parTable(f); rows <- rows[rows$free > 0 | rows$op == ":=", ]
    std <- standardizedSolution(f); std <- std[std$lhs != std$rhs | std$op != "=~", ]
    r2 <- parameterEstimates(f, rsquare = TRUE); \
r2 <- r2[r2$op == "r2" & r2$lhs != "p", ]; r2$op <- ":="
    list(names = named(rows), params = short(rows$est), errors = short(rows$se),
         std_names = named(std), std = short(std$est.std), std_errors = short(std$se),
         r2_names = named(r2), r2 = short(r2$est),
         measures = short(fitMeasures(f)[c({str(measures)[1:-1]})]))
    """
    peer = lavaan(r, code, syntax, data[source], options)
    fit = quietly(CovarianceModel(syntax, data[source], **options), cov_type=cov_type)
    assert list(fit.params.index) == peer["names"]
    assert_allclose(fit.params, peer["params"], **CLOSE)
    assert_allclose(fit.std_errors, peer["errors"], **CLOSE)
    ours = fit.fit_measures[measures]
    # lavaan's own search leaves an error in the seventh digit of a large statistic.
    assert ours.to_dict() == pytest.approx(
        dict(zip(measures, peer["measures"], strict=True)), abs=1e-4, rel=2e-6, nan_ok=True
    )
    assert list(fit.standardized.index) == peer["std_names"]
    assert_allclose(fit.standardized, peer["std"], **CLOSE)
    assert_allclose(fit.standardized_solution()["std_error"], peer["std_errors"], **CLOSE)
    assert sorted(fit.r_squared.index) == sorted(peer["r2_names"])
    assert_allclose(fit.r_squared[peer["r2_names"]], peer["r2"], **CLOSE)


LABELLED = "f =~ x1 + a*x2 + b*x3; g =~ x4 + c*x5 + d*x6; "
CONSTRAINED = {
    "equal": (HS, LABELLED + "a == b", {}),
    "effects coding": (HS, "f =~ NA*x1 + a*x1 + b*x2 + c*x3 + x9; a == 3 - b - c", {}),
    "curved": (HS, LABELLED + "a == b^2; c + d == 2", {}),
    "defined": (HS, "x4 ~ a*x1; x5 ~ b*x4 + c*x1; ab := a*b; ab == 3*c", {}),
    "two branches": (HS, "x4 ~ a*x9; x7 ~ b*x4 + c*x9; a*b == 0", {}),
    "across groups": (HS, "f =~ x4 + c(a, b)*x5 + x6 + x1; a == 2*b", SCHOOLS),
    "with a shared label": (HS, LABELLED + "x5 ~~ v*x5; x6 ~~ v*x6; a == c", {}),
    "fiml": (HOLES, LABELLED + "a == b^2", {"fiml": True}),
    "bounds": (HS, "f =~ x1 + x2 + x3 + x4; x1 ~~ v*x1; x2 ~~ w*x2; v > 0.7; w > 0", {}),
    "inequalities": (HS, LABELLED + "a > b; c < exp(d)/3", {}),
}
# lavaan meets a curved constraint to about five digits.
NEAR = {"atol": 3e-4, "rtol": 1e-5}


@pytest.mark.parametrize("cov_type", ["normal", "mlr"])
@pytest.mark.parametrize("case", CONSTRAINED)
def test_constraints_agree_with_lavaan(r, data, case, cov_type):
    source, syntax, options = CONSTRAINED[case]
    measures = ["npar", "df", "chisq", "aic", "cfi"] + ["chisq.scaled"] * (cov_type == "mlr")
    code = f"""
    f <- usual(estimator = "{ESTIMATORS[cov_type]}")
    rows <- parTable(f); rows <- rows[rows$free > 0 | rows$op == ":=", ]
    list(params = short(rows$est), errors = short(rows$se),
         measures = short(fitMeasures(f)[c({str(measures)[1:-1]})]))
    """
    peer = lavaan(r, code, syntax, data[source], options)
    fit = quietly(CovarianceModel(syntax, data[source], **options), cov_type=cov_type)
    assert_allclose(fit.params, peer["params"], **NEAR)
    assert_allclose(fit.std_errors, np.nan_to_num(peer["errors"]), **NEAR)
    assert_allclose(fit.fit_measures[measures], peer["measures"], **NEAR)


@pytest.mark.parametrize(
    "study",
    [STUDIES[case] for case in ("democracy", "scalar", "partial", "fiml in groups")]
    + [CONSTRAINED[case] for case in ("curved", "across groups", "with a shared label")],
    ids=lambda study: study[1][-12:],
)
def test_score_tests_agree_with_lavaan(r, data, study):
    source, syntax, options = study
    code = "s <- lavTestScore(usual()); short(c(s$test$X2, sort(s$uni$X2, TRUE)))"
    peer = lavaan(r, code, syntax, data[source], options)
    tests = quietly(CovarianceModel(syntax, data[source], **options)).score_tests()
    assert_allclose(tests["statistic"], peer, atol=2e-3)


def test_score_weights_and_the_means_of_scores_agree_with_lavaan(r, data):
    caused = TWO + "; textual ~ visual + ageyr"
    peer = lavaan(r, "short(head(lavPredict(fit())))", caused, data[HS], {})
    scores = CovarianceModel(caused, data[HS]).fit().factor_scores()
    assert_allclose(scores.head(6).to_numpy().ravel("F"), peer, atol=1e-3)
    code = """lapply(c(regression = "regression", bartlett = "Bartlett"), function(m)
        short(attr(lavPredict(fit(), method = m, fsm = TRUE), "fsm")[[1]]))"""
    fit = CovarianceModel(TWO, data[HS]).fit()
    for method, weights in lavaan(r, code, TWO, data[HS], {}).items():
        assert_allclose(fit.factor_score_weights(method).to_numpy().ravel(), weights, **CLOSE)


@pytest.mark.parametrize("options", [{}, SCHOOLS], ids=["one", "groups"])
def test_lavaan_s_statistics_for_uls_have_names_of_their_own(r, data, options):
    names = ["chisq", "baseline.chisq", "cfi", "tli", "rmsea"]
    code = f"short(fitMeasures(fit(estimator = 'ULS'))[c({str(names)[1:-1]})])"
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "There are only")
        ours = CovarianceModel(THREE, data[HS], **options).fit("ewmd").fit_measures
    peer = lavaan(r, code, THREE, data[HS], options)
    assert_allclose(ours[[f"{name}.uls" for name in names]], peer, **CLOSE)


def test_bootstrap_intervals_agree_with_lavaan_on_the_same_draws(r, data):
    syntax = "x5 ~ a*x1; x6 ~ b*x5; ab := a*b"
    fit = CovarianceModel(syntax, data[HS]).fit(bootstrap=400, interval="bc")
    draws = fit.bootstrap_draws.iloc[:, :4].round(5)
    code = """f <- sem(model, data, se = "bootstrap", bootstrap = 10)
    f@boot$coef <- structure(as.matrix(draws), error.idx = integer(0))
    rows <- parameterEstimates(f, boot.ci.type = "bca.simple")[-5, ]
    cbind(rows$ci.lower, rows$ci.upper)"""
    peer = r(code, ["lavaan"], model=syntax, data=data[HS], draws=draws)
    # lavaan interpolates between two draws on the normal scale.
    assert_allclose(fit.conf_int(), peer, atol=2e-4)
    assert np.abs(fit.bootstrap_draws.quantile([0.025, 0.975]).T.to_numpy() - peer).max() > 5e-3


def test_the_bollen_stine_test_agrees_with_lavaan_to_simulation_error(r, data):
    syntax, rows = "f =~ y1 + y2 + y3 + y4", data[PD]
    code = """set.seed(1); f <- sem(model, data)
    draws <- bootstrapLavaan(f, 400, "bollen.stine", FUN = function(x) x@test[[1]]$stat)
    mean(draws > f@test[[1]]$stat, na.rm = TRUE)"""
    peer = r(f"suppressWarnings({{{code}}})", ["lavaan"], model=syntax, data=rows)
    fit = CovarianceModel(syntax, rows).fit(bollen_stine=4000)
    assert fit.bollen_stine_test.statistic == fit.test.statistic
    assert_allclose(
        fit.bollen_stine_test.pvalue, peer, atol=3 * np.sqrt(peer * (1 - peer) / 400)[0]
    )


@pytest.mark.parametrize("scaling", ["lv", "nox"])
def test_other_standardizations_agree_with_lavaan(r, data, scaling):
    syntax = TWO + "; textual ~ visual + ageyr + sex; x1 ~~ x4; x1 ~ 1"
    code = f"s <- standardizedSolution(fit(), 'std.{scaling}'); short(c(s$est.std, s$se))"
    ours = CovarianceModel(syntax, data[HS]).fit().standardized_solution(scaling)
    peer = lavaan(r, code, syntax, data[HS], {})
    assert_allclose(np.r_[ours["estimate"], ours["std_error"]], peer, **CLOSE)


@pytest.mark.parametrize("case", ["democracy", "mediation", "growth", "scalar", "fiml"])
def test_modification_indices_agree_with_lavaan(r, data, case):
    source, syntax, options = STUDIES[case]
    code = """f <- fit(); m <- modindices(f); m <- m[!m$lhs %in% lavNames(f, "ov.x"), ]
    list(names = named(m), mi = short(m$mi), epc = short(m$epc), sepc = short(m$sepc.all))"""
    peer = lavaan(r, code, syntax, data[source], options)
    ours = quietly(CovarianceModel(syntax, data[source], **options)).modification_indices()
    assert ours["mi"].is_monotonic_decreasing
    assert_allclose(ours.loc[peer["names"], "mi"], peer["mi"], atol=1e-4, rtol=1e-4)
    assert_allclose(ours.loc[peer["names"], "epc"], peer["epc"], atol=1e-4, rtol=1e-5)
    paths = np.array(["~1" not in name for name in peer["names"]])
    assert_allclose(ours.loc[peer["names"], "sepc.all"][paths], peer["sepc"][paths], **CLOSE)


@pytest.mark.parametrize("case", ["three factors", "restricted means", "scalar", "fiml"])
def test_residuals_and_scores_agree_with_lavaan(r, data, case):
    source, syntax, options = STUDIES[case]
    code = """
    f <- fit(); last <- function(x) if (lavInspect(f, "ngroups") > 1) x[[2]] else x
    both <- function(x) short(cbind(last(x)$cov, last(x)$mean))
    list(raw = both(residuals(f)), cor = both(residuals(f, "cor")),
         standardized = both(residuals(f, "standardized")),
         regression = short(head(last(lavPredict(f)), 12)),
         bartlett = short(head(last(lavPredict(f, method = "Bartlett")), 12)))
    """
    peer = lavaan(r, code, syntax, data[source], options)
    fit = quietly(CovarianceModel(syntax, data[source], **options))
    # For standardized residuals lavaan leaves out what one group's data do to another's fit.
    for kind in ("raw", "cor", "standardized")[: 3 if case == "three factors" else 2]:
        ours = fit.residuals(kind).loc[fit.groups[1]] if fit.groups else fit.residuals(kind)
        assert_allclose(ours.to_numpy().ravel("F"), peer[kind], err_msg=kind, **CLOSE)
    rows = data[source].school == 1 if fit.groups else slice(None)
    for method in ("regression", "bartlett"):
        ours = fit.factor_scores(method)[rows].head(12)
        assert_allclose(ours.to_numpy().ravel("F"), peer[method], err_msg=method, **CLOSE)


@pytest.mark.parametrize(
    ("source", "cov_type"), [(HS, "normal"), (HS, "mlm"), (HS, "mlr"), (HOLES, "mlr")]
)
def test_the_test_of_nested_fits_agrees_with_lavaan(r, data, source, cov_type):
    options = SCHOOLS | ({"fiml": True} if source == HOLES else {})
    code = f"""e <- "{ESTIMATORS[cov_type]}"
    found <- lavTestLRT(fit(estimator = e), fit(estimator = e, group.equal = "loadings"))
    short(found[2, c("Chisq diff", "Df diff", "Pr(>Chisq)")])"""
    wide, narrow = (
        CovarianceModel(TWO, data[source], group_equal=equal, **options).fit(cov_type=cov_type)
        for equal in ((), "loadings")
    )
    test = narrow.lr_test(wide)
    assert test == wide.lr_test(narrow)
    peer = lavaan(r, code, TWO, data[source], options)
    assert_allclose([test.statistic, test.df, test.pvalue], peer, **CLOSE)


def test_fiml_drops_rows_that_lack_a_fixed_predictor_as_lavaan_does(r, data):
    syntax = "x5 + x6 ~ x1 + x4"
    peer = lavaan(r, "f <- fit(); short(c(nobs(f), coef(f)))", syntax, data[HOLES], {"fiml": True})
    with pytest.warns(DataWarning, match=r"values in 'x1' \(.*\). fixed_x=False keeps them"):
        fit = CovarianceModel(syntax, data[HOLES], fiml=True).fit()
    assert_allclose([fit.nobs, *fit.params], peer, **CLOSE)


def test_covariance_matrices_agree_with_lavaan(r, data):
    code = """parts <- split(data[1:6], -data$school)
    f <- sem(model, sample.cov = lapply(parts, cov), sample.mean = lapply(parts, colMeans),
             sample.nobs = sapply(parts, nrow), group.equal = c("loadings", "intercepts"))
    g <- sem(model, sample.cov = cov(data), sample.nobs = 301)
    lapply(list(groups = f, one = g), function(x) short(c(coef(x), fitMeasures(x, "chisq"))))"""
    peer = lavaan(r, code, TWO, data[HS], {})
    parts = dict(list(data[HS].groupby("school", sort=False)))
    cov, nobs, mean = (
        {key: summary(part) for key, part in parts.items()}
        for summary in (pd.DataFrame.cov, len, pd.DataFrame.mean)
    )
    equal = ["loadings", "intercepts"]
    fits = {
        "groups": CovarianceModel.from_covariance(TWO, cov, nobs, mean=mean, group_equal=equal),
        "one": CovarianceModel(TWO, data[HS].cov(), nobs=301),
    }
    for name, model in fits.items():
        fit = model.fit()
        assert_allclose([*fit.params, fit.test.statistic], peer[name], **CLOSE)
    cov, nobs, mean = (list(by_group.values()) for by_group in (cov, nobs, mean))
    listed = CovarianceModel.from_covariance(TWO, cov, nobs, mean=mean, group_equal=equal).fit()
    assert listed.params.equals(fits["groups"].fit().params)


@pytest.mark.parametrize(("method", "estimator"), [("gmm", "WLS"), ("ewmd", "ULS")])
def test_distance_estimators_agree_with_lavaan(r, data, method, estimator):
    peer = lavaan(r, f"short(coef(fit(estimator = '{estimator}')))", THREE, data[HS], {})
    params = CovarianceModel(THREE, data[HS]).fit(method).params
    # For these estimators lavaan fits the covariance matrix with divisor N - 1.
    divisor = np.where(params.index.str.contains("~~"), 301 / 300, 1.0)
    assert_allclose(params * divisor, peer, atol=1e-4)
