"""What is done for speed gives what the plain way gives."""

import numpy as np
import pandas as pd
import pytest

from momentlab.numerics.algebra import condense
from momentlab.sample import dependence, terms
from momentlab.sample.sample import Sample


@pytest.mark.parametrize(
    "formula",
    ["y ~ a + b", "y ~ 0 + b + count | flag + `lambda` + `a b`", "y ~ b + a - 1 + b", "y + a ~ 1"],
)
def test_plain_columns_are_formulaics(formula, monkeypatch):
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.normal(size=(30, 5)), rng.integers(9, size=30))
    data = data.set_axis(["y", "a", "b", "lambda", "a b"], axis=1).mask(lambda x: x > 1.5)
    data = data.assign(count=rng.integers(9, size=30, dtype=np.int8), flag=rng.random(30) < 0.5)
    cluster = np.where(np.arange(30) == 4, np.nan, np.arange(30) % 3)
    with monkeypatch.context() as patch:
        patch.setattr(terms, "_evaluated", None)
        quick = Sample.read(data, formula=formula, cluster=cluster).terms
    monkeypatch.setattr(terms, "_plain", lambda *arguments: None)
    general = Sample.read(data, formula=formula, cluster=cluster).terms
    assert quick.complete.tolist() == general.complete.tolist()
    for ours, theirs in zip(quick[:3], general[:3], strict=True):
        if theirs is not None:
            pd.testing.assert_frame_equal(ours, theirs, check_column_type=False)


@pytest.mark.parametrize("n", [3, 500, 20_011])
def test_condensed_rows_keep_the_cross_products(n):
    x = np.random.default_rng(n).normal(size=(n, 6)) * 10.0 ** np.arange(6)
    few = condense(x[:, :4], x[:, 4:])
    assert len(few) == min(n, 6)
    np.testing.assert_allclose(few.T @ few, x.T @ x, rtol=1e-9)


def test_lags_are_summed_across_slices():
    x = np.random.default_rng(1).normal(size=(3, 50_000))
    sums, variances = dependence._lag_sums(x)
    white = np.linalg.solve(np.linalg.cholesky(x @ x.T), x)
    joint, joint_variances = dependence._joint_lag_sums(x)
    for lag in (1, 12):
        products, inner = x[:, lag:] * x[:, :-lag], np.sum(white[:, lag:] * white[:, :-lag], axis=0)
        assert sums[lag - 1] == pytest.approx(products.sum(axis=1))
        assert variances[lag - 1] == pytest.approx(np.sum(products**2, axis=1))
        assert joint[lag - 1, 0] == pytest.approx(inner.sum())
        assert joint_variances[lag - 1, 0] == pytest.approx(inner @ inner)
