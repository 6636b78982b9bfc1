import dataclasses
import json
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from momentlab.core.errors import DataWarning, InputError, announce
from momentlab.core.results import Results, TestResult


def result(df=np.inf, names=("a", "b"), variance=0.25):
    params, cov = np.array([1.0, -0.3]), np.diag([variance, 0.04])
    return Results(method="m", nobs=9, _names=names, _params=params, _cov=cov, _df=df)


@pytest.mark.parametrize(("df", "law"), [(np.inf, stats.norm()), (7, stats.t(7))])
def test_inference_matches_scipy(df, law):
    fit = result(df)
    assert_allclose(fit.pvalues, 2 * law.sf([2.0, 1.5]))
    assert_allclose(fit.conf_int(0.1).loc["a"], 1 + 0.5 * law.ppf([0.05, 0.95]))
    with pytest.raises(InputError, match="alpha"):
        fit.conf_int(95)


def test_chi_square_matches_scipy():
    assert_allclose(TestResult.chi_square(5.0, 3).pvalue, stats.chi2(3).sf(5))


def test_results_cannot_be_changed_and_can_be_stored():
    fit = result()
    params = fit.params
    params["a"] = 99
    with pytest.raises(dataclasses.FrozenInstanceError):
        fit.nobs = 1
    assert pickle.loads(pickle.dumps(fit)).params["a"] == 1


def test_an_undefined_error_is_null_in_json():
    text = json.dumps(result(variance=np.nan).to_dict(), allow_nan=False)
    assert json.loads(text)["std_errors"] == {"a": None, "b": 0.2}


def test_names_stay_text_in_html_and_latex():
    summary = result(names=("<b>x</b>", r"[a]_1 & \input{50%}")).summary()
    assert "<b>" not in summary.as_html()
    assert r"{[}a{]}\_1 \& \textbackslash{}input\{50\%\}" in summary.as_latex()


def test_warnings_point_at_the_caller():
    with pytest.warns(DataWarning) as caught:
        assert announce([DataWarning("thin")]) == ("thin",)
    assert caught[0].filename == __file__
