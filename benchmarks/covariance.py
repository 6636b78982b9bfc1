"""Covariance structures beside lavaan."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.testing import assert_allclose

import momentlab as ml
from benchmarks.races import Heat, Race, table, timed
from benchmarks.timing import in_r

FACTORS = "visual =~ x1 + x2 + x3; textual =~ x4 + x5 + x6; speed =~ x7 + x8 + x9"
MEDIATION = "x4 ~ a*x1; x5 ~ b*x4 + x1; ab := a*b"
GROWTH = "i =~ 1*x4 + 1*x5 + 1*x6 + 1*x7; s =~ 0*x4 + 1*x5 + 2*x6 + 3*x7"
LABELLED = "f =~ x1 + a*x2 + b*x3; g =~ x4 + c*x5 + d*x6; h =~ x7 + x8 + x9; "
BOUND = "f =~ x1 + x2 + x3 + x4; x1 ~~ v*x1; v > 0.7"
ACROSS = "f =~ x4 + c(a, b)*x5 + x6 + x1; a == 2*b"
CURVED = LABELLED + "a == b^2; c + d == 2"
BOOTSTRAP, THEIR_BOOTSTRAP = 500, 10


def _data(job: str) -> pd.DataFrame:
    values = in_r(job)[0][1].reshape(9, -1).T
    return pd.DataFrame(values, columns=[f"x{j}" for j in range(1, 10)])


def chi_square_plus_error(syntax: str, data: pd.DataFrame, options: dict, **more: Any) -> float:
    fit = ml.CovarianceModel(syntax, data, **options).fit(**more)
    return fit.test.statistic + fit.std_errors.iloc[0]


def fits() -> Iterator[Race]:
    data, waves = _data("holzinger_swineford"), _data("demo_growth")
    incomplete = data.mask(np.random.default_rng(0).random(data.shape) < 0.05)
    schools, by_school = data.assign(school=np.arange(len(data)) >= 156), {"group": "school"}
    # Each has its job in peers.R.
    plain = [
        ("three_factors", "three factors", FACTORS, data, {}),
        ("mediation", "mediation", MEDIATION, data, {}),
        ("growth_curve", "a growth curve", GROWTH, waves, {"growth": True}),
        ("growth_curve", "a growth curve that fits badly", GROWTH, data, {"growth": True}),
        ("two_groups", "two groups", FACTORS, schools, by_school),
        ("fiml", "FIML", FACTORS, incomplete, {"fiml": True}),
        ("product", "a product of variables", "x1 ~ x2 + x3 + x2:x3", data, {}),
    ]
    constrained = [
        ("linear_constraint", "a linear constraint", LABELLED + "a == b", data, {}),
        ("curved_constraint", "a curved constraint", CURVED, data, {}),
        ("bound", "a bound that binds", BOUND, data, {}),
        ("constraint_on_groups", "a constraint across groups", ACROSS, schools, by_school),
    ]
    heats, corrected = [], []
    for j, (name, label, syntax, frame, options) in enumerate(plain + constrained):
        run = partial(chi_square_plus_error, syntax, frame, options)
        [(theirs, answer)] = in_r(name, [frame.iloc[:, :9]])
        assert_allclose(answer, run(), atol=1e-3)
        heats.append(Heat(label, timed(run), theirs))
        if j < len(plain):
            corrected.append(Heat(label, timed(partial(run, bias_correct=True)), theirs))
    yield Race("QMLE with errors and the test", "lavaan", heats[: len(plain)], 10)
    yield Race("The same with constraints", "lavaan", heats[len(plain) :], 5)
    yield Race("The same, corrected for bias", "lavaan, uncorrected", corrected, 3)

    heats = []
    for name, label, syntax, frame, options in plain[:3]:
        [(theirs, _)] = in_r(f"bootstrap_{name}", [frame])
        ours = timed(partial(chi_square_plus_error, syntax, frame, options, bootstrap=BOOTSTRAP))
        heats.append(Heat(label, ours / BOOTSTRAP, theirs / THEIR_BOOTSTRAP))
    yield Race("One fit of a bootstrap", "lavaan", heats, 10)


def rows() -> Iterator[list[str]]:
    return table(fits)
