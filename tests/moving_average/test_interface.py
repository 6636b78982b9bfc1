"""What this family shares with the others: labels, residuals, choices and explanations."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from momentlab import BoundaryWarning, DataWarning, InputError, MovingAverage, fit_moving_averages
from momentlab.core.references import REFERENCES
from momentlab.moving_average.settings import METHODS
from momentlab.numerics import minimise

THETA = [[[0.5, 0.1], [-0.2, 0.3]]]
MEAN = pd.Series({"a": 1.0, "b": -2.0})
VARIANCE = pd.DataFrame([[1, 0.5], [0.5, 4.25]], ["a", "b"], ["a", "b"])


@pytest.fixture
def frame(simulate):
    root = np.linalg.cholesky(VARIANCE)
    return pd.DataFrame(simulate(THETA, root=root)[0], columns=["a", "b"]) + MEAN


@pytest.fixture
def model(simulate):
    return MovingAverage(simulate([0.4])[0])


@pytest.mark.parametrize(
    "mean", [MEAN[::-1], MEAN[::-1].to_dict(), MEAN[::-1].add_prefix("const."), pd.Series([1, -2])]
)
def test_known_values_are_matched_by_label(mean, frame):
    expected = MovingAverage(frame, mean=[1, -2], variance=VARIANCE.to_numpy()).fit("als")
    found = MovingAverage(frame, mean=mean, variance=VARIANCE.iloc[::-1, ::-1]).fit("als")
    assert found.params.equals(expected.params)


@pytest.mark.parametrize(
    "known",
    [
        {"mean": MEAN.rename({"b": "c"})},
        {"mean": {"a": 1}},
        {"variance": VARIANCE.rename(columns={"b": "c"})},
    ],
)
def test_known_values_with_other_labels_are_refused(known, frame):
    with pytest.raises(InputError, match="labels must be a, b"):
        MovingAverage(frame, **known)


@pytest.mark.filterwarnings("ignore::momentlab.ConvergenceWarning")
def test_a_table_of_starting_values_is_matched_by_label(frame, monkeypatch):
    model = MovingAverage(frame)
    best = model.fit("ml").params.filter(like="ma.L1")
    table = pd.DataFrame(best.to_numpy().reshape(2, 2), ["a", "b"], ["a", "b"]).iloc[::-1, ::-1]
    # With no steps allowed, a fit returns its best start.
    monkeypatch.setattr(minimise, "_MAX_STEPS", 0)
    for start in (table, [table], best[::-1].to_frame()):
        found = model.fit("ml", start=start).params[best.index]
        np.testing.assert_allclose(found, best, atol=1e-7)
    with pytest.raises(InputError, match="labels must be a, b"):
        model.fit("ml", start=table.rename({"b": "c"}))


def test_a_start_with_other_labels_is_refused(simulate):
    model = MovingAverage(simulate([0.5, 0.3])[0], 2)
    with pytest.raises(InputError, match="'ma2', which is no parameter"):
        model.fit(start=pd.Series({"ma2": 0.3, "ma1": 0.5}))
    numbered, listed = (model.fit("ml", start=x) for x in (pd.Series([0.5, 0.3]), [0.5, 0.3]))
    assert numbered.params.equals(listed.params)


def test_a_batch_of_tables_is_matched_by_label(frame):
    expected = MovingAverage(frame, mean=[1, -2]).fit("durbin").params
    batch = fit_moving_averages([frame, frame[["b", "a"]]], mean=MEAN[::-1], method="durbin")
    np.testing.assert_allclose(batch.params, [expected, expected])
    with pytest.raises(InputError, match="Sample 1 is labelled a, c"):
        fit_moving_averages([frame, frame.rename(columns={"b": "c"})])
    with pytest.raises(InputError, match="labels must be x1, x2"):
        fit_moving_averages(frame.to_numpy()[None], mean=MEAN)


def test_residuals_have_both_names(frame):
    fit = MovingAverage(frame).fit("ml")
    assert fit.residuals().equals(fit.resid)
    pd.testing.assert_frame_equal(fit.fittedvalues + fit.residuals(), frame)


@pytest.mark.parametrize("cov_type", ["robust", "nonrobust"])
@pytest.mark.parametrize("method", METHODS)
def test_every_method_is_explained(method, cov_type, model):
    fit = model.fit(method, cov_type=cov_type)
    text, _, sources = fit.explain().partition(" References: ")
    assert text.startswith("We fitted an MA(1) to 200 observations of x by")
    expected = {
        "Gouriéroux": method in ("wald", "score"),
        "20 simulated paths": method in ("wald", "score"),
        "simulation error": method in ("wald", "score"),
        "weight matrix": method in ("wald", "score", "als"),
        "Galbraith": method == "gzw",
        "Durbin": method == "durbin",
        "Rissanen": method == "hannan-rissanen",
        "delta method": method in ("gzw", "durbin"),
        "generalised least squares": method == "ml",
        "observed information": (method, cov_type) == ("ml", "nonrobust"),
        "White (1980)": cov_type == "robust",
        "unit circle": False,
        str(fit.test): True,
    }
    assert {words: words in text for words in expected} == expected
    # Each year in the text belongs to a work whose source is given.
    assert len(re.findall(r"\(\d{4}\)", text)) == sum(
        text.count(work) for work in REFERENCES if work in sources
    )


def test_options_and_known_values_are_explained(simulate):
    model = MovingAverage(simulate([0.4])[0], mean=0, variance=1)
    fit = model.fit(lags=5, weight="opg", paths=3, pooled=True, seed=7)
    text = fit.explain()
    for words in ("order 5", "outer product", "3 times as long", "seed 7", "known, 0.0", "n, 1.0"):
        assert words in text
    for words in ("rule", "mean's", "variance's"):
        assert words not in text
    assert fit.choices == {"inverted_intervals": False}


def test_json_has_the_shared_keys(model):
    found = json.loads(json.dumps(model.fit().to_dict(), allow_nan=False))
    assert found["cov_type"] == "robust"
    lags = round(2 * 200 ** (1 / 3))
    choices = {"lags": lags, "inverted_intervals": False, "volatility_clusters": False}
    assert found["choices"] == choices
    half = stats.t.isf(0.025, found["df"]["ma.L1"]) * found["std_errors"]["ma.L1"]
    estimate = found["params"]["ma.L1"]
    assert found["conf_int"]["ma.L1"] == pytest.approx([estimate - half, estimate + half])


def test_clustered_volatility_is_a_reported_choice(garch):
    with pytest.warns(DataWarning, match="Volatility clusters"):
        fit = MovingAverage(garch(1, 3600)[0]).fit("als")
    # The square root of T over 6, which is also the degrees of freedom of the cosine estimator.
    assert fit.choices["cosines"] == fit.df["sigma2"] == 10
    assert fit.choices["volatility_clusters"]
    assert "Watson (2018), with 10 cosines" in fit.explain()


@pytest.mark.parametrize(
    ("theta", "method", "words"),
    [
        ([-1], "ml", "invert a likelihood ratio test, with critical values from 4999"),
        ([-1], "als", "invert a minimum-distance test"),
        ([-0.7, -0.3], "ml", "invert the restricted likelihood ratio test"),
    ],
)
def test_intervals_near_the_circle_are_explained(theta, method, words, simulate):
    with pytest.warns(BoundaryWarning):
        fit = MovingAverage(simulate(theta)[0], len(theta)).fit(method)
    assert fit.choices["inverted_intervals"]
    assert words in fit.explain()
    assert ("have no standard errors" in fit.explain()) == np.isnan(fit.bse["ma.L1"])
