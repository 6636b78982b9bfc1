"""Each job beside its peer, on the same inputs, after checking that the answers agree."""

import json
import os
import tempfile
import time
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import numpy as np
import pandas as pd
import yaml
from numpy.testing import assert_allclose

import momentlab as ml
from benchmarks.timing import PeerMissingError, in_r, ratio, readable, seconds
from momentlab.numerics.blocks import block_means
from momentlab.numerics.gel import GAMMA, solve_gel
from momentlab.studies.crudu.r_stream import arima_sim, normals
from momentlab.studies.crudu2009 import estimate as estimate2009
from momentlab.studies.crudu2009 import simulate as simulate2009
from momentlab.studies.crudu2010 import block_lengths
from momentlab.studies.crudu2010 import estimate as estimate2010
from momentlab.studies.crudu2010 import simulate as simulate2010
from momentlab.studies.machinery.config import resolve_design, write_design
from momentlab.studies.machinery.experiment import Experiment

BATCH = 5000
# The peers' time is linear in the batch, so they run on its first rows.
SUBSAMPLE = 200
FACTORS = "visual =~ x1 + x2 + x3; textual =~ x4 + x5 + x6; speed =~ x7 + x8 + x9"
MEDIATION = "x4 ~ a*x1; x5 ~ b*x4 + x1; ab := a*b"
GROWTH = "i =~ 1*x4 + 1*x5 + 1*x6 + 1*x7; s =~ 0*x4 + 1*x5 + 2*x6 + 3*x7"
LABELLED = "f =~ x1 + a*x2 + b*x3; g =~ x4 + c*x5 + d*x6; h =~ x7 + x8 + x9; "
BOUND = "f =~ x1 + x2 + x3 + x4; x1 ~~ v*x1; v > 0.7"
ACROSS = "f =~ x4 + c(a, b)*x5 + x6 + x1; a == 2*b"


class Race(NamedTuple):
    """Seconds for one unit of a job, and the ratio to beat."""

    job: str
    peer: str
    ours: float
    theirs: float
    goal: float | None


def location() -> tuple[np.ndarray, np.ndarray]:
    """y and u with n = 256, from the first DGP of Crudu (2009)."""
    e, rest = arima_sim(normals(range(BATCH), 600), 256, ar=[0.4])
    return 1 + e, 0.8 * e + 0.6 * rest[:, :256]


def lengths(peer: str) -> Iterator[Race]:
    from arch.bootstrap import optimal_block_length

    y = location()[0]
    run = partial(ml.block_length, y.T, backend="native")
    found, part = run().circular.to_numpy()[:SUBSAMPLE], y[:SUBSAMPLE]
    if peer == "arch":
        # arch's variant of the rule picks another bandwidth for a few series.
        assert np.isclose(optimal_block_length(part.T)["circular"], found).mean() > 0.9
        theirs = seconds(lambda: optimal_block_length(part.T))
    else:
        theirs, answer = in_r("np_lengths", part)
        assert_allclose(answer, found, atol=1e-9)
    ours, goal = seconds(lambda: run().circular), 50 if peer == "arch" else None
    yield Race("Block length, n = 256, batch", peer, ours / BATCH, theirs / SUBSAMPLE, goal)


def weights(method: str, peer: str, goal: int) -> Iterator[Race]:
    g = block_means(location()[1][..., None], 8)
    run = partial(solve_gel, g, GAMMA[method])
    theirs, answer = in_r(f"{method}_weights", g[:SUBSAMPLE, :, 0])
    assert_allclose(answer, run().multiplier[:SUBSAMPLE, 0], atol=1e-5)
    job = f"{method.upper()} weights, 249 blocks, batch"
    yield Race(job, peer, seconds(run) / BATCH, theirs / SUBSAMPLE, goal)


def weighted_fit() -> Iterator[Race]:
    y, u = (series[0] for series in location())

    def run() -> tuple[pd.Series, pd.Series]:
        fit = ml.AuxiliaryModel.mean(y, u).fit(block=8)
        return fit.params, fit.std_errors

    # gel takes the blocks for independent, so only the estimates can be compared.
    theirs, answer = in_r("weighted_fit", block_means(np.c_[y, u], 8))
    assert_allclose(answer[0], run()[0], atol=1e-6)
    yield Race("One weighted fit with errors, n = 256", "gmm::gel", seconds(run), theirs, 1)
    with mock.patch.dict(os.environ, MOMENTLAB_COMPILE="never"):
        yield Race("The same, before anything is compiled", "gmm::gel", seconds(run), theirs, 1)


def means() -> Iterator[Race]:
    z = normals(range(BATCH), 800).reshape(BATCH, 200, 4)
    y, known = z.sum(axis=2), z[..., 1:]
    first = ml.fit_means(y[:1], known[:1])
    theirs, answer = in_r(
        "weighted_fit", block_means(np.c_[y[0], known[0]], first.block_lengths[0, 0])
    )
    assert_allclose(answer[0], first.params, atol=1e-5)
    job = "`fit_means`, 3 moments, n = 200, batch"
    yield Race(
        job, "gmm::gel, with errors", seconds(partial(ml.fit_means, y, known)) / BATCH, theirs, None
    )
    ours = seconds(partial(ml.fit_means, y, known, inference=True)) / BATCH
    yield Race("The same with errors and the test", "gmm::gel", ours, theirs, 1)


def moving_averages() -> Iterator[Race]:
    x = arima_sim(normals(range(BATCH), 201), 200, ma=[0.5])[0]
    run = partial(ml.fit_moving_averages, x, inference=True)
    theirs, answer = in_r("ma1", x[:SUBSAMPLE])
    # Two estimators differ by noise, so check the likelihood exactly and the other on average.
    exact = ml.fit_moving_averages(x[:SUBSAMPLE], method="ml").params["ma.L1"]
    assert_allclose(answer, exact, atol=1e-3)
    gap = run().params["ma.L1"][:SUBSAMPLE] - answer
    assert abs(gap.mean()) < 0.01
    job = "MA(1) by the default, with errors, T = 200, batch"
    yield Race(job, "arima", seconds(run) / BATCH, theirs / SUBSAMPLE, 5)
    ours, theirs = seconds(partial(run, mean=0)), in_r("ma1_known_mean", x[:SUBSAMPLE])[0]
    yield Race("The same with a known mean", "arima", ours / BATCH, theirs / SUBSAMPLE, 5)


def one_moving_average() -> Iterator[Race]:
    from statsmodels.tsa.arima.model import ARIMA

    x = arima_sim(normals(range(1), 203), 200, ma=[0.6, 0.3, 0.2])[0][0]
    fit = ml.MovingAverage(x, 3).fit("ml")
    assert_allclose(ARIMA(x, order=(0, 0, 3)).fit().params, fit.params, atol=1e-3)
    exact = seconds(lambda: ml.MovingAverage(x, 3).fit("ml").std_errors)
    job = "One MA(3) by `ml`, with errors, T = 200"
    yield Race(job, "statsmodels", exact, seconds(lambda: ARIMA(x, order=(0, 0, 3)).fit().bse), 8)
    theirs, answer = in_r("ma3", x[:, None])
    assert_allclose(answer, fit.params.iloc[1:4], atol=1e-3)
    yield Race("The same", "arima", exact, theirs, 2)
    default = seconds(lambda: ml.MovingAverage(x, 3).fit().std_errors)
    yield Race("One MA(3) by the default, with errors", "arima", default, theirs, 1)


def factor_model() -> Iterator[Race]:
    values = in_r("holzinger_swineford")[1].reshape(9, -1).T
    data = pd.DataFrame(values, columns=[f"x{j}" for j in range(1, 10)])
    theirs, answer = in_r("three_factors", values)
    fit = ml.CovarianceModel(FACTORS, data).fit()
    assert_allclose(answer, np.r_[fit.params, fit.std_errors], atol=1e-4)

    def run(corrected: bool) -> pd.Series:
        return ml.CovarianceModel(FACTORS, data).fit(bias_correct=corrected).std_errors

    job = "Three-factor QMLE with errors, N = 301"
    yield Race(job, "lavaan", seconds(partial(run, False)), theirs, 10)
    yield Race(
        "The same, bias-corrected", "lavaan, uncorrected", seconds(partial(run, True)), theirs, 3
    )
    ours = seconds(lambda: ml.CovarianceModel(FACTORS, data).fit(bootstrap=1000).std_errors)
    yield Race(
        "The same, 1,000 bootstrap fits",
        "lavaan, from 20",
        ours,
        50 * in_r("bootstrap", values)[0],
        10,
    )


def chi_square_plus_error(syntax: str, data: pd.DataFrame, options: dict) -> float:
    fit = ml.CovarianceModel(syntax, data, **options).fit()
    return fit.test.statistic + fit.std_errors.iloc[0]


def other_structures() -> Iterator[Race]:
    values = in_r("holzinger_swineford")[1].reshape(9, -1).T
    data = pd.DataFrame(values, columns=[f"x{j}" for j in range(1, 10)])
    incomplete = data.mask(np.random.default_rng(0).random(data.shape) < 0.05)
    schools = data.assign(school=np.arange(len(data)) >= 156)
    waves = pd.DataFrame(in_r("demo_growth")[1].reshape(9, -1).T, columns=data.columns)
    cases = [
        ("mediation", "Mediation, with an indirect effect", MEDIATION, data, {}),
        ("growth_curve", "A growth curve, N = 400", GROWTH, waves, {"growth": True}),
        ("growth_curve", "A growth curve that fits very badly", GROWTH, data, {"growth": True}),
        ("two_groups", "Three factors in two groups", FACTORS, schools, {"group": "school"}),
        ("fiml", "Three factors by FIML, 5% missing", FACTORS, incomplete, {"fiml": True}),
        ("linear_constraint", "Three factors, a linear constraint", LABELLED + "a == b", data, {}),
        (
            "curved_constraint",
            "The same, a curved one",
            LABELLED + "a == b^2; c + d == 2",
            data,
            {},
        ),
        ("bound", "One factor, a bound that binds", BOUND, data, {}),
        (
            "constraint_on_groups",
            "A constraint across groups",
            ACROSS,
            schools,
            {"group": "school"},
        ),
        ("product", "A regression with a product", "x1 ~ x2 + x3 + x2:x3", data, {}),
    ]
    for name, job, syntax, frame, options in cases:
        run = partial(chi_square_plus_error, syntax, frame, options)
        theirs, answer = in_r(name, frame.iloc[:, :9])
        assert_allclose(answer, run(), atol=1e-3)
        yield Race(job, "lavaan", seconds(run), theirs, 5)


def crudu_studies() -> Iterator[Race]:
    """The workflow's own stages in full, files included, against R on ten replications."""
    config = {}
    for name in ("config", "crudu2009", "crudu2010"):
        config |= json.loads(
            json.dumps(yaml.safe_load(Path(f"workflow/config/{name}.yaml").read_bytes()))
        )
    # The R loop has no cross-check with arch either.
    main = config["crudu2010"]["main"] | {"cross_check_every": 10**9}
    native = partial(block_lengths.lengths, backend="native")
    studies = {
        "crudu2009": (
            config["crudu2009"],
            simulate2009,
            {"estimates": estimate2009.estimates},
            "EL_M4_L1",
        ),
        "crudu2010": (
            main,
            simulate2010,
            {"block_lengths": native, "estimates": estimate2010.estimates},
            "EL_M4",
        ),
    }
    ours = theirs = 0.0
    with tempfile.TemporaryDirectory() as folder:
        for name, (section, simulate, stages, column) in studies.items():
            elapsed, answer = in_r(name, np.arange(1, 11)[:, None])
            theirs += elapsed * section["replications"] / 10
            write_design(Path(folder), name, resolve_design(section, config))
            experiment, start = Experiment(Path(folder), name), time.process_time()
            for chunk in experiment.chunks:
                chunk.write_data(simulate.samples(chunk))
                for stage, function in stages.items():
                    chunk.write_cells(stage, function(chunk))
            ours += time.process_time() - start
            found = np.concatenate([frame[column].iloc[:10] for _, frame in experiment.cells()])
            assert_allclose(answer, found, atol=1e-5)
    yield Race("Simulate and estimate both Crudu studies", "an R loop", ours, theirs, 50)


RACES = {
    "arch": partial(lengths, "arch"),
    "np::b.star": partial(lengths, "np::b.star"),
    "EL weights": partial(weights, "el", "gmm::getLamb, Wu's method", 15),
    "ET weights": partial(weights, "et", "gmm::getLamb", 50),
    "gmm::gel": weighted_fit,
    "fit_means": means,
    "arima": moving_averages,
    "statsmodels": one_moving_average,
    "lavaan": factor_model,
    "lavaan's other models": other_structures,
    "Crudu's studies": crudu_studies,
}


def rows() -> Iterator[list[str]]:
    yield ["Job", "momentlab", "Peer", "Peer's time", "Ratio", "Goal"]
    warnings.simplefilter("ignore", ml.MomentlabWarning)
    for name, races in RACES.items():
        try:
            for job, peer, ours, theirs, goal in races():
                verdict = (
                    "" if goal is None else f"{goal}" + (", MISSED" if theirs < goal * ours else "")
                )
                yield [job, readable(ours), peer, readable(theirs), ratio(theirs / ours), verdict]
        except PeerMissingError as reason:
            yield [f"Skipped {name}: {reason}", "", "", "", "", ""]
