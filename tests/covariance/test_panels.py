"""Panels as they come: long, unbalanced and unevenly spaced."""

import contextlib

import numpy as np
import pandas as pd
import pytest
from linearmodels.datasets import wage_panel
from numpy.testing import assert_allclose
from scipy import optimize

from momentlab.core.errors import DataWarning, InputError, SpecificationWarning
from momentlab.covariance import CovarianceModel, PermanentTransitory, RandomEffects
from momentlab.sample.periods import read_times

LONG = {"unit": "nr", "time": "year", "columns": "lwage"}
# GMM warns of these wages, and rightly. test_small_samples.py tests that.
BIASED = pytest.mark.filterwarnings("ignore:(The estimated bias|There are only)")


@pytest.fixture(scope="module")
def wages():
    """Vella and Verbeek's young men, without two years and a fifth of the other rows."""
    data = wage_panel.load()[["nr", "year", "lwage", "black"]]
    kept = np.random.default_rng(0).uniform(size=len(data)) > 0.2
    return data[kept & ~data.year.isin([1983, 1985])].sample(frac=1, random_state=0)


def widened(wages):
    return wages.pivot(index="nr", columns="year", values="lwage")


def simulated(n, times, seed=0, rho=0.6):
    lags = np.abs(np.subtract.outer(times, times))
    root = np.linalg.cholesky(1 + rho**lags / (1 - rho**2))
    values = np.random.default_rng(seed).normal(size=(n, len(times))) @ root.T
    return pd.DataFrame(values + np.arange(len(times)), columns=times)


NLME = {
    "random effects": (RandomEffects(), "", "c()", []),
    "autoregression": (
        PermanentTransitory(ar=1),
        ", correlation = corCAR1(0.3, ~ year | nr)",
        "coef(fit$modelStruct$corStruct, FALSE)",
        ["ar.L1"],
    ),
    "moving average": (
        PermanentTransitory(ma=1),
        ", correlation = corARMA(0.2, ~ year | nr, q = 1)",
        "coef(fit$modelStruct$corStruct, FALSE)",
        ["ma.L1"],
    ),
    "loadings": (
        RandomEffects(loadings="transitory"),
        ", weights = varIdent(form = ~ 1 | year)",
        "{s <- coef(fit$modelStruct$varStruct, FALSE, allCoef = TRUE); s[order(names(s))][-1]}",
        [f"transitory.{year}" for year in (1981, 1982, 1984, 1986, 1987)],
    ),
}


@pytest.mark.parametrize("case", NLME)
def test_an_unbalanced_uneven_panel_agrees_with_nlme(r, wages, case):
    structure, options, extra, names = NLME[case]
    # nlme takes its reference period from the first row.
    data = wages[wages.nr >= wages[wages.year == 1980].nr.min()].sort_values(["nr", "year"])
    peer = r(
        f"""fit <- lme(lwage ~ 0 + factor(year), data, ~ 1 | nr, method = "ML"{options},
                       control = lmeControl(msTol = 1e-12, tolerance = 1e-10))
        list(effect = getVarCov(fit)[1], variance = fit$sigma^2, extra = as.numeric({extra}),
             means = fixef(fit), fit = c(logLik(fit), AIC(fit)))""",
        packages=["nlme"],
        data=data,
    )
    fit = CovarianceModel(structure, data, **LONG).fit()
    effect, close = fit.params["sigma2_effect"], {"atol": 1e-4, "rtol": 0}
    assert_allclose(effect, peer["effect"], **close)
    assert_allclose(fit.implied_cov.iloc[0, 0] - effect, peer["variance"], **close)
    assert_allclose(fit.params[names], peer["extra"], **close)
    assert_allclose(fit.implied_mean, peer["means"], **close)
    assert_allclose(fit.fit_measures[["logl", "aic"]], peer["fit"], **close)


@pytest.mark.parametrize("method", ["qmle", "ewmd", "gmm"])
@BIASED
def test_long_wide_and_indexed_data_give_one_fit(wages, method):
    structure, wide = PermanentTransitory(ar=1), widened(wages)
    models = [
        CovarianceModel(structure, wages, **LONG),
        CovarianceModel(
            structure, wages.set_index(["nr", "year"])[["lwage"]], unit="nr", time="year"
        ),
        CovarianceModel(structure, wide.add_prefix("lwage_")),
        CovarianceModel(structure, wide.iloc[:, [2, 0, 1, 5, 4, 3]]),
        CovarianceModel(PermanentTransitory(6, ar=1, times=wide.columns), wide.to_numpy()),
    ]
    first, *others = (model.fit(method) for model in models)
    for fit in others:
        assert_allclose(fit.to_frame(), first.to_frame(), atol=1e-6)
        assert fit.test.statistic == pytest.approx(first.test.statistic)


def test_minimum_distance_fits_the_available_pairs(wages):
    centred = widened(wages) - widened(wages).mean()
    years = centred.columns
    products = {(t, s): centred[t] * centred[s] for t in years for s in years if t <= s}
    moments = pd.DataFrame(products)
    design = np.array([[1.0, t == s] for t, s in products])
    influence = np.linalg.pinv(design)
    scores = ((moments - moments.mean()) / moments.count()).fillna(0).to_numpy()
    fit = CovarianceModel(RandomEffects(), wages, **LONG).fit("ewmd")
    assert_allclose(fit.params, influence @ moments.mean())
    assert_allclose(fit.cov, influence @ scores.T @ scores @ influence.T)
    assert "available pairs" in fit.summary().as_text()


@BIASED
def test_in_a_linear_model_the_residual_test_is_hansen_s():
    wages = wage_panel.load()
    model = CovarianceModel(RandomEffects(), wages, group="black", group_equal="sigma2", **LONG)
    assert model.fit("ewmd").test.statistic == pytest.approx(model.fit("gmm").test.statistic)


def test_a_random_walk_keeps_walking_between_surveys():
    steps = np.tri(8, k=-1)[[0, 1, 3, 7]]
    years = [1990, 1991, 1993, 1997]
    cov = pd.DataFrame(0.5 + 0.2 * steps @ steps.T + 0.8 * np.eye(4), years, years)
    model = CovarianceModel.from_covariance(PermanentTransitory(random_walk=True), cov, 99, ddof=0)
    assert_allclose(model.fit().params, [0.5, 0.2, 0.8])


@pytest.mark.parametrize(("z", "warned"), [(3.6, False), (4.1, True)])
def test_selection_is_reported_from_bonferroni_s_bound(z, warned):
    # Eight two-sided comparisons at 0.1% in all put the bound at 3.84.
    data = simulated(400, np.arange(2), rho=0).sort_values(0, ignore_index=True)
    scores = (data[0] - data[0].mean()).rolling(40).mean() / data[0].std() * (40 / 0.9) ** 0.5
    last = (scores - z).abs().idxmin()
    data.loc[last - 39 : last, 1] = np.nan
    with pytest.warns(SpecificationWarning) if warned else contextlib.nullcontext():
        fit = CovarianceModel(RandomEffects(), data).fit("ewmd")
    assert len(fit.warnings) == warned


def test_permanent_loadings_equal_a_direct_least_squares(wages):
    fit = CovarianceModel(RandomEffects(loadings="permanent"), wages, **LONG).fit("ewmd")

    def residuals(theta):
        loadings = np.r_[1, theta[2:]]
        sigma = theta[0] * np.outer(loadings, loadings) + theta[1] * np.eye(6)
        return (fit.sample_cov.to_numpy() - sigma)[np.tril_indices(6)]

    direct = optimize.least_squares(
        residuals, np.r_[0.1, 0.1, np.ones(5)], xtol=1e-14, ftol=1e-14, gtol=1e-14
    )
    assert_allclose(fit.params, direct.x, atol=1e-5)


@pytest.mark.parametrize(
    ("method", "cov_type"), [("qmle", None), ("qmle", "mlr"), ("ewmd", None), ("gmm", None)]
)
def test_a_rotating_panel_has_no_complete_row_and_needs_none(method, cov_type):
    data = simulated(6000, np.arange(2000, 2007))
    entry = np.arange(6000)[:, None] % 4
    data = data.where((np.arange(7) >= entry) & (np.arange(7) < entry + 4))
    model = CovarianceModel(PermanentTransitory(ar=1), data)
    fit = model.fit(method, cov_type=cov_type)
    assert (abs(fit.params - [1, 0.6, 1]) < 3 * fit.std_errors).all()
    # Only pairs up to three years apart are seen.
    assert (fit.nobs, fit.test.df) == (6000, 7 + 6 + 5 + 4 - 3)
    assert fit.test.pvalue > 0.01
    assert np.isnan(fit.sample_cov.iloc[0, 4])
    normal = model.fit(method, cov_type="normal")
    assert_allclose(normal.std_errors, fit.std_errors, rtol=0.08)


def test_attrition_on_past_values_misleads_all_but_the_likelihood():
    data = simulated(3000, np.arange(4), rho=0)
    data.loc[data[0] < 0, [1, 2, 3]] = np.nan
    model = CovarianceModel(RandomEffects(), data)
    assert_allclose(model.fit().params, [1, 1], atol=0.1)
    with pytest.warns(SpecificationWarning, match="'1' is missing depends on '0'"):
        assert model.fit("ewmd").params["sigma2_effect"] < 0.8
    with pytest.warns(DataWarning, match="Dropped"):
        assert CovarianceModel(RandomEffects(), data, fiml=False).fit().params.iloc[0] < 0.8
    with pytest.raises(InputError, match=r"EL does not apply with missing data.*fiml=False"):
        model.fit("el")


def test_a_likelihood_with_no_saturated_maximum_says_why_it_has_no_test():
    data = simulated(40, np.arange(5), rho=0)
    data.loc[3:, 4] = np.nan
    with pytest.warns(DataWarning, match="As few as 3 rows have 4"):
        fit = CovarianceModel(RandomEffects(), data).fit()
    assert fit.converged
    assert np.isnan(fit.test.statistic)
    assert "no test of fit" in fit.summary().as_text()
    assert np.isfinite(fit.fit_measures["aic"])


def test_groups_of_a_panel_share_the_parameters_named(wages):
    model = CovarianceModel(RandomEffects(), wages, group="black", **LONG)
    apart = model.fit()
    for end, group in zip(["", ".g2"], apart.groups, strict=True):
        alone = CovarianceModel(RandomEffects(), wages[wages.black == int(group)], **LONG).fit()
        assert_allclose(apart.to_frame().loc[alone.params.index + end], alone.to_frame(), atol=1e-7)
    equal = CovarianceModel(
        RandomEffects(), wages, group="black", group_equal="sigma2", **LONG
    ).fit()
    assert equal.params["sigma2"] == equal.params["sigma2.g2"]
    assert equal.lr_test(apart).df == 1
    assert "Held equal across groups: sigma2." in equal.summary().as_text()


@pytest.mark.parametrize(
    ("method", "cov_type"),
    [("qmle", "normal"), ("qmle", "mlr"), ("ewmd", "normal"), ("ewmd", None), ("gmm", None)],
)
@BIASED
def test_a_cohort_may_lack_whole_periods(wages, method, cov_type):
    data = wages[(wages.black == 0) | (wages.year > 1980)]
    model = CovarianceModel(PermanentTransitory(ar=1), data, group="black", **LONG)
    both = model.fit(method, cov_type=cov_type)
    # The test of available pairs is scaled for all groups together.
    measures, additive = 0, "df|npar|logl|aic" + "|chisq" * (method == "qmle")
    for end, group in zip(["", ".g2"], both.groups, strict=True):
        model = CovarianceModel(PermanentTransitory(ar=1), data[data.black == int(group)], **LONG)
        alone = model.fit(method, cov_type=cov_type)
        assert_allclose(both.to_frame().loc[alone.params.index + end], alone.to_frame(), atol=1e-5)
        assert_allclose(both.implied_mean[group].dropna(), alone.implied_mean, atol=1e-6)
        measures += alone.fit_measures.filter(regex=f"({additive})$")
    assert_allclose(both.fit_measures[measures.index], measures, rtol=1e-6)
    assert np.isfinite(both.fit_measures).all()


@pytest.fixture(scope="module")
def cohorts():
    """Each is balanced. The second lacks the last year, and the third the first two."""
    data = simulated(4500, np.arange(2001, 2007)).assign(cohort=np.arange(4500) % 3)
    data.loc[data.cohort == 1, 2006] = data.loc[data.cohort == 2, [2001, 2002]] = np.nan
    return data


@pytest.mark.parametrize("method", ["qmle", "ewmd", "gmm"])
@pytest.mark.parametrize("loadings", [None, "permanent", "transitory"])
def test_a_cohort_has_the_loadings_and_the_bias_of_its_own_fit(cohorts, method, loadings):
    structure = PermanentTransitory(ar=1, loadings=loadings)
    joint = CovarianceModel(structure, cohorts, group="cohort").fit(method, bias_correct=True)
    names, statistic = [], 0.0
    for end, (_, rows) in zip(["", ".g2", ".g3"], cohorts.groupby("cohort"), strict=True):
        alone = CovarianceModel(structure, rows.drop(columns="cohort").dropna(axis=1))
        alone = alone.fit(method, bias_correct=True)
        own = alone.params.index + end
        assert_allclose(joint.uncorrected[own], alone.uncorrected, atol=1e-6)
        # FIML's formula takes the Hessian from the sample, and the other from the model.
        allowed = 0.35 if method == "qmle" else 1e-4
        assert_allclose(joint.bias[own], alone.bias, atol=allowed * alone.bias.abs().max())
        names, statistic = [*names, *own], statistic + alone.test.statistic
    assert list(joint.params.index) == names
    assert joint.test.statistic == pytest.approx(statistic)


def test_cohorts_may_share_their_loadings(cohorts):
    trend = np.linspace(1, 2, 6)
    data = cohorts * [*trend, 1]
    structure = PermanentTransitory(ar=1, loadings="both")
    fit = CovarianceModel(structure, data, group="cohort", group_equal="loadings").fit()
    assert fit.params["permanent.2003.g3"] == fit.params["permanent.2003"]
    assert "permanent.2006.g2" not in fit.params
    assert_allclose(fit.params.filter(regex=r"transitory.\d+$"), trend[1:], atol=0.1)
    assert_allclose(fit.params.filter(regex=r"sigma2($|\.)"), 1, atol=0.1)


def test_advice_about_cohorts_can_be_followed(cohorts):
    with pytest.raises(InputError, match=r"Use the method qmle, ewmd or gmm\.$"):
        CovarianceModel(RandomEffects(), cohorts, group="cohort").fit("el")
    holed = cohorts.copy()
    holed.loc[:8, 2003] = np.nan
    with pytest.warns(DataWarning, match="Dropped 9 "):
        fit = CovarianceModel(RandomEffects(), holed, group="cohort", fiml=False).fit()
    assert fit.nobs == 4491


def test_a_period_with_one_value_is_left_out_with_a_notice(wages):
    stray = pd.DataFrame({"nr": [13], "year": [1999], "lwage": [2.0]})
    with pytest.warns(DataWarning, match="periods 1999 have one value"):
        fit = CovarianceModel(RandomEffects(), pd.concat([wages, stray]), **LONG).fit()
    assert_allclose(fit.params, CovarianceModel(RandomEffects(), wages, **LONG).fit().params)


@pytest.mark.parametrize(
    ("names", "times", "warned"),
    [
        ("1995 1996 1999", [0, 1, 4], False),
        ("y1999 y2001 y2003", [0, 1, 2], False),
        ("r2_1999 r2_2001 r2_2007", [0, 1, 4], False),
        ("inc98 inc99 inc00 inc02", [0, 1, 2, 4], False),
        ("199511 199512 199601 199603", [0, 1, 2, 4], False),
        ("1995m9 1995m10 1996m1", [0, 1, 4], False),
        ("1995Q3 1995Q4 1996Q2", [0, 1, 3], False),
        ("19954 19961 19963", [0, 1, 3], False),
        ("2020-01-31 2020-02-29 2020-04-30", [0, 1, 3], False),
        ("2020-01-06 2020-01-13 2020-02-03", [0, 1, 4], False),
        ("1995.3 1995.4 1996.2", [0, 1, 3], False),
        ("1995.1 1995.2 1996.2", [0, 1, 3], False),
        ("1995.09 1995.1 1996.01", [0, 1, 4], False),
        ("1995:11 1995:12 1996:2", [0, 1, 3], False),
        ("1995.917 1996 1996.167", [0, 1, 3], False),
        ("13/01/2020 14/01/2020 16/01/2020", [0, 1, 3], False),
        ("199551 199552 199601", [0, 1, 50], True),
        ("2000-03-01 2001-03-05 2002-02-27", [0, 12, 23], True),
        ("x1 x2 x3", [0, 1, 2], False),
        ("before during after", [0, 1, 2], False),
        ("wave1 wave2 wave4", [0, 1, 3], True),
        ("t0.5 t1 t2", [0, 1, 3], True),
        ("x3 x1 x2", [0, 1, 2], True),
        ("a1995 b1996 c1999", [0, 1, 2], True),
    ],
)
def test_times_are_read_from_names(names, times, warned):
    found, notices = read_times(names.split(), False)
    assert (found, bool(notices)) == (times, warned)


def test_a_long_panel_s_text_times_are_put_in_order():
    wide = simulated(200, np.array([1, 2, 9, 10])).add_prefix("wave")
    long = wide.rename_axis("id").melt(ignore_index=False)
    fit = CovarianceModel(PermanentTransitory(ar=1), long, unit="id", time="variable").fit()
    expected = CovarianceModel(PermanentTransitory(ar=1, times=[1, 2, 9, 10]), wide).fit()
    assert_allclose(fit.params, expected.params)


STEPS = np.array([0, 1, 2, 3, 5, 6])
MONTHS = pd.date_range("1999-10-01", periods=7, freq="MS")[STEPS]
CALENDARS = {
    "years of two digits": (97 + STEPS) % 100,
    "tenths": 0.1 * STEPS,
    "twelfths": 1999.75 + STEPS / 12,
    "time zone": MONTHS.tz_localize("Europe/London"),
    "hours": pd.date_range("2000-01-01 21:00", periods=7, freq="h")[STEPS],
    "quarter first": pd.period_range("1999Q3", periods=7, freq="Q")[STEPS].strftime("Q%q %Y"),
    **{
        form: MONTHS.strftime(form)
        for form in ("%m/%d/%Y", "%d.%m.%Y", "%b %Y", "%b-%y", "%d%b%Y", "%Y-%m-%d %H:%M:%S.%f")
    },
}


@pytest.mark.parametrize("calendar", CALENDARS)
def test_a_long_panel_s_calendar_does_not_change_its_fit(calendar):
    wide = simulated(100, STEPS)
    long = wide.set_axis(CALENDARS[calendar], axis=1).rename_axis("id").melt(ignore_index=False)
    fit = CovarianceModel(PermanentTransitory(ar=1), long, unit="id", time="variable").fit()
    expected = CovarianceModel(PermanentTransitory(ar=1, times=STEPS), wide).fit()
    assert_allclose(fit.params, expected.params)


def test_a_long_panel_needs_a_time_for_each_period(wages):
    with pytest.raises(InputError, match="3 periods or times, but the data have 6: 1980, 1981"):
        CovarianceModel(PermanentTransitory(ar=1, times=[0, 1, 2]), wages, **LONG)


def test_a_wide_panel_s_id_is_not_silently_a_period():
    data = simulated(100, np.arange(2000, 2004)).assign(id=np.arange(100) / 50)
    with pytest.warns(DataWarning, match="taken as a period, 'id' too"):
        CovarianceModel(RandomEffects(), data).fit()


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda d: pd.concat([d, d.head(1)]), LONG, "several rows for nr"),
        (lambda d: d.assign(year=d.year.mask(d.year == 1984)), LONG, "'year' has no value"),
        (lambda d: d, LONG | {"unit": "NR"}, "Did you mean 'nr'"),
        (lambda d: d, LONG | {"time": None}, "needs both"),
        (lambda d: d, LONG | {"columns": ()}, "one column of values"),
        (lambda d: d.assign(black=d.year % 2), LONG | {"group": "black"}, "in several groups"),
        (lambda d: d, LONG | {"group": "black", "group_equal": "loadings"}, "not a parameter"),
        (lambda d: d[d.year == 1980], LONG, "number of periods"),
    ],
)
def test_faults_of_a_long_panel_are_named(wages, change, options, message):
    with pytest.raises(InputError, match=message):
        CovarianceModel(RandomEffects(), change(wages), **options)
