"""Fits of every family on fixed data, whose numbers a release records.

At a release: ``python tests/support/released_fits.py > tests/released/numbers/VERSION.json``.
"""

import json
import warnings

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import momentlab as ml

IV = "y ~ x + w | w + z + u"


def table(persistence):
    shocks = np.random.default_rng(19).standard_normal((300, 5))
    e, v, w, z, u = lfilter([1], [1, -persistence], shocks, axis=0)[60:].T
    x = z + u + v + e / 2
    columns = {"y": 1 + x - w + e, "x": x, "w": w, "z": z, "u": u, "v": v}
    return pd.DataFrame(columns).assign(firm=np.arange(240) % 20, size=np.exp(v / 3))


CROSS_SECTION, UNDATED = table(0.0), table(0.6)
DATED = UNDATED.set_axis(pd.period_range("2000-01", periods=240, freq="M"))
# The data, and what the user says of their rows.
ROWS = {
    "declared independent": (CROSS_SECTION, {"block": 1}),
    "declared blocks": (UNDATED, {"block": 5}),
    "dated": (DATED, {}),
    "cross-section": (CROSS_SECTION, {}),
    "undated series": (UNDATED, {}),
}


def normal_moments(params, x):
    return np.column_stack([x - params[0], (x - params[0]) ** 2 - params[1], (x - params[0]) ** 3])


def censored(params, rng):
    return np.maximum(params[0] + params[1] * rng.standard_normal(240), 0)


def fits():
    """Each case's name, and its result."""
    for rows, (data, options) in ROWS.items():
        for method in ("gmm", "iterated", "cue", "el", "et", "onestep"):
            model = ml.MomentModel.from_formula(IV, data)
            yield f"moments, {rows}, {method}", model.fit(method, **options)
        for method in ("el", "et", "eu", "unweighted"):
            model = ml.AuxiliaryModel.from_formula("y ~ w", data, {"x": 0})
            yield f"auxiliary, {rows}, {method}", model.fit(method, **options)
    linear = ml.MomentModel.from_formula(IV, CROSS_SECTION)
    yield "moments, clusters", linear.fit(cluster="firm")
    yield "moments, plain clusters", linear.fit(cluster="firm", cov_type="plain")
    yield "moments, plain blocks", linear.fit(block=4, cov_type="plain")
    yield "moments, corrected", linear.fit(block=1, bias_correct=True)
    y, x = UNDATED["y"].to_numpy(), UNDATED["x"].to_numpy()
    for method in ("gmm", "el"):
        function = ml.MomentModel(normal_moments, y, start=[0, 1])
        yield f"moments, array, {method}", function.fit(method)
        yield f"moments, declared array, {method}", function.fit(method, block=1)
    for method in ("el", "gmm", "smith"):
        yield f"auxiliary, array, {method}", ml.AuxiliaryModel.mean(y, x).fit(method)
    for cov_type in ("block", "cosine"):
        yield f"auxiliary, {cov_type}", ml.AuxiliaryModel.mean(y, x).fit(cov_type=cov_type)
    yield "auxiliary, array, quantile", ml.AuxiliaryModel.quantile(y, x).fit()
    for name, design in {"weights": {"weights": "size"}, "clusters": {"cluster": "firm"}}.items():
        model = ml.AuxiliaryModel.from_formula("y ~ w", CROSS_SECTION, {"x": 0}, **design)
        yield f"auxiliary, {name}", model.fit()
    for method in ("wald", "score", "als", "ml"):
        for order in (1, 2):
            yield f"moving average, {order}, {method}", ml.MovingAverage(y, order).fit(method)
    for method in ("qmle", "ewmd", "gmm", "el"):
        model = ml.CovarianceModel("x ~ z + u; y ~ x + w", CROSS_SECTION)
        yield f"covariance, {method}", model.fit(method, bias_correct=True)
    data = np.maximum(CROSS_SECTION["y"].to_numpy(), 0)
    statistic = lambda d: [d.mean(), d.std(), np.mean(d > 1)]  # noqa: E731
    yield "indirect", ml.IndirectInference(censored, statistic, data, start=[0, 1]).fit()


def numbers():
    """Each case's estimates, and apart from them its inference."""
    found = {}
    with warnings.catch_warnings(action="ignore", category=ml.MomentlabWarning):
        for name, fit in fits():
            inference = [*fit.std_errors, *fit.conf_int()["upper"], fit.test.pvalue]
            found[name] = {"params": fit.params.tolist(), "inference": inference}
    return found


if __name__ == "__main__":
    lines = (f"{json.dumps(name)}: {json.dumps(case)}" for name, case in numbers().items())
    print("{\n" + ",\n".join(lines) + "\n}")
