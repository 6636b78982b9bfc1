"""What results share with the other families: explanations, names of attributes, and JSON."""

import json
import math

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from momentlab.core.errors import DataWarning, InputError, MomentlabWarning
from momentlab.covariance import CovarianceModel, PermanentTransitory, RandomEffects

FACTOR = "f =~ x1 + x2 + x3 + x4"


def sample(n=200):
    rng = np.random.default_rng(0)
    values = rng.gamma(4.0, 0.5, size=(n, 4)) + rng.gamma(4.0, 0.5, size=(n, 1))
    return pd.DataFrame(values, columns=["x1", "x2", "x3", "x4"])


def with_holes():
    data = sample()
    data.loc[10:29, "x2"] = np.nan
    return data


@pytest.mark.parametrize(
    ("options", "said", "unsaid"),
    [
        ({}, ["quasi-maximum", "expected information", "Satorra and Bentler (1994)"], ["robust"]),
        ({"cov_type": "mlm"}, ["robust to non-normality", "fourth moments"], ["Yuan", "assume"]),
        ({"cov_type": "mlr"}, ["Huber-White", "Yuan and Bentler (2000), Socio"], ["Satorra"]),
        ({"method": "ewmd"}, ["minimum distance", "residual moments"], ["for normal data"]),
        ({"method": "ewmd", "cov_type": "normal"}, ["assume normal", "for normal"], ["robust"]),
        ({"method": "gmm"}, ["Hansen (1982), Econometrica", "J statistic"], ["Scaled", "bias"]),
        ({"method": "el"}, ["likelihood's probabilities", "likelihood ratio"], ["Scaled"]),
        ({"bias_correct": True}, ["moments, was subtracted", "Prokhorov (2010), Conc"], []),
        ({"bootstrap": 30}, ["from 30 bootstrap fits", "percentiles"], ["information"]),
        ({"bootstrap": 30, "bias_correct": True}, ["intervals are normal"], ["percentiles"]),
    ],
)
def test_the_explanation_follows_the_options(options, said, unsaid):
    fit = CovarianceModel(FACTOR, sample()).fit(**options)
    text = fit.explain()
    assert "8 free parameters to the covariances of 4 variables in 200 independent obs" in text
    assert f"{fit.test.statistic:.4f} on 2 df" in text
    assert [words for words in said if words not in text] == []
    assert [words for words in unsaid if words in text] == []
    assert fit.choices == {}


def test_the_explanation_of_groups_with_incomplete_rows():
    data = with_holes().assign(sex=["f"] * 120 + ["m"] * 80)
    fit = CovarianceModel(FACTOR, data, fiml=True, group="sex", group_equal="loadings").fit()
    text = fit.explain()
    assert "21 free parameters to the means and covariances" in text
    assert "full-information maximum likelihood" in text
    assert "2 groups: f (120), m (80)" in text
    assert "missing in 20 of the observations" in text
    assert "equal across groups: f=~x2, f=~x3, f=~x4" in text
    assert "observed information" in text
    assert "Scaled" not in text


def test_only_qmle_is_said_to_condition_on_the_predictors():
    model = CovarianceModel("x2 ~ a*x1; x3 ~ b*x2 + x1; ab := a*b", sample())
    text = model.fit().explain()
    assert "a path model with 5 free parameters" in text
    assert "They condition on x1. Those of ab follow by the delta method." in text
    assert "just identified" in text
    assert "condition" not in model.fit("gmm").explain()
    assert "delta" not in model.fit(bootstrap=20).explain()


def test_the_explanation_of_a_matrix_and_of_a_known_mean():
    text = CovarianceModel(FACTOR, sample().cov(), nobs=200).fit().explain()
    assert "the sample's covariances alone" in text
    assert "Scaled" not in text
    centred = sample() - sample().mean()
    assert "taken to be zero" in CovarianceModel(FACTOR, centred, demean=False).fit().explain()


@pytest.mark.filterwarnings("ignore::momentlab.InadmissibleWarning", "ignore:The estimated bias")
@pytest.mark.parametrize(
    ("method", "assumption"), [("qmle", "missing at random"), ("gmm", "completely at random")]
)
def test_a_panel_reports_the_times_that_it_read(method, assumption):
    data = with_holes().set_axis(["y1995", "y1996", "y1997", "y2000"], axis=1)
    fit = CovarianceModel(PermanentTransitory(ar=1), data).fit(method)
    assert fit.to_dict()["choices"] == {"times": {"y1995": 0, "y1996": 1, "y1997": 2, "y2000": 5}}
    text = fit.explain()
    assert "a permanent effect and an AR(1) transitory component" in text
    assert "4 periods in 200 independent units" in text
    assert "at times 0, 1, 2, 5" in text
    assert assumption in text
    for told in (PermanentTransitory(ar=1, times=[0, 1, 2, 5]), RandomEffects()):
        assert CovarianceModel(told, data).fit(method).choices == {}


def test_a_failed_fit_claims_no_bootstrap_and_no_test():
    # x2 and x3 are uncorrelated, which one factor fits only in the limit of infinite variance.
    wanted = np.array([[1, 0.3, 0.3], [0.3, 1, 0], [0.3, 0, 1]])
    white = np.linalg.qr(sample().iloc[:, :3] - sample().iloc[:, :3].mean())[0] * 200**0.5
    model = CovarianceModel("f =~ x1 + x2 + x3", white @ np.linalg.cholesky(wanted).T)
    with pytest.warns(MomentlabWarning):
        text = model.fit(bootstrap=20).explain()
    assert "The bootstrap was not run" in text
    assert "percentiles" not in text


def test_json_has_each_interval_in_both_shapes():
    fit = CovarianceModel(FACTOR, sample()).fit(cov_type="mlr")
    content = json.loads(json.dumps(fit.to_dict(), allow_nan=False))
    intervals = content["conf_int"]
    for name, estimate in content["params"].items():
        expected = stats.norm.interval(0.95, estimate, content["std_errors"][name])
        assert_allclose(intervals[name], expected)
        assert intervals[name] == [intervals["lower"][name], intervals["upper"][name]]
    assert content["cov_type"] == "mlr"
    assert content["df"] == dict.fromkeys(content["params"])
    assert (fit.df == math.inf).all()


def test_a_parameter_called_lower_leaves_the_released_keys():
    fit = CovarianceModel("x2 ~ a*x1; lower := 2*a", sample()).fit()
    assert fit.to_dict()["conf_int"]["lower"] == fit.conf_int()["lower"].to_dict()


def test_a_corrected_fit_has_the_explicit_columns():
    model = CovarianceModel(FACTOR, sample())
    plain, fit = model.fit(), model.fit(bias_correct=True)
    frame = fit.to_frame()
    released = ["estimate", "bias", "corrected", "std_error", "tvalue", "pvalue", "lower", "upper"]
    assert list(frame) == [*released, "uncorrected"]
    assert list(fit.summary().table) == released
    for same in (frame.estimate, frame.uncorrected, fit.uncorrected, fit.uncorrected_params):
        assert_allclose(same, plain.params)
    assert_allclose(frame.corrected, fit.params)
    assert_allclose(fit.standardized_solution().uncorrected, plain.standardized)
    assert "uncorrected" not in plain.to_frame()


def test_resid_is_the_sample_s_covariance_less_the_model_s():
    fit = CovarianceModel(FACTOR, sample()).fit()
    assert_allclose(fit.resid, sample().cov(ddof=0) - fit.implied_cov, atol=1e-12)


def test_a_function_may_take_its_parameters_by_name():
    def sigma(params):
        return [[params["v1"], params["c"]], [params["c"], params["v2"]]]

    data = sample()[["x1", "x2"]]
    fit = CovarianceModel(sigma, data, start={"c": 0, "v2": 1, "v1": 1}).fit()
    cov = data.cov(ddof=0).to_numpy()
    assert_allclose(fit.params, [cov[0, 1], cov[1, 1], cov[0, 0]], rtol=1e-6)
    with pytest.raises(InputError, match="'v2' is no parameter"):
        CovarianceModel(sigma, data, start={"c": 0, "w": 1, "v1": 1})


def test_the_warning_of_dropped_rows_names_the_first_and_the_remedy():
    text = r"Dropped 20 of 200 rows with missing values in 'x2' \(first at index 10\). fiml=True"
    with pytest.warns(DataWarning, match=text):
        assert CovarianceModel(FACTOR, with_holes()).fit().nobs == 180


def test_a_constant_column_is_blamed_on_its_group():
    data = sample().assign(g=["a", "b"] * 100)
    data.loc[data.g == "b", "x3"] = 1.0
    with pytest.raises(InputError, match=r"'x3' is constant in the group 'b'\. Remove it"):
        CovarianceModel(FACTOR, data, group="g")
