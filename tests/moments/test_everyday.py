"""Classical errors, LIML, tests of instruments, weights, absorbed effects and predictions."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from linearmodels.datasets import mroz, wage_panel
from linearmodels.iv import IV2SLS, IVGMM, IVLIML
from numpy.testing import assert_allclose

import momentlab as ml
from momentlab import InputError, MomentModel

pytestmark = pytest.mark.filterwarnings("ignore::momentlab.IdentificationWarning")
ONE = "lwage ~ educ + exper | exper + motheduc + fatheduc + huseduc"
TWO = "lwage ~ educ + exper | motheduc + fatheduc + huseduc + age"
THEIRS = {
    ONE: "lwage ~ 1 + exper + [educ ~ motheduc + fatheduc + huseduc]",
    TWO: "lwage ~ 1 + [educ + exper ~ motheduc + fatheduc + huseduc + age]",
}


@pytest.fixture(scope="module")
def wives():
    names = ["lwage", "educ", "exper", "motheduc", "fatheduc", "huseduc", "age", "hours", "city"]
    # Coarsely, since versions of the data differ in their last digit.
    return mroz.load()[names].dropna().astype(float).round(2)


@pytest.fixture(scope="module")
def men():
    """An unbalanced panel of 60 men."""
    panel = wage_panel.load()[["nr", "year", "lwage", "union", "hours", "married", "expersq"]]
    return panel.iloc[:480].sample(frac=0.85, random_state=0).sort_index().round(6)


def assert_same(fit, other):
    names = fit.params.index
    assert_allclose(fit.params, other.params[names], rtol=1e-6)
    assert_allclose(fit.cov, other.cov.loc[names, names], rtol=1e-6)


@pytest.mark.parametrize("weights", [None, "hours"])
@pytest.mark.parametrize("formula", [ONE, TWO])
def test_classical_errors_sargan_and_wu_hausman_are_ivregs(r, wives, formula, weights):
    code = """
    fit <- ivreg(as.formula(formula), data = d, weights = if (weighted) hours)
    robust <- summary(fit, vcov = sandwich, diagnostics = TRUE)
    classical <- summary(fit, diagnostics = TRUE)
    list(table = c(classical$coefficients[, c(1, 2, 4)]), robust = robust$coefficients[, 2],
         resid = residuals(fit), sargan = classical$diagnostics["Sargan", 3],
         wu = classical$diagnostics["Wu-Hausman", ], wald = robust$diagnostics["Wu-Hausman", 3])
    """
    theirs = r(code, d=wives, formula=formula, weighted=bool(weights), packages=["AER"])
    model = MomentModel.from_formula(formula, wives, weights=weights)
    fit, robust = model.fit(cov_type="classical"), model.fit("onestep", rows="independent")
    assert_allclose([*fit.params, *fit.bse, *fit.pvalues], theirs["table"], rtol=1e-6)
    assert_allclose(robust.bse, theirs["robust"], rtol=1e-6)
    assert_allclose(fit.resid, theirs["resid"], atol=1e-8)
    assert_allclose(fit.fittedvalues + fit.resid, wives["lwage"])
    test, wald = fit.endogeneity_test(), robust.endogeneity_test()
    assert_allclose([test.df, test.df_denominator, test.statistic, test.pvalue], theirs["wu"])
    assert_allclose(wald.statistic / wald.df, theirs["wald"], rtol=1e-6)
    # ivreg centres the residuals without their weights.
    if weights is None:
        assert_allclose(fit.test.statistic, theirs["sargan"], rtol=1e-6)
    assert "Sargan (1958)" in fit.explain()


def test_weighted_sargan_and_gmm_are_linearmodels(wives):
    model = MomentModel.from_formula(ONE, wives, weights="hours")
    gmm = IVGMM.from_formula(THEIRS[ONE], wives, weights=wives["hours"], center=True).fit()
    fit = model.fit(rows="independent")
    assert_allclose(fit.params, gmm.params[fit.params.index], rtol=1e-7)
    assert_allclose(fit.j_test.statistic, gmm.j_stat.stat, rtol=1e-6)
    scaled = wives.assign(one=1.0).mul(np.sqrt(wives["hours"]), axis=0)
    plain = IV2SLS.from_formula(THEIRS[ONE].replace("1 +", "one +"), scaled).fit()
    errors, z = plain.resids, scaled[["one", "exper", "motheduc", "fatheduc", "huseduc"]]
    explained = 1 - np.linalg.lstsq(z, errors)[1].item() / (errors @ errors)
    assert_allclose(model.fit(cov_type="classical").test.statistic, len(z) * explained)


def test_weights_multiply_a_functions_moments(wives):
    def moments(params, d):
        error = d["lwage"] - params[0] - params[1] * d["educ"]
        return np.c_[error, error * d["motheduc"], error * d["fatheduc"]]

    function = MomentModel(moments, wives, start=[0, 0], weights="hours")
    formula = MomentModel.from_formula("lwage ~ educ | motheduc + fatheduc", wives, weights="hours")
    ours, expected = (m.fit("iterated", rows="independent") for m in (function, formula))
    assert_allclose(ours.to_frame(), expected.to_frame(), rtol=1e-5)


def test_weights_do_not_make_a_dated_series_independent(wives):
    dated = wives.set_axis(pd.period_range("1980-01", periods=len(wives), freq="M"))
    assert MomentModel.from_formula(ONE, dated, weights="age").fit().rows == "series"


def test_weighted_clusters_are_clubsandwichs(r, men):
    code = """
    fit <- lm(lwage ~ union + married, d, weights = hours / 1000)
    found <- coef_test(fit, "CR2", cluster = d$nr)
    c(found$beta, found$SE, found$df_Satt)
    """
    fit = MomentModel.from_formula("lwage ~ union + married", men, weights="hours").fit(
        cluster="nr"
    )
    theirs = r(code, d=men, packages=["clubSandwich"])
    assert_allclose([*fit.params, *fit.bse, *fit.df], theirs, rtol=1e-6)


@pytest.mark.parametrize("formula", [ONE, TWO])
def test_liml_is_linearmodels(wives, formula):
    model, other = (
        MomentModel.from_formula(formula, wives),
        IVLIML.from_formula(THEIRS[formula], wives),
    )
    assert_same(model.fit("liml", rows="independent"), theirs := other.fit(cov_type="robust"))
    classical = model.fit("liml", cov_type="classical")
    assert_same(classical, other.fit(cov_type="unadjusted", debiased=True))
    assert_allclose(classical.to_dict()["kappa"], theirs.kappa)
    assert_allclose(classical.test.statistic, len(wives) * (1 - 1 / theirs.kappa))
    clustered = other.fit(cov_type="clustered", clusters=wives["age"].astype(int))
    # For clusters alone, linearmodels has kappa in the scores too.
    ours = model.fit("liml", cluster="age", cov_type="plain")
    assert_allclose(ours.bse, clustered.std_errors[ours.bse.index], rtol=1e-3)


def test_the_c_test_is_linearmodels(wives):
    pytest.importorskip("linearmodels", "7.1", reason="its c_stat was another statistic before")
    exogenous = MomentModel.from_formula(ONE + " + educ", wives)
    theirs = IVGMM.from_formula(THEIRS[ONE], wives).fit().c_stat()
    ours = exogenous.fit(rows="independent", center=False).c_test("educ")
    assert_allclose([ours.statistic, ours.df], [theirs.stat, 1], rtol=1e-5)


def test_the_classical_c_test_is_a_difference_of_sargans(wives):
    whole = MomentModel.from_formula(ONE, wives).fit(cov_type="classical")
    part = MomentModel.from_formula(ONE.replace(" + huseduc", ""), wives).fit(cov_type="classical")
    rescaled = part.test.statistic * (part.resid @ part.resid) / (whole.resid @ whole.resid)
    assert_allclose(whole.c_test("huseduc").statistic, whole.test.statistic - rescaled)


@pytest.mark.parametrize("options", [{"rows": "independent"}, {"cluster": "age"}], ids=str)
def test_the_c_test_of_all_surplus_moments_is_the_test_of_the_model(wives, options):
    fit = MomentModel.from_formula(ONE, wives).fit(**options)
    assert_allclose(fit.c_test(["fatheduc", "huseduc"]).pvalue, fit.test.pvalue, rtol=1e-3)
    with pytest.raises(InputError, match="not identified"):
        fit.c_test(["motheduc", "fatheduc", "huseduc"])
    with pytest.raises(InputError, match="Did you mean 'huseduc'"):
        fit.c_test("husedc")


def test_the_c_test_finds_the_invalid_instrument():
    z1, z2, z3, u = np.random.default_rng(0).normal(size=(4, 2000))
    data = pd.DataFrame({"z1": z1, "z2": z2, "z3": z3, "x": z1 + z2 + z3 + u, "y": u + z3 / 5})
    with pytest.warns(ml.SpecificationWarning):
        fit = MomentModel.from_formula("y ~ x | z1 + z2 + z3", data).fit("el", rows="independent")
    assert fit.c_test("z3").pvalue < 1e-6
    assert fit.test.statistic - fit.c_test("z3").statistic < 8


def test_the_first_stage_is_a_fit_of_its_own(wives):
    fit = MomentModel.from_formula(ONE, wives).fit(cov_type="classical")
    stage = fit.first_stage_fit()
    formula = "educ ~ exper + motheduc + fatheduc + huseduc"
    assert_same(stage, MomentModel.from_formula(formula, wives).fit(cov_type="classical"))
    assert_allclose(stage.predict(wives), stage.fittedvalues)
    with pytest.raises(InputError, match="educ, exper"):
        MomentModel.from_formula(TWO, wives).fit(cov_type="classical").first_stage_fit()


def test_predictions_keep_the_fits_levels_and_centres(wives):
    formula = "lwage ~ scale(educ) + C(city) + poly(exper, 2) + I(age > 40)"
    fit = pickle.loads(pickle.dumps(MomentModel.from_formula(formula, wives).fit(block=1)))
    new = wives[wives["city"] == 1].drop(columns="lwage").iloc[:6].copy()
    expected = fit.fittedvalues[new.index].copy()
    new.iloc[1, 0] = new.iloc[4, 5] = expected.iloc[[1, 4]] = np.nan
    pd.testing.assert_series_equal(fit.predict(new), expected)
    with pytest.raises(InputError, match="categories that the fit had not"):
        fit.predict(new.assign(city=2.0))


@pytest.mark.filterwarnings("ignore:Dropped")
def test_predictions_take_lags_within_units(men):
    fit = MomentModel.from_formula("lwage ~ lag(lwage)", men, unit="nr", time="year").fit()
    assert_allclose(fit.predict(men[::-1]).dropna().sort_index(), fit.fittedvalues)
    # Two years that are four apart are not neighbours, even if the new data have no others.
    assert fit.predict(men[men["year"].isin([1981, 1985])]).isna().all()
    assert fit.predict(men.iloc[[0, 5, 6]]).isna().tolist() == [True, True, False]


@pytest.mark.parametrize("weights", [None, "hours"])
@pytest.mark.parametrize("absorb", [["nr"], ["nr", "year"]])
def test_absorbing_effects_is_fitting_their_dummies(men, absorb, weights):
    dummies = " + ".join(f"C({name})" for name in absorb)
    absorbed = MomentModel.from_formula(
        "lwage ~ union | married + expersq", men, absorb=absorb, weights=weights
    )
    whole = MomentModel.from_formula(
        f"lwage ~ union + {dummies} | married + expersq + {dummies}", men, weights=weights
    )
    ours, theirs = (m.fit(cov_type="classical") for m in (absorbed, whole))
    assert_allclose(ours.to_frame(), theirs.to_frame().loc[["union"]], rtol=1e-6)
    assert_allclose(ours.fittedvalues, theirs.fittedvalues, rtol=1e-6)
    assert_allclose(ours.first_stage["f"], theirs.first_stage["f"], rtol=1e-6)
    for name in ("test", "endogeneity_test"):
        tests = [getattr(fit, name) for fit in (ours, theirs)]
        assert_allclose(*((t() if callable(t) else t).pvalue for t in tests), rtol=1e-6)
    ours, theirs = (m.fit("onestep", rows="independent") for m in (absorbed, whole))
    hc1 = theirs.cov.loc["union", "union"] * len(men) / (len(men) - len(theirs.params))
    assert_allclose(ours.cov, hc1, rtol=1e-6)


@pytest.mark.filterwarnings("ignore:The standard error of")
def test_effects_within_clusters_cost_nothing_and_others_count_as_in_fixest(men):
    def fit(formula, absorb=None, **options):
        return MomentModel.from_formula(formula, men, absorb=absorb).fit(cluster="nr", **options)

    within, dummies = fit("lwage ~ union", "nr"), fit("lwage ~ union + C(nr)")
    assert_allclose(within.to_frame(), dummies.to_frame().loc[["union"]], rtol=1e-6)
    plain = fit("lwage ~ union + C(nr) + C(year)", cov_type="plain").cov.loc["union", "union"]
    both, n = fit("lwage ~ union", ["nr", "year"], cov_type="plain"), len(men)
    assert_allclose(both.cov, plain * 60 / 59 * (n - 1) / (n - 1 - 8), rtol=1e-6)
    assert both.df.item() == 59


def test_singletons_go_until_none_is_left(men):
    # The second row is alone in its year, and then the first is alone for its man.
    extra = men.iloc[:2].assign(nr=-1, year=[1980, 2050]).set_axis([-2, -1])
    model = MomentModel.from_formula(
        "lwage ~ union", pd.concat([extra, men]), absorb=["nr", "year"]
    )
    with pytest.warns(ml.DataWarning, match="Dropped 2 of 410 rows that are alone"):
        fit = model.fit(cluster="nr")
    clean = MomentModel.from_formula("lwage ~ union", men, absorb=["nr", "year"]).fit(cluster="nr")
    assert_same(fit, clean)


@pytest.mark.filterwarnings("ignore:The standard error of")
def test_two_way_clusters_are_sandwichs_and_agree_across_families(r, men):
    code = """
    fit <- lm(lwage ~ hours, d)
    ways <- list(d$nr, d$year, paste(d$nr, d$year))
    cr2 <- lapply(ways, function(way) as.matrix(vcovCR(fit, way, "CR2")))
    list(plain = c(vcovCL(fit, ~nr + year, type = "HC0", cadjust = FALSE)),
         cr2 = c(cr2[[1]] + cr2[[2]] - cr2[[3]]))
    """
    theirs = r(code, d=men, packages=["sandwich", "clubSandwich"])
    model, ways = MomentModel.from_formula("lwage ~ hours", men), ["nr", "year"]
    assert_allclose(model.fit(cluster=ways, cov_type="plain").cov.values.ravel(), theirs["plain"])
    fit = model.fit(cluster=men[ways].sample(frac=1, random_state=0))
    assert_allclose(fit.cov.values.ravel(), theirs["cr2"], rtol=1e-6)
    assert "60 by 8 clusters (by nr and year)" in str(fit)
    other = ml.AuxiliaryModel.from_formula("lwage ~ hours", men, {"union": 0.25}, cluster=ways)
    assert_allclose(other.fit().unweighted.conf_int(), fit.conf_int(), rtol=1e-6)
    assert other.fit().test.df_denominator == 7


def test_a_second_way_that_adds_nothing_changes_nothing(men):
    model = MomentModel.from_formula("lwage ~ hours | married + union", men)
    one, two = model.fit(cluster="nr"), model.fit(cluster=["nr", np.arange(len(men))])
    assert_allclose(two.params, one.params)
    assert_allclose(two.test.pvalue, one.test.pvalue)
    assert_allclose(two.bse, one.bse, rtol=0.002)
    assert "Anderson-Rubin" in str(two)


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        ({}, {"method": "el", "cluster": ["nr", "year"]}, "Two-way clusters do not split"),
        ({}, {"cov_type": "classical", "cluster": "nr"}, "takes no cluster"),
        ({}, {"cov_type": "classical", "rows": "series"}, "contradicts"),
        ({}, {"cov_type": "classical", "method": "el"}, "for two-stage least squares"),
        ({}, {"method": "liml", "bias_correct": True}, "does not apply to the method liml"),
        ({"absorb": "union"}, {}, "leave no variation in union"),
        ({"absorb": "yaer"}, {}, "Did you mean 'year'"),
        ({"absorb": 3}, {}, "absorb must be"),
    ],
)
def test_mistakes_are_named(men, model, options, message):
    with pytest.raises(InputError, match=message):
        MomentModel.from_formula("lwage ~ union | married + hours", men, **model).fit(**options)


def test_a_start_on_a_kink_is_no_reason_to_refuse():
    rng = np.random.default_rng(0)
    x = np.r_[np.zeros(20), rng.exponential(size=480)]
    y = 2 * x**0.7 + rng.normal(size=500) / 5

    def moments(params, data):
        error = y - params[0] * x ** params[1]
        return np.c_[error, error * x, error * np.sqrt(x)]

    kinked, smooth = (MomentModel(moments, x, start=[1, power]).fit(block=1) for power in (0, 0.5))
    assert_allclose(kinked.params, smooth.params, rtol=1e-5)


def test_many_weak_instruments_need_newey_and_windmeijers_errors():
    rng, names, covered = np.random.default_rng(1), [f"z{j}" for j in range(20)], []
    for _ in range(60):
        z, (u, v) = rng.normal(size=(250, 20)), rng.normal(size=(2, 250))
        data = pd.DataFrame(z, columns=names).assign(x=z.sum(axis=1) / 10 + 0.6 * u + 0.8 * v, y=u)
        model = MomentModel.from_formula(f"y ~ x | {' + '.join(names)}", data)
        with warnings.catch_warnings(action="ignore", category=ml.MomentlabWarning):
            fits = [model.fit("cue", block=1, cov_type=c) for c in ("auto", "newey-windmeijer")]
        covered.append([fit.pvalues["x"] > 0.05 for fit in fits])
    plain, corrected = np.mean(covered, axis=0)
    assert plain + 0.08 < corrected > 0.85
    assert "Newey and Windmeijer (2009), Econometrica" in fits[1].explain()
    with pytest.warns(ml.MomentlabWarning) as caught:
        model.fit(block=1, bias_correct=True)
    assert any("too short even after bias correction" in str(w.message) for w in caught)


@pytest.mark.parametrize(
    "options", [{"rows": "independent"}, {"cluster": "nr", "cov_type": "plain"}]
)
def test_the_first_stages_strength_allows_for_absorbed_effects(options):
    two_years = wage_panel.load().query("year in (1980, 1987)")
    model = MomentModel.from_formula("lwage ~ union | married", two_years, absorb=["nr", "year"])
    fit = model.fit(**options)
    strength = fit.first_stage.loc["union", ["robust_f", "effective_f"]]
    assert_allclose(strength, fit.first_stage_fit().tvalues.item() ** 2)
