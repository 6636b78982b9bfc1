"""Design weights, clusters, overlapping margins, and known values that have errors."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

import momentlab as ml
from momentlab import AuxiliaryModel, InputError, fit_means, known_moments

pytestmark = pytest.mark.filterwarnings("ignore:The weighted fit is worse")
KNOWN = {"u": 0.0, "v": 0.1}


@pytest.fixture(scope="module")
def survey():
    rng = np.random.default_rng(21)
    school = rng.integers(0, 30, 240)
    x, u, v, z, e = rng.standard_normal((5, 240)) + 0.6 * rng.standard_normal((5, 30))[:, school]
    region = rng.choice(list("NS"), 240)
    columns = {"x": x + z, "z": z, "u": u, "v": v, "y": 1 + x + u + 0.5 * v + e, "school": school}
    columns |= {"hit": 1.0 * (rng.random(240) < special.expit(x + u)), "region": region}
    columns |= {"age": np.char.add(region, rng.choice(list("12"), 240))}
    columns |= {"sex": np.char.add(region, rng.choice(list("fm"), 240))}
    return pd.DataFrame(columns | {"pw": rng.integers(1, 6, 240)})


@pytest.mark.parametrize("cluster", [None, "school"])
@pytest.mark.parametrize(("method", "calfun"), [("eu", "linear"), ("et", "raking")])
@pytest.mark.parametrize(
    ("formula", "family"), [("y ~ 1", "linear"), ("y ~ x", "linear"), ("hit ~ x", "logit")]
)
def test_estimates_and_errors_are_those_of_r_survey(
    r, survey, formula, family, method, calfun, cluster
):
    code = """
    design <- svydesign(as.formula(ids), weights = ~pw, data = d)
    totals <- sum(d$pw) * c(1, 0, 0.1)
    after <- calibrate(design, ~u + v, totals, calfun = calfun, epsilon = 1e-13)
    law <- if (family == "logit") quasibinomial() else gaussian()
    fits <- lapply(list(after, design), function(s)
        svyglm(as.formula(formula), s, family = law, control = list(epsilon = 1e-15)))
    list(after = c(coef(fits[[1]]), vcov(fits[[1]])), before = c(coef(fits[[2]]), vcov(fits[[2]])))
    """
    options = {"formula": formula, "family": family, "calfun": calfun, "ids": f"~{cluster or 1}"}
    frame = survey[["y", "hit", "x", "u", "v", "pw", "school"]]
    theirs = r(code, d=frame, packages=["survey"], **options)
    fit = AuxiliaryModel.from_formula(
        formula, survey, KNOWN, family=family, weights="pw", cluster=cluster
    ).fit(method, cov_type="plain" if cluster else "auto")
    for ours, name in ((fit, "after"), (fit.unweighted, "before")):
        assert_allclose([*ours.params, *ours.cov.to_numpy().ravel()], theirs[name], rtol=1e-6)


def test_overlapping_margins_rake_as_in_r_survey(r, survey):
    code = """
    margin <- function(name) setNames(
        data.frame(sort(unique(d[[name]])), sum(d$pw) * c(0.2, 0.3, 0.25, 0.25)), c(name, "Freq"))
    design <- svydesign(~1, weights = ~pw, data = d)
    raked <- rake(design, list(~age, ~sex), list(margin("age"), margin("sex")),
                  control = list(epsilon = 1e-12, maxit = 100))
    coef(svymean(~y, raked))
    """
    codes = {name: pd.factorize(survey[name], sort=True)[0] for name in ("age", "sex")}
    theirs = r(code, d=survey[["y", "pw"]].assign(**codes), packages=["survey"])
    shares = {
        name: dict(zip(sorted(set(survey[name])), [0.2, 0.3, 0.25, 0.25], strict=True))
        for name in ("age", "sex")
    }
    fit = AuxiliaryModel.mean(
        survey["y"], known_moments(survey, shares=shares), weights=survey["pw"]
    ).fit("et")
    assert_allclose(fit.params, theirs, rtol=1e-8)
    assert (fit.test.df, fit.to_dict()["redundant_moments"]) == (5, ["sex[Nm]"])
    assert_allclose(fit.weights.groupby(survey["sex"]).sum(), [0.2, 0.3, 0.25, 0.25])


def test_margins_that_contradict_are_named(survey):
    shares = {"age": {"N1": 0.2, "N2": 0.3}, "region": {"N": 0.48}}
    known = known_moments(survey, means={"u": 0}, shares=shares)
    message = r"'region\[N\]' is collinear with 'age\[N1\]', 'age\[N2\]', and .* 0.02 higher"
    with pytest.raises(InputError, match=message):
        AuxiliaryModel.mean(survey["y"], known)


@pytest.mark.parametrize("method", ["el", "gmm", "unweighted"])
@pytest.mark.parametrize(
    ("formula", "options"),
    [
        ("y ~ x | z + u", {}),
        ("y ~ 1", {"family": "quantile", "q": [0.3, 0.8]}),
        ("hit ~ x", {"family": "poisson"}),
    ],
)
def test_design_weights_estimate_what_repeated_rows_do(survey, formula, options, method):
    repeated = survey.loc[survey.index.repeat(survey["pw"])]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("momentlab.auxiliary.checks._ALARM", 0)
        expected = AuxiliaryModel.from_formula(formula, repeated, KNOWN, **options).fit(
            method, block=1
        )
    model = AuxiliaryModel.from_formula(
        formula, survey, KNOWN, weights=1e6 * survey["pw"], **options
    )
    assert_allclose(model.fit(method).params, expected.params, rtol=1e-8)


@pytest.mark.parametrize("family", ["huber", "quantile"])
def test_equal_weights_and_clusters_of_one_differ_from_none_only_by_convention(survey, family):
    def fit(cov_type="auto", **design):
        model = AuxiliaryModel.from_formula("y ~ 1", survey, KNOWN, family=family, **design)
        return model.fit(block=1, cov_type=cov_type)

    plain, equal = fit(), fit(weights=np.ones(240))
    assert_allclose(fit("plain", cluster=np.arange(240)).cov, equal.cov, rtol=1e-7)
    assert_allclose(fit(cluster=np.arange(240)).cov, plain.cov, rtol=0.01)
    assert_allclose(equal.cov * 239 / 237, plain.cov, rtol=1e-7)
    # The jackknife allows about twice as much for the two moments as the count of rows does.
    ratio = np.diff(equal.conf_int()) / np.diff(plain.conf_int())
    assert 1 < ratio.item() < 239 / 237


def test_a_design_weighted_huber_fit_follows_the_weights(survey):
    """Rows of negligible weight may hold anything."""
    wild = pd.concat([survey.assign(pw=1.0), survey.assign(y=50 * survey["x"], pw=1e-12)])
    fits = [
        AuxiliaryModel.from_formula("y ~ x", rows, KNOWN, family="huber", weights="pw").fit()
        for rows in (wild, wild.iloc[:240])
    ]
    assert_allclose(fits[0].params, fits[1].params, rtol=1e-3)


def test_intervals_hold_with_few_clusters_and_facts_about_clusters():
    rng, school, hits = np.random.default_rng(5), np.arange(120) // 8, []
    for _ in range(400):
        z = rng.standard_normal((15, 4))[school] + 0.5 * rng.standard_normal((120, 4))
        model = AuxiliaryModel.mean(z.sum(axis=1), z[:, 1:], cluster=school)
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr("momentlab.auxiliary.fitting.announce", lambda *notices: ())
            fit = model.fit("eu")
        hits.append([fit.pvalues.iloc[0] < 0.05, fit.test.pvalue < 0.05])
    assert_allclose(np.mean(hits, axis=0), 0.055, atol=0.03)


def test_a_mean_of_unequal_clusters_has_one_interval_in_both_families():
    rng, sizes = np.random.default_rng(2), np.array([40, 20, 10, 5, 5, 5, 3, 3, 2, 2])
    school = np.repeat(np.arange(10), sizes)
    y, u = rng.uniform(-1, 1, (2, 10))[:, school] + rng.uniform(-1, 1, (2, 95))
    fit = AuxiliaryModel.mean(y, u, cluster=school).fit("unweighted")
    other = ml.MomentModel(lambda mean, y: y - mean, y, start=0.0).fit(cluster=school)
    assert_allclose(fit.conf_int(), other.conf_int(), rtol=1e-6)
    assert fit.df.item() < 5


@pytest.mark.filterwarnings("ignore::momentlab.MomentlabWarning")
def test_intervals_cover_nine_in_ten_when_a_few_clusters_dominate():
    """CR2 itself rejects 8% here, since its degrees of freedom assume uncorrelated rows."""
    rng, pvalues = np.random.default_rng(6), []
    school = np.repeat(np.arange(15), [80, 40, 20, 10, *[4] * 11])
    for _ in range(400):
        z = rng.standard_normal((15, 3))[school] + rng.standard_normal((194, 3))
        fit = AuxiliaryModel.mean(z.sum(axis=1), z[:, 1:], cluster=school).fit("eu")
        pvalues.append([fit.pvalues.iloc[0], fit.test.pvalue])
    assert (np.mean(np.array(pvalues) < 0.05, axis=0) < 0.1).all()


def test_a_parameter_that_the_information_fixes_has_the_known_error(survey):
    fit = AuxiliaryModel.from_formula("u ~ 1", survey, KNOWN).fit(block=1, known_se={"u": 0.05})
    assert_allclose(fit.conf_int().iloc[0], stats.norm.interval(0.95, 0, 0.05))
    assert "independent rows, normal, with" in str(fit.summary())


def test_known_values_may_be_the_series_that_pandas_makes(survey):
    means, shares = pd.Series(KNOWN), pd.Series({"N": 0.45, "S": 0.55})
    pd.testing.assert_frame_equal(
        known_moments(survey, means=means, shares={"region": shares}),
        known_moments(survey, means=KNOWN, shares={"region": {"N": 0.45, "S": 0.55}}),
    )
    fits = [AuxiliaryModel.from_formula("y ~ 1", survey, k).fit(block=1) for k in (means, KNOWN)]
    assert fits[0].params.equals(fits[1].params)


def test_published_shares_may_miss_one_by_their_rounding(survey):
    shares = {"N1": 0.252, "N2": 0.248, "S1": 0.301, "S2": 0.2}
    with pytest.warns(ml.DataWarning, match="sum to 1.001"):
        known = known_moments(survey, shares={"age": shares})
    weights = AuxiliaryModel.mean(survey["y"], known).fit(block=1).weights
    assert_allclose(weights.groupby(survey["age"]).sum(), pd.Series(shares) / 1.001)
    with pytest.raises(InputError, match=r"sum to 1\.003"):
        known_moments(survey, shares={"age": shares | {"S2": 0.202}})


def test_mistakes_of_design_are_named(survey):
    with pytest.raises(InputError, match="one column, not school, region, age"):
        AuxiliaryModel.from_formula("y ~ 1", survey, KNOWN, cluster=["school", "region", "age"])
    holed = survey.assign(y=survey["y"].mask(survey.index == 9))
    with pytest.raises(InputError, match="rows='independent'"):
        AuxiliaryModel.from_formula("y ~ 1", holed, KNOWN).fit(rows="series")


def test_rows_without_weight_or_cluster_are_dropped(survey):
    holes = survey.astype({"pw": float, "school": "Int64"})
    holes.loc[5, "pw"], holes.loc[9, "pw"], holes.loc[20, "school"] = 0, np.nan, pd.NA
    design = {"weights": "pw", "cluster": "school"}
    with pytest.warns(ml.DataWarning) as caught:
        fit = AuxiliaryModel.from_formula("y ~ x", holes, KNOWN, **design).fit()
    assert [str(warning.message) for warning in caught][:2] == [
        "Dropped 2 of 240 rows with a weight that is missing or zero (first at index 5).",
        "Dropped 1 of 240 rows with no cluster (at index 20).",
    ]
    clean = AuxiliaryModel.from_formula("y ~ x", survey.drop([5, 9, 20]), KNOWN, **design).fit()
    assert_allclose(fit.to_frame(), clean.to_frame())
    assert "design weights" in str(fit.summary())
    assert "30 clusters (by school)" in str(fit.summary())


@pytest.mark.parametrize(
    ("design", "options", "message"),
    [
        ({"weights": "u"}, {}, "none may be negative"),
        ({"weights": "pww"}, {}, "Did you mean 'pw'"),
        ({"weights": np.ones(10)}, {}, "weights must have one row for each of the 240"),
        ({"weights": np.ones((240, 2))}, {}, "one column"),
        ({"weights": np.zeros(240)}, {}, "Every design weight is zero"),
        ({"cluster": np.ones(240)}, {}, "one cluster"),
        ({"cluster": "school"}, {"block": 3}, "take no blocks"),
        ({"weights": "pw"}, {"cov_type": "cosine"}, "not a time series"),
        ({}, {"known_se": {"w": 0.1}}, "no auxiliary moment"),
        ({}, {"known_se": {"u": -0.1}}, "negative"),
        ({}, {"known_se": [0.1]}, "one number for each of u, v"),
        ({}, {"known_se": [1, 1], "known_cov": np.eye(2)}, "not both"),
        ({}, {"known_cov": np.eye(3)}, "a row and a column for each"),
        ({}, {"known_cov": [[1, 2], [2, 1]]}, "possible correlations"),
        ({}, {"known_cov": [[1, 0], [0.5, 1]]}, "symmetric"),
    ],
)
def test_bad_designs_and_errors_are_named(survey, design, options, message):
    with pytest.raises(InputError, match=message):
        AuxiliaryModel.from_formula("y ~ 1", survey, KNOWN, **design).fit(**options)


def test_too_few_clusters_leave_the_information_untested(survey):
    with pytest.warns(ml.DataWarning) as caught:
        AuxiliaryModel.from_formula("y ~ 1", survey, KNOWN, cluster="region").fit()
    assert "2 clusters are too few for 2 moments" in str(caught[0].message)
    assert "cannot be tested" in str(caught[0].message)


@pytest.mark.parametrize(
    "options", [{"block": 1}, {"block": (7, 3)}, {"block": 5, "cov_type": "block"}]
)
def test_errors_in_known_values_pass_through_the_estimates_derivative(survey, options):
    def fit(shift=(0, 0), **more):
        known = survey[["u", "v"]] - np.add([0, 0.1], shift)
        return AuxiliaryModel.mean(survey["y"], known).fit("eu", **options, **more)

    slopes = (
        np.array([fit(0.01 * step).params["y"] - fit().params["y"] for step in np.eye(2)]) / 0.01
    )
    cov = pd.DataFrame([[0.04, 0.01], [0.01, 0.01]], ["v", "u"], ["v", "u"])
    added = fit(known_cov=cov).cov - fit().cov
    assert_allclose(added, slopes[::-1] @ cov.to_numpy() @ slopes[::-1], rtol=1e-6)
    assert_allclose(fit(known_se={"v": 0.2}).cov - fit().cov, (0.2 * slopes[1]) ** 2, rtol=1e-6)
    assert fit(known_cov=cov).params.equals(fit().params)


@pytest.mark.filterwarnings("ignore::momentlab.MomentlabWarning")
@pytest.mark.parametrize("block", [1, "auto"])
def test_a_mean_known_from_another_sample_covers_once_its_error_is_given(block):
    rng = np.random.default_rng(0)
    u, e = rng.standard_normal((2, 2000, 200))
    y, f = 0.9 * u + 0.19**0.5 * e, u - rng.standard_normal((2000, 1)) / 20
    naive, honest = (
        fit_means(y, f, block=block, known_se=se, inference=True) for se in (None, 0.05)
    )
    assert np.mean(naive.conf_int().prod(axis=1) < 0) < 0.8
    assert 0.935 < np.mean(honest.conf_int().prod(axis=1) < 0) < 0.965
    assert 0.03 < np.mean(honest.test_pvalues < 0.05) < 0.07


def test_independent_rows_give_hotellings_test_and_students_interval():
    rng = np.random.default_rng(2)
    y, f = rng.uniform(size=40), rng.uniform(-1, 1.1, (40, 3))
    fit = AuxiliaryModel.mean(y, f).fit("eu", block=1)
    t2 = 40 * f.mean(axis=0) @ np.linalg.solve(np.cov(f.T), f.mean(axis=0))
    assert_allclose(fit.test.pvalue, stats.f.sf(t2 * 37 / (3 * 39), 3, 37))
    interval = stats.ttest_1samp(y, 0).confidence_interval()
    assert_allclose(fit.unweighted.conf_int().iloc[0], interval)


def test_the_plot_of_a_survey_shows_both_estimates(survey):
    import matplotlib.pyplot as plt

    fit = AuxiliaryModel.from_formula("y ~ 1", survey, KNOWN, weights="pw").fit()
    drawn = [bars.lines[0].get_xdata()[0] for bars in fit.plot().axes[1].containers]
    assert_allclose(drawn, [*fit.params, *fit.unweighted.params])
    plt.close("all")


def test_an_exact_part_of_the_variance_raises_the_degrees_of_freedom(survey):
    model = AuxiliaryModel.mean(survey["y"], survey["u"])
    plain, widened = model.fit(block=1), model.fit(block=1, known_se=0.1)
    df = plain.to_dict()["df"]["y"] * (widened.std_errors / plain.std_errors) ** 4
    assert_allclose(widened.pvalues, 2 * stats.t.sf(widened.tvalues, df))


def test_errors_go_with_their_own_moments_when_one_is_implied(survey):
    known = survey[["u"]].assign(twice=2 * survey["u"], v=survey["v"] - 0.1)
    model, plain = (AuxiliaryModel.mean(survey["y"], f) for f in (known, known[["u", "v"]]))
    expected = plain.fit(block=1, known_se=[0.05, 0.3]).cov
    assert_allclose(model.fit(block=1, known_se=[0.05, 0.1, 0.3]).cov, expected)
    with pytest.warns(ml.OptionWarning, match="error of twice was ignored"):
        model.fit(block=1, known_se={"twice": 0.1})


def test_without_weights_independent_rows_give_the_hc1_sandwich(survey):
    import statsmodels.formula.api as smf

    ours = AuxiliaryModel.from_formula("y ~ x + z", survey, KNOWN).fit(block=1).unweighted
    assert_allclose(ours.cov, smf.ols("y ~ x + z", survey).fit(cov_type="HC1").cov_params())


def test_clear_skewness_and_kurtosis_lower_the_degrees_of_freedom():
    rng = np.random.default_rng(3)
    y, u = rng.lognormal(size=80), rng.standard_normal(80)
    fit = AuxiliaryModel.mean(y, u).fit("unweighted", block=1)
    kurtosis, skewness = stats.kurtosis(y) - 2 * 0.3**0.5, stats.skew(y) - 2 * 0.075**0.5
    assert min(kurtosis, skewness) > 0
    assert_allclose(1 / fit.to_dict()["df"]["y"], 1 / 79 + (kurtosis / 2 + 3 * skewness) / 80)


def test_rows_of_negligible_weight_do_not_sharpen_a_quantile(survey):
    padded = pd.concat([survey, *[survey.assign(pw=1e-12, y=1e3)] * 20])
    few, many = (
        AuxiliaryModel.quantile(d["y"], d["u"], weights=d["pw"]).fit() for d in (survey, padded)
    )
    assert_allclose(many.std_errors, few.std_errors, rtol=0.02)
