"""Kernel estimates of the long-run variance, in the weight and in the errors."""

import numpy as np
import pandas as pd
import pytest
from arch.covariance import kernel as arch_kernels
from numpy.testing import assert_allclose
from statsmodels.datasets import macrodata

from momentlab import AuxiliaryModel, InputError, MomentModel
from momentlab.inference.kernels import Hac, KernelRows

pytestmark = pytest.mark.filterwarnings("ignore::momentlab.IdentificationWarning")
IN_R = {"bartlett": "Bartlett", "parzen": "Parzen", "qs": "Quadratic Spectral"}
RULES = {"andrews": "bwAndrews", "newey-west": "bwNeweyWest"}
IV = "c ~ y | c2 + y2 + r2"


@pytest.fixture(scope="module")
def growth():
    levels = macrodata.load_pandas().data
    now = 400 * np.log(levels[["realcons", "realgdp"]]).diff().set_axis(["c", "y"], axis=1)
    now["r"] = levels["tbilrate"].diff()
    return pd.concat([now, now.shift(2).add_suffix("2")], axis=1).dropna().round(6)


@pytest.mark.parametrize("prewhite", [False, True])
@pytest.mark.parametrize("bandwidth", [3.5, "andrews", "newey-west"])
@pytest.mark.parametrize("kernel", IN_R)
def test_least_squares_is_sandwichs_and_gmm_is_rs(r, growth, kernel, bandwidth, prewhite):
    code = """
    bw <- eval(parse(text = bw))
    ols <- kernHAC(lm(c ~ y + r, d), kernel = kernel, bw = bw, prewhite = prewhite, adjust = FALSE)
    fit <- gmm(c ~ y, ~ c2 + y2 + r2, data = d, kernel = kernel, bw = bw, prewhite = prewhite)
    list(ols = c(ols), gmm = c(coef(fit), vcov(fit), specTest(fit)$test[1]))
    """
    options = {"kernel": IN_R[kernel], "bw": RULES.get(bandwidth, "3.5"), "prewhite": int(prewhite)}
    theirs = r(code, d=growth, packages=["sandwich", "gmm"], **options)
    ols, gmm = (
        MomentModel.from_formula(formula, growth).fit(
            cov_type="hac", kernel=kernel, bandwidth=bandwidth, prewhite=prewhite
        )
        for formula in ("c ~ y + r", IV)
    )
    assert_allclose(ols.cov.values.ravel(), theirs["ols"], rtol=1e-5)
    ours = [*gmm.params, *gmm.cov.values.ravel(), gmm.j_test.statistic]
    assert_allclose(ours, theirs["gmm"], rtol=1e-5)
    assert ("bandwidth" in gmm.choices) == (bandwidth != 3.5)


@pytest.mark.parametrize(
    ("kernel", "theirs"),
    [
        ("bartlett", lambda x: arch_kernels.Bartlett(x, 4)),
        ("parzen", lambda x: arch_kernels.Parzen(x, 4)),
        ("qs", lambda x: arch_kernels.QuadraticSpectral(x, 5)),
    ],
)
def test_the_kernels_are_archs_and_have_square_roots(growth, kernel, theirs):
    x, rows = growth.to_numpy(), KernelRows(len(growth), Hac(kernel, 5.0, False))
    assert_allclose(rows.covariance(x), theirs(x).cov.long_run, rtol=1e-8)
    units = rows.sums(x - x.mean(axis=0))
    assert_allclose(units.T @ units / len(x), rows.covariance(x), rtol=1e-4, atol=1e-5)
    weights = np.cos(np.arange(len(units)))
    assert_allclose(weights @ rows.sums(x), rows.spread(weights) @ x)


@pytest.mark.parametrize("method", ["gmm", "iterated", "cue", "onestep"])
def test_bartletts_kernel_is_the_plain_variance_of_blocks(growth, method):
    model = MomentModel.from_formula(IV, growth)
    kernel, blocks = model.fit(method, bandwidth=5), model.fit(method, block=5, cov_type="plain")
    assert_allclose(kernel.to_frame(), blocks.to_frame(), rtol=1e-5)
    assert_allclose(kernel.c_test("r2").pvalue, blocks.c_test("r2").pvalue, rtol=1e-5)
    assert "Bartlett kernel with a bandwidth of 5" in kernel.explain()
    assert "bartlett, bandwidth 5" in str(kernel)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"kernel": "parzn"}, "kernel must be one of"),
        ({"bandwidth": 0}, "bandwidth must be"),
        ({"bandwidth": 3, "block": 3}, "in place of block"),
        ({"bandwidth": 3, "cov_type": "plain"}, "are for cov_type='hac'"),
        ({"cov_type": "hac", "method": "el"}, "weights blocks, not a kernel"),
        ({"cov_type": "hac", "rows": "independent"}, "contradicts"),
        (
            {"cov_type": "hac", "cluster": np.arange(200) // 5},
            "Leave out cov_type='hac' or cluster",
        ),
        ({"prewhite": True, "method": "cue"}, "leave out prewhite"),
    ],
)
def test_mistakes_are_named(growth, options, message):
    with pytest.raises(InputError, match=message):
        MomentModel.from_formula(IV, growth).fit(**options)


@pytest.mark.parametrize("kernel", IN_R)
def test_augmented_gmm_is_gmm_on_the_stacked_moments(growth, kernel):
    options = {"kernel": kernel, "bandwidth": 3.5}
    fit = AuxiliaryModel.mean(growth["c"], growth["y"] - 3).fit("gmm", **options)
    stacked = MomentModel(lambda p, d: np.c_[d["c"] - p[0], d["y"] - 3], growth, start=3.0)
    expected = stacked.fit(**options)
    assert_allclose([*fit.params, *fit.bse], [*expected.params, *expected.bse], rtol=1e-6)
    assert_allclose(fit.test.statistic, expected.j_test.statistic, rtol=1e-6)
    assert_allclose([fit.weights @ growth["y"], fit.weights.sum()], [3, 1])
    assert (fit.cov_type, fit.choices) == ("hac", {})
    assert f"{kernel}, bandwidth 3.5" in str(fit)


def test_a_kernel_changes_only_the_errors_of_weighted_blocks(growth):
    model, options = AuxiliaryModel.mean(growth["c"], growth["y"] - 3), {"prewhite": True}
    fit = model.fit("el", block=4, **options)
    assert fit.params.equals(model.fit("el", block=4).params)
    mean = MomentModel(lambda p, c: c - p[0], growth["c"], start=3.0).fit(**options)
    assert_allclose(fit.unweighted.bse, mean.bse, rtol=1e-6)
    assert "prewhitening" in fit.explain()
    with pytest.raises(InputError, match="cannot prewhiten"):
        model.fit("gmm", **options)
