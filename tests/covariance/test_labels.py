"""Whatever comes with labels is matched by them or refused."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from momentlab.core.errors import DataWarning, InputError
from momentlab.covariance import (
    CovarianceModel,
    PermanentTransitory,
    PopulationMoments,
    RandomEffects,
    fit_covariance_models,
    population_bias,
)

FACTOR = "f =~ a + b + c + d"
SHUFFLED = ["c", "a", "d", "b"]


def sample(seed=0, n=300):
    rng = np.random.default_rng(seed)
    values = rng.normal(size=(n, 4)) + rng.normal(size=(n, 1)) * [1, 1.5, 2, 0.7] + [1, 2, 3, 4]
    return pd.DataFrame(values, columns=list("abcd"))


def test_means_are_matched_by_labels_that_are_numbers():
    data = sample().set_axis([1990, 1991, 1992, 1993], axis=1)
    syntax = "f =~ `1990` + `1991` + `1992` + `1993`"
    fit = CovarianceModel.from_covariance(syntax, data.cov(), 300, mean=data.mean()[::-1]).fit()
    assert_allclose(fit.implied_mean, data.mean())
    with pytest.raises(InputError, match="mean is labelled 1991"):
        CovarianceModel.from_covariance(
            syntax, data.cov(), 300, mean=data.mean().rename(lambda year: year + 1)
        )


def test_means_may_omit_unused_variables_or_have_no_labels():
    data = sample().assign(e=np.arange(300.0))
    for mean in (data.mean()[SHUFFLED], data.mean().reset_index(drop=True)):
        fit = CovarianceModel.from_covariance(FACTOR, data.cov(), 300, mean=mean).fit()
        assert_allclose(fit.implied_mean, sample().mean())


def test_the_rows_of_a_matrix_are_matched_with_its_columns():
    cov, expected = sample().cov(), CovarianceModel(FACTOR, sample()).fit().params
    assert_allclose(CovarianceModel(FACTOR, cov.loc[SHUFFLED], nobs=300).fit().params, expected)
    with pytest.raises(InputError, match="row 'b' in the place of the column 'a'"):
        CovarianceModel(FACTOR, cov.set_axis(list("bacz")), nobs=300)
    with pytest.warns(DataWarning, match="labelled unlike its columns"):
        fit = CovarianceModel(FACTOR, cov.set_axis(list("wxyz")), nobs=300).fit()
    assert_allclose(fit.params, expected)


def test_the_groups_matrices_are_matched_for_a_model_that_names_no_variable():
    def fit(second):
        covs, nobs = {"u": sample().cov(), "v": second}, {"v": 300, "u": 300}
        model = RandomEffects(loadings="permanent")
        return CovarianceModel.from_covariance(model, covs, nobs).fit()

    expected = fit(sample(1).cov().to_numpy())
    assert_allclose(fit(sample(1)[SHUFFLED].cov()).params, expected.params)
    with pytest.raises(InputError, match="group 'v' is labelled a, b, c, e"):
        fit(sample(1).rename(columns={"d": "e"}).cov())


def test_a_function_s_labelled_matrix_picks_the_columns():
    def sigma(params):
        rows = [[params["ab"], params["bb"]], [params["aa"], params["ab"]]]
        return pd.DataFrame(rows, ["b", "a"], ["a", "b"])

    data, start = sample(), {"aa": 1, "ab": 0, "bb": 1}
    expected = data.cov(ddof=0).to_numpy()[[0, 0, 1], [0, 1, 1]]
    array = data[["a", "b"]].to_numpy()
    for given in (data[["b", "a"]], array, pd.DataFrame(array)):
        fit = CovarianceModel(sigma, given, start=start).fit()
        assert_allclose(fit.params, expected, rtol=1e-6)
    with pytest.raises(InputError, match="'b', which is not a column"):
        CovarianceModel(sigma, data[["a", "c"]], start=start)


@pytest.mark.filterwarnings("ignore::momentlab.InadmissibleWarning")
def test_times_are_matched_with_the_columns():
    def fit(times):
        model = PermanentTransitory(random_walk=True, times=times)
        return CovarianceModel(model, sample()).fit().params

    times, expected = pd.Series({"a": 0, "b": 1, "c": 2, "d": 6}), fit([0, 1, 2, 6])
    assert_allclose(fit(times[SHUFFLED]), expected)
    assert_allclose(fit(times.set_axis([0, 300, 600, 900])), expected)
    with pytest.raises(InputError, match="times is labelled a, b, c, e"):
        fit(times.rename({"d": "e"}))


@pytest.mark.parametrize("model", [FACTOR, RandomEffects(loadings="permanent")])
@pytest.mark.parametrize("columns", [None, list("abcd")])
def test_a_batch_of_frames_is_matched_by_label(model, columns):
    batch = fit_covariance_models(model, [sample(0), sample(1)[SHUFFLED]], columns=columns)
    assert_allclose(batch.params.loc[1], CovarianceModel(model, sample(1)).fit().params, rtol=1e-6)
    with pytest.raises(InputError, match="Sample 1 is labelled a, b, c, e"):
        fit_covariance_models(model, [sample(0), sample(1).rename(columns={"d": "e"})])


def test_columns_may_rename_a_batch_of_frames():
    batch = fit_covariance_models("f =~ p + q + r + s", [sample()], columns=list("pqrs"))
    assert_allclose(batch.params.loc[0], CovarianceModel(FACTOR, sample()).fit().params, rtol=1e-6)


def test_probabilities_are_matched_with_the_points():
    points = sample(n=10)
    mass = pd.Series(np.arange(1, 11) / 55)
    found = PopulationMoments.from_points(points, mass[::-1])
    assert_allclose(found.cov, np.cov(points.T, aweights=mass, ddof=0))


def test_cumulants_are_matched_with_the_shocks():
    loadings = pd.DataFrame(np.eye(2), ["a", "b"], ["u", "v"])
    cumulants = pd.DataFrame([[0, 0, 0, 0], [2, 6, 24, 120]], ["v", "u"])
    # Only a is skewed, so only its square covaries with it.
    assert_allclose(
        PopulationMoments.from_shocks(loadings, cumulants).third, [[2, 0], [0, 0], [0, 0]]
    )


def test_a_distribution_s_variables_must_be_in_the_model_s_order():
    loadings = pd.DataFrame(np.eye(2), ["a", "b"])
    distribution = PopulationMoments.from_shocks(loadings, [[2, 6, 24, 120], [0, 0, 0, 0]])
    truth = {"a~~a": 1, "b~~b": 1}
    found = population_bias("a ~~ a; b ~~ b", truth, distribution)
    # N times the variance of a sample variance is 2 plus the excess kurtosis.
    assert_allclose(found.variance["qmle"], [8, 2])
    with pytest.raises(InputError, match="is of a, b, but the model needs b, a"):
        population_bias("b ~~ b; a ~~ a", truth, distribution)


def test_a_distribution_s_own_tables_are_matched():
    plain = PopulationMoments.from_points(sample().to_numpy() ** 2)
    cov = pd.DataFrame(plain.cov, list("abcd"), list("abcd")).loc[SHUFFLED]
    third = pd.DataFrame(plain.third, columns=list("abcd"))[SHUFFLED]
    found = PopulationMoments(cov=cov, third=third, fourth=plain.fourth)
    assert_allclose(found.cov, plain.cov)
    assert_allclose(found.third, plain.third)
