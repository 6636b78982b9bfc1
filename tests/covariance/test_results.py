"""What a fit offers, against closed forms and invariances that need no R."""

import json
import pickle

import numpy as np
import pandas as pd
import polars
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib import pyplot
from numpy.testing import assert_allclose
from scipy import optimize, stats

from momentlab.core.errors import (
    DataWarning,
    InputError,
    OptionWarning,
    SpecificationWarning,
)
from momentlab.covariance import CovarianceModel, RandomEffects

FACTOR = "f =~ x1 + x2 + x3 + x4"
MEDIATION = "x2 ~ a*x1; x3 ~ b*x2 + c*x1; total := ab + c; ab := a*b"
METHODS = ["qmle", "ewmd", "gmm", "el"]


def sample(n=300, seed=0):
    rng = np.random.default_rng(seed)
    values = rng.gamma(4.0, 0.5, size=(n, 4)) + rng.gamma(4.0, 0.5, size=(n, 1))
    return pd.DataFrame(values, columns=["x1", "x2", "x3", "x4"]).assign(g=np.arange(n) % 3 == 0)


def misfit():
    data = sample()
    return data.assign(x2=data.x2 + 0.6 * data.x1)


@pytest.mark.parametrize("method", METHODS)
def test_free_means_and_unrestricted_groups_change_nothing(method):
    data = sample()
    both = CovarianceModel(FACTOR, data, group="g").fit(method, bias_correct=True)
    statistic = 0.0
    for end, level in {"": True, ".g2": False}.items():
        rows = data[data.g == level]
        alone = CovarianceModel(FACTOR, rows).fit(method, bias_correct=True)
        assert_allclose(both.to_frame().loc[alone.params.index + end], alone.to_frame(), atol=1e-6)
        found = both.residuals("standardized").loc[str(level)].drop(columns="~1")
        assert_allclose(found, alone.residuals("standardized"), atol=1e-4)
        statistic += alone.test.statistic
    assert (both.test.statistic, both.test.df) == (pytest.approx(statistic), 4)
    if method == "el":
        assert_allclose(both.weights.groupby(data.g).sum(), 1)


@settings(max_examples=15)
@given(st.lists(st.sampled_from([1e-4, -1.0, 1.0, 1e4]), min_size=4, max_size=4), st.booleans())
def test_units_and_origins_change_no_test_of_groups_or_incomplete_rows(units, holes):
    data = sample()
    data.loc[: 60 * holes - 1, "x2"] = np.nan
    moved = data.copy()
    moved.iloc[:, :4] = (data.iloc[:, :4] + 1000) * units
    options = {"group": "g", "group_equal": ["loadings", "intercepts"], "fiml": holes}
    base, fit = (CovarianceModel(FACTOR, d, **options).fit(cov_type="mlr") for d in (data, moved))
    names = ["chisq", "chisq.scaled", "cfi", "srmr"]
    assert_allclose(fit.fit_measures[names], base.fit_measures[names], rtol=1e-5)
    assert_allclose(fit.r_squared, base.r_squared, rtol=1e-5)


def test_fiml_equals_anderson_s_closed_form():
    data = sample()
    data.loc[data.x1 > 4.5, "x2"] = np.nan
    seen = data.dropna()
    slope, intercept = np.polyfit(seen.x1, seen.x2, 1)
    fit = CovarianceModel("x1 ~~ x2", data, fiml=True).fit()
    assert fit.params["x2~1"] == pytest.approx(intercept + slope * data.x1.mean())
    assert fit.params["x1~~x2"] == pytest.approx(slope * data.x1.var(ddof=0))
    spread = np.std(seen.x2 - intercept - slope * seen.x1)
    logl = stats.norm.logpdf(data.x1, data.x1.mean(), data.x1.std(ddof=0)).sum()
    logl += stats.norm.logpdf(seen.x2, intercept + slope * seen.x1, spread).sum()
    assert fit.fit_measures["logl"] == pytest.approx(logl)


@pytest.mark.parametrize("method", METHODS)
def test_indices_follow_from_the_test_and_its_baseline(method):
    data = misfit()
    fit = CovarianceModel(FACTOR, data).fit(method)
    z = (data - data.mean()).to_numpy(float)[:, :4]
    pairs = np.column_stack([z[:, i] * z[:, j] for i in range(4) for j in range(i)])
    if method == "qmle":
        baseline = -300 * np.log(np.linalg.det(np.corrcoef(z.T)))
    elif method == "el":
        # Owen's dual, with the logarithm continued as a line below 1 / N.
        def dual(multiplier):
            x = 1 + pairs @ multiplier
            return -np.sum(np.log(np.maximum(x, 1 / 300)) + 300 * np.minimum(x - 1 / 300, 0))

        baseline = -2 * optimize.minimize(dual, np.zeros(6), method="SLSQP", tol=1e-12).fun
    else:
        baseline = 300 * pairs.mean(0) @ np.linalg.solve(np.cov(pairs.T, ddof=0), pairs.mean(0))
    statistic, measures = fit.test.statistic, fit.fit_measures
    assert fit.test.pvalue < 0.01
    assert fit.cfi == measures["cfi"] == pytest.approx(1 - (statistic - 2) / (baseline - 6))
    assert measures["tli"] == pytest.approx((baseline / 6 - statistic / 2) / (baseline / 6 - 1))
    assert fit.rmsea == pytest.approx(np.sqrt((statistic - 2) / 600))
    centralities = 600 * measures[["rmsea.ci.lower", "rmsea.ci.upper"]] ** 2
    assert_allclose(stats.ncx2.cdf(statistic, 2, centralities), [0.95, 0.05])
    assert ("aic" in measures) == (method == "qmle")


def test_one_missing_value_hardly_moves_the_standardized_residuals():
    data = sample(3000)
    expected = CovarianceModel(FACTOR, data).fit().residuals("standardized")
    data.loc[0, "x2"] = np.nan
    found = CovarianceModel(FACTOR, data, fiml=True).fit().residuals("standardized")
    pairs = np.tril_indices(4, -1)
    assert abs(expected.to_numpy()[pairs]).max() > 0.5
    assert_allclose(found.to_numpy()[pairs], expected.to_numpy()[pairs], atol=0.05)


def test_an_ewmd_fit_with_no_test_says_why():
    data = sample().assign(x4=[0, 1] * 150)
    with pytest.warns(DataWarning, match=r"test of fit, CFI and RMSEA .*x4\*x4' is constant"):
        fit = CovarianceModel("x1 ~ x2; x2 ~ x4", data).fit("ewmd")
    assert np.isnan([fit.test.statistic, fit.cfi, fit.fit_measures["rmsea.ci.upper"]]).all()


def test_an_indirect_effect_has_sobel_s_error_and_labels_are_names():
    fit = CovarianceModel(MEDIATION, sample()).fit()
    (a, b), (a_error, b_error) = (x[["x2~x1", "x3~x2"]] for x in (fit.params, fit.std_errors))
    assert fit.params["ab"] == pytest.approx(a * b)
    assert fit.std_errors["ab"] == pytest.approx(np.hypot(a * b_error, b * a_error))
    assert fit.standardized["total"] == pytest.approx(sample().x1.corr(sample().x3))
    assert fit.wald_test("a * b = 0").pvalue == pytest.approx(fit.pvalues["ab"])
    assert fit.transform("a*b").std_errors["a*b"] == pytest.approx(fit.std_errors["ab"])
    assert fit.to_dict()["labels"] == {"x2~x1": "a", "x3~x2": "b", "x3~x1": "c"}
    assert "x2~x1 (a)" in fit.summary().as_text()


def test_faulty_definitions_are_named():
    for line, message in {"a := 2*a": "another meaning", "d := e; e := d": "of 'd'"}.items():
        with pytest.raises(InputError, match=message):
            CovarianceModel(f"x1 ~ a*x2; {line}", sample()).fit()
    with pytest.warns(DataWarning, match="definition of d is not finite"):
        fit = CovarianceModel("x1 ~ a*x2; d := sqrt(-a)", sample()).fit()
    assert fit.std_errors.isna().tolist() == [False, False, True]


@pytest.mark.parametrize("case", ["plain", "groups", "fiml", "gmm"])
def test_the_bootstrap_agrees_with_the_sandwich(case):
    data = sample(900)
    data.loc[: 200 * (case == "fiml") - 1, "x3"] = np.nan
    options = {"groups": {"group": "g", "group_equal": "regressions"}, "fiml": {"fiml": True}}.get(
        case, {}
    )
    model, method = CovarianceModel(MEDIATION, data, **options), "gmm" if case == "gmm" else "qmle"
    fit, sandwich = model.fit(method, bootstrap=199), model.fit(method, cov_type="sandwich")
    assert_allclose(fit.params, sandwich.params)
    assert_allclose(fit.std_errors, sandwich.std_errors, rtol=0.2)
    draws = fit.bootstrap_draws
    assert_allclose(draws["ab"], draws["x2~x1"] * draws["x3~x2"])
    assert_allclose(fit.std_errors, draws.std())
    assert_allclose(fit.conf_int().T, np.sort(draws, axis=0)[[4, -5]])


def test_the_bootstrap_follows_its_seed():
    model = CovarianceModel(MEDIATION, sample())
    first, again, other = (model.fit(bootstrap=20, seed=s).std_errors for s in (1, 1, 2))
    assert first.equals(again)
    assert not first.equals(other)


def test_reliability_of_parallel_items_is_spearman_and_brown_s():
    fit = CovarianceModel.from_covariance(FACTOR, 0.4 + 0.6 * np.eye(4), 100).fit()
    assert_allclose(fit.reliability().loc["f"], [1.6 / 2.2, 1.6 / 2.2, 0.4, 1.6 / 2.2, 1.6 / 2.2])
    loadings = np.array([0.9, 0.7, 0.5, 0.3])
    cov = np.outer(loadings, loadings) + np.diag(1 - loadings**2)
    found = CovarianceModel.from_covariance(FACTOR, 4 * cov, 100).fit().reliability().loc["f"]
    assert_allclose(found, [4 / 3 * (1 - 4 / 8.12), 2.4**2 / 8.12, 0.41, *[2.4**2 / 8.12] * 2])


def test_omega_leaves_out_the_variance_that_another_factor_gives():
    loadings = np.array([[1, 1, 1, 0.5, 0, 0], [0, 0, 0, 1, 1, 1]]).T
    cov = loadings @ np.array([[1, 0.4], [0.4, 1]]) @ loadings.T + np.eye(6)
    syntax = "f =~ x1 + x2 + x3 + x4; g =~ x5 + x4 + x6"
    found = CovarianceModel.from_covariance(syntax, cov, 900, ddof=0).fit().reliability().loc["f"]
    assert_allclose(found[["omega", "omega2"]], 3.5**2 / np.array([3.5**2 + 4, cov[:4, :4].sum()]))


def test_bartlett_s_scores_leave_out_only_the_factors_with_no_indicator():
    rng = np.random.default_rng(0)
    factors = rng.normal(size=(300, 3)) + rng.normal(size=(300, 1))
    data = factors.repeat(2, axis=1) + rng.normal(size=(300, 6))
    first = "a =~ x1 + x2; b =~ x3 + x4; c =~ x5 + x6"
    # Over three factors, a second-order one restricts nothing.
    expected = CovarianceModel(first, data).fit().factor_scores("bartlett")
    scores = CovarianceModel("g =~ a + b + c; " + first, data).fit().factor_scores("bartlett")
    assert_allclose(scores[["a", "b", "c"]], expected, atol=1e-6)
    assert scores["g"].isna().all()
    # With no cross-loadings, a factor's score uses its own indicators only.
    data[0, :2], data[1, 2:] = np.nan, data[0, 2:]
    scores = CovarianceModel(first, data, fiml=True).fit().factor_scores("bartlett")
    assert_allclose(scores.iloc[0], [np.nan, *scores.iloc[1, 1:]])


@pytest.mark.parametrize(
    ("definitions", "message"),
    [("s := t + a; t := a*bb", "of 't'.*'bb'"), ("s := t; t := s", "'s', 't' goes in a circle")],
)
def test_the_definition_at_fault_is_the_one_named(definitions, message):
    with pytest.raises(InputError, match=message):
        CovarianceModel("x2 ~ a*x1;" + definitions, sample()).fit()


def test_the_largest_modification_index_foretells_the_refit():
    fit = CovarianceModel(FACTOR, misfit()).fit()
    wider = CovarianceModel(FACTOR + "; x1 ~~ x2", misfit()).fit()
    indices = fit.modification_indices()
    assert indices.loc["x1~~x2", "mi"] == pytest.approx(indices["mi"].max())
    assert indices.loc["x1~~x2", "mi"] == pytest.approx(fit.lr_test(wider).statistic, rel=0.2)


def test_fits_that_cannot_be_compared_are_refused():
    def fit(extra="", data=None, **options):
        return CovarianceModel(FACTOR + extra, misfit() if data is None else data).fit(**options)

    for other, message in [
        (fit(), "neither restricts"),
        (fit("; x1 ~~ x2", sample()), "same variables, rows"),
        (fit("; x1 ~~ x2", method="gmm"), "same method"),
        (fit("; x1 ~~ x2", cov_type="mlr"), "same method and cov_type"),
    ]:
        with pytest.raises(InputError, match=message):
            fit().lr_test(other)
    with pytest.warns(SpecificationWarning, match="not nested"):
        fit("; x1 ~~ x2; x3 ~~ v*x3; x4 ~~ v*x4; x1 ~~ v*x1").lr_test(fit())


@pytest.mark.parametrize("kind", [object, "string", "category", "polars"])
def test_a_text_predictor_is_its_dummies(kind):
    data = sample().assign(sex=["m", "f"] * 150, area=["n", "s", "w"] * 99 + [None] * 3)
    dummies = data.assign(sex=data.sex == "m", s=data.area == "s", w=data.area == "w").head(297)
    expected = CovarianceModel(FACTOR + "; f ~ sex + s + w", dummies).fit()
    if kind == "polars":
        data = polars.from_pandas(data)
    else:
        data = data.astype({"sex": kind, "area": kind})
    if kind == "category":
        data["sex"] = data.sex.cat.add_categories("unused")
    with pytest.warns(DataWarning) as caught:
        fit = CovarianceModel(FACTOR + "; f ~ sex + area", data).fit()
    assert ["coded" in str(warning.message) for warning in caught] == [True, True, False]
    assert list(fit.params.index[3:6]) == ["f~sex", "f~area[T.s]", "f~area[T.w]"]
    assert_allclose(fit.params, expected.params)


@pytest.mark.parametrize("levels", [[1, 2, 3], ["low", "mid", "high"]])
def test_ordered_categories_draw_a_warning(levels):
    data = sample().assign(x1=lambda d: pd.qcut(d.x1, 3, levels))
    with pytest.warns(DataWarning, match="ordered categories of 'x1' were taken as continuous"):
        fit = CovarianceModel(FACTOR, data).fit()
    codes = CovarianceModel(FACTOR, data.assign(x1=data.x1.cat.codes)).fit()
    assert_allclose(fit.params, codes.params)


@pytest.mark.parametrize(
    "dress",
    [
        lambda c: c,
        lambda c: c.to_numpy(),
        lambda c: c.reset_index(),
        lambda c: c.where(np.tri(5, dtype=bool)),
        lambda c: c.where(np.tri(5, dtype=bool), 0.0),
        lambda c: c.where(np.tri(5, dtype=bool).T, 0.0),
        lambda c: c.iloc[::-1],
    ],
)
def test_a_matrix_is_refused_as_data_and_accepted_with_nobs(dress):
    data = sample().rename(columns={"g": "x5"})
    with pytest.raises(InputError, match=r"covariance or correlation matrix.*nobs=200"):
        CovarianceModel("f =~ x1 + x2 + x3", dress(data.cov()))
    fit = CovarianceModel(FACTOR, dress(data.cov()), nobs=300).fit()
    assert_allclose(fit.params, CovarianceModel(FACTOR, data).fit().params)


@pytest.mark.parametrize(
    ("model", "options", "arguments", "name"),
    [
        (FACTOR, {"group_equal": "loadings"}, {}, "group_equal"),
        ("x1 ~ x2", {"std_lv": True}, {}, "std_lv"),
        (RandomEffects(), {"orthogonal": True, "columns": ["x1", "x2"]}, {}, "orthogonal"),
        (FACTOR, {}, {"seed": 1}, "seed"),
    ],
)
def test_an_option_that_does_not_apply_warns(model, options, arguments, name):
    with pytest.warns(OptionWarning, match=f"{name} was ignored"):
        CovarianceModel(model, sample(), **options).fit(**arguments)


@pytest.mark.parametrize(
    ("options", "arguments", "message"),
    [
        ({"fiml": True}, {"bollen_stine": 99}, "needs complete rows.*fiml=False"),
        ({}, {"method": "ewmd", "bollen_stine": 99}, "for the methods qmle"),
        ({}, {"interval": "bc"}, "is for a bootstrap"),
        ({}, {"interval": "bc", "bootstrap": 99, "bias_correct": True}, "twice"),
        ({"auto": "variances"}, {}, "auto must be"),
        ({"fiml": True}, {"method": "gmm"}, "GMM does not apply with missing"),
        ({"fiml": True}, {"cov_type": "mlm"}, "use mlr"),
        ({}, {"method": "MLR"}, "cov_type 'mlr'"),
        ({}, {"method": "el", "cov_type": "mlr"}, "is for qmle"),
        ({}, {"bootstrap": 50, "cov_type": "normal"}, "Choose between"),
        ({"group": "G"}, {}, "Did you mean 'g'"),
        ({"group": "x1"}, {}, "300 different values"),
        ({"group": "g", "group_equal": "loading"}, {}, "Did you mean 'loadings'"),
        ({"group": "g", "group_equal": "loadings", "group_partial": "f=~x9"}, {}, "no 'f=~x9'"),
        ({"meanstructure": True, "demean": False}, {}, "no intercepts"),
        ({"group": "g", "nobs": 100}, {}, "group needs the observations"),
        ({"unit": "g", "time": "x1"}, {}, "for panel models"),
    ],
)
def test_options_that_cannot_work_are_refused_by_name(options, arguments, message):
    data = sample()
    data.loc[:9, "x2"] = np.nan
    with pytest.raises(InputError, match=message):
        CovarianceModel(FACTOR, data, **options).fit(**arguments)


def test_results_are_immutable_and_picklable():
    data = sample()
    fit = CovarianceModel(FACTOR + "; d := `f=~x2` - 1", data, group="g").fit(
        "el", bias_correct=True
    )
    stored, before = pickle.dumps(fit), json.dumps(fit.to_dict())
    scores = fit.factor_scores()
    names = "params bias weights implied_cov sample_cov implied_mean standardized fit_measures"
    for part in [getattr(fit, name) for name in names.split()] + [fit.to_frame(), fit.residuals()]:
        part.iloc[:] = 0.0
    fit.weights.index.name = "changed"
    data.iloc[:, :4] = 0.0
    assert json.dumps(fit.to_dict()) == json.dumps(pickle.loads(stored).to_dict()) == before
    assert fit.factor_scores().equals(scores)
    assert fit.weights.index.name is None
    assert len(pickle.dumps(fit)) == len(stored)


def test_a_result_pickles_although_its_function_does_not():
    model = CovarianceModel(lambda t: t[0] * np.eye(2), sample()[["x1", "x2"]], start=[1.0])
    assert pickle.loads(pickle.dumps(model.fit())).test == model.fit().test


@pytest.mark.parametrize(
    "syntax",
    [
        FACTOR + "; x1 ~~ x2",
        MEDIATION,
        "x1 ~ x2 + x3; x2 ~ x1 + x4",
        "f =~ x1 + x2; x3 ~ f; f ~ x4",
    ],
)
def test_a_diagram_shows_every_path_and_no_two_texts_collide(syntax):
    fit = CovarianceModel(syntax, sample()).fit()
    figure, dot = fit.plot(), fit.to_dot()
    figure.canvas.draw()
    texts = [text for text in figure.axes[0].texts if text.get_text()]
    for name, value in fit.params.items():
        if "~" in name:
            assert any(text.get_text().endswith(f"{value:.2f}") for text in texts)
            assert f'{value:.2f}"' in dot
    boxes = [text.get_window_extent() for text in texts]
    assert not any(box.overlaps(other) for j, box in enumerate(boxes) for other in boxes[:j])
    pyplot.close(figure)


def test_dot_arrows_run_from_cause_to_effect():
    dot = CovarianceModel("f =~ x1 + x2 + x3; f ~ x4", sample(), group="g").fit().to_dot()
    assert '"f" -> "x1" [label="1.00", style=dashed]' in dot
    assert '"x4.g2" -> "f.g2"' in dot


@pytest.mark.filterwarnings("ignore::momentlab.MomentlabWarning")
@pytest.mark.parametrize("interval", ["percentile", "bc"])
def test_standardized_bootstrap_intervals_do_not_depend_on_the_factor_s_scale(interval):
    # The first indicator is weak, so its loading, and with it the factor, turns in some draws.
    rng = np.random.default_rng(4)
    data = rng.normal(size=(120, 1)) * [0.2, 1, 1, 1] + rng.normal(size=(120, 4))
    models = [
        CovarianceModel(FACTOR, data),
        CovarianceModel(FACTOR, data, std_lv=True),
        CovarianceModel("f =~ NA*x1 + 1*x2 + x3 + x4", data),
    ]
    fits = [model.fit(bootstrap=200, interval=interval) for model in models]
    weak, unit, strong = (fit.standardized_solution() for fit in fits)
    assert_allclose(unit, strong, atol=1e-6)
    assert_allclose(
        weak[["lower", "upper"]].iloc[1:], strong[["lower", "upper"]].iloc[1:], atol=0.03
    )
    draws = fits[1].bootstrap_draws
    by_hand = draws["f=~x2"] / np.sqrt(draws["f=~x2"] ** 2 + draws["x2~~x2"])
    assert unit.loc["f=~x2", "std_error"] == pytest.approx(by_hand.std())


@pytest.mark.filterwarnings("ignore::momentlab.MomentlabWarning")
@pytest.mark.parametrize("method", ["qmle", "gmm"])
def test_the_bollen_stine_test_holds_where_the_chi_square_does_not(method):
    rng, pvalues = np.random.default_rng(0), []
    for _ in range(60):
        data = (rng.normal(size=(120, 6)) + rng.normal(size=(120, 1))) * rng.gamma(3, size=(120, 1))
        fit = CovarianceModel(RandomEffects(), data).fit(method, bollen_stine=99)
        pvalues.append([fit.test.pvalue, fit.bollen_stine_test.pvalue])
    plain, bootstrapped = np.mean(np.array(pvalues) < 0.05, axis=0)
    assert bootstrapped <= 0.1 < plain
    assert "Bollen-Stine" in fit.summary().as_text()
    assert fit.to_dict()["bollen_stine_test"]["pvalue"] == pvalues[-1][1]
    wrong = CovarianceModel(RandomEffects(), data * [1, 1, 1, 3, 3, 3])
    assert wrong.fit(method, bollen_stine=99).bollen_stine_test.pvalue < 0.05


def test_restrictions_that_the_syntax_implies_draw_a_warning():
    with pytest.warns(SpecificationWarning, match=r"single label .*: a\. Write c\(a1, a2\)"):
        CovarianceModel("x2 ~ a*x1", sample(), group="g").fit()
    with pytest.warns(SpecificationWarning, match="single label"):
        tied = CovarianceModel("x3 ~ x1 + equal('x3~x1')*x2", sample(), group="g").fit().params
    assert tied["x3~x1"] == tied["x3~x2"] == tied["x3~x2.g2"] != tied["x3~x1.g2"]
    assert not CovarianceModel("x2 ~ c(a, a)*x1", sample(), group="g").fit().warnings
    with pytest.warns(SpecificationWarning, match=r"as in x2 \+ x4 ~~ x2:x4"):
        CovarianceModel("x2 ~ x1; x3 ~ x2 + x4 + x2:x4", sample()).fit()


def test_a_product_is_a_column_of_the_data():
    data = sample().assign(sex=lambda d: np.where(d.x4 > d.x4.median(), "m", "f"))
    with pytest.warns(DataWarning, match="'sex' was coded"):
        fit = CovarianceModel("x1 ~ x2 + sex + x2:sex", data).fit()
    male = data.sex == "m"
    design = np.c_[data.x2, male, data.x2 * male, np.ones(len(data))]
    assert_allclose(fit.params.iloc[:3], np.linalg.lstsq(design, data.x1)[0][:3])
    with pytest.raises(InputError, match="cannot be simulated"):
        fit.simulate()
    with pytest.raises(InputError, match="x2:x9 uses 'x9'"):
        CovarianceModel("x1 ~ x2 + x2:x9", data)
