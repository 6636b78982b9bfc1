"""Many samples in one call."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from momentlab.core.errors import (
    ConvergenceWarning,
    IdentificationError,
    InadmissibleWarning,
    InputError,
)
from momentlab.covariance import CovarianceModel, RandomEffects, fit_covariance_models

FACTOR = "f =~ x1 + x2 + x3 + x4"
METHODS = ["qmle", "ewmd", "gmm", "el"]


def samples(count, n):
    rng = np.random.default_rng(0)
    return rng.normal(size=(count, n, 4)) + rng.normal(size=(count, n, 1))


@pytest.mark.parametrize("method", METHODS)
def test_a_batch_equals_single_fits(method):
    model = "f =~ x1 + a*x2 + b*x3 + x4; x1 ~ m*1; x2 ~ m*1; ratio := a / b"
    data = samples(4, 150)
    batch = fit_covariance_models(model, data, method=method, bias_correct=True)
    for i, values in enumerate(data):
        fit = CovarianceModel(model, values).fit(method, bias_correct=True)
        assert_allclose(batch.params.loc[i], fit.params, atol=1e-8)
        assert_allclose(batch.std_errors.loc[i], fit.std_errors, atol=1e-8)
        assert_allclose(batch.bias.loc[i], fit.bias, atol=1e-8)
        assert_allclose(batch.conf_int(0.1).loc[i], fit.conf_int(0.1).T.stack(), atol=1e-8)
        assert batch.test_pvalues[i] == pytest.approx(fit.test.pvalue)


@pytest.mark.filterwarnings("ignore::momentlab.core.errors.MomentlabWarning")
@pytest.mark.parametrize("method", METHODS)
def test_no_bit_depends_on_the_split(method):
    def fit(part):
        found = fit_covariance_models(FACTOR, part, method=method, bias_correct=True)
        return np.c_[found.params, found.std_errors]

    data = samples(24, 35)
    assert_array_equal(
        fit(data), np.concatenate([fit(part) for part in np.split(data, [1, 3, 20])])
    )


@pytest.mark.parametrize("fault", [1.0, np.nan, np.inf, 1e200])
@pytest.mark.parametrize("method", METHODS)
def test_a_failed_fit_is_counted_and_spoils_no_other(method, fault):
    data = samples(3, 150)
    expected = fit_covariance_models(FACTOR, data, method=method).params
    data[0, :, 2] = fault
    with pytest.warns(ConvergenceWarning, match="1 of 3 fits failed"):
        batch = fit_covariance_models(FACTOR, data, method=method)
    assert batch.converged.tolist() == batch.admissible.tolist() == [False, True, True]
    assert batch.params.loc[0].isna().all()
    assert_allclose(batch.params[1:], expected[1:])
    assert batch.to_frame()["f=~x2_se"].isna().tolist() == [True, False, False]


def test_inadmissible_fits_are_kept_and_counted():
    data = np.random.default_rng(0).normal(size=(20, 50, 3))
    with pytest.warns(InadmissibleWarning, match="of 20 fits are not valid"):
        batch = fit_covariance_models(RandomEffects(3), data)
    assert_array_equal(batch.admissible, batch.params["sigma2_effect"] >= 0)


@pytest.mark.parametrize("method", METHODS)
def test_standard_errors_and_tests_are_calibrated(method):
    batch = fit_covariance_models(FACTOR, samples(500, 400), method=method)
    assert_allclose(batch.std_errors.mean(), batch.params.std(), rtol=0.12)
    assert (batch.test_pvalues < 0.5).mean() == pytest.approx(0.5, abs=0.07)


def test_columns_may_be_named():
    data = samples(2, 100)
    named = fit_covariance_models("f =~ d + c + b", data, columns="abcd")
    assert_allclose(named.params, fit_covariance_models("f =~ x4 + x3 + x2", data).params)


def test_refusals():
    data = samples(2, 50)
    with pytest.raises(IdentificationError, match="f~~f"):
        fit_covariance_models("f =~ NA*x1 + x2 + x3 + x4", data)
    with pytest.raises(InputError, match=r"shape \(samples, N, q\)"):
        fit_covariance_models(FACTOR, data[0])
    with pytest.raises(InputError, match="too few"):
        fit_covariance_models(FACTOR, data[:, :4])
    data[:, 5, 2] = np.nan
    with pytest.raises(InputError, match="Every sample has a missing"):
        fit_covariance_models(FACTOR, data)


@pytest.mark.parametrize("flag", ["bias_correct", "demean"])
def test_text_is_not_taken_for_true(flag):
    with pytest.raises(InputError, match=f"{flag} must be True or False"):
        fit_covariance_models(FACTOR, samples(2, 50), **{flag: "no"})
