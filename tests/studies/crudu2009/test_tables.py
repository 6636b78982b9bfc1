import dataclasses

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from support.experiments import ROOT, run, section

from momentlab import InputError
from momentlab.studies.crudu import mean_estimators
from momentlab.studies.crudu2009 import estimate, simulate, tables
from momentlab.studies.reporting.table_formats import as_wide_csv


@pytest.fixture(autouse=True)
def _in_the_project(monkeypatch):
    monkeypatch.chdir(ROOT)


def table2(results, **changes):
    design = section("crudu2009") | {"sample_sizes": [256]} | changes
    design["dgps"] = {"2": design["dgps"]["2"]}
    return run(results, "crudu2009", design, simulate.samples, {"estimates": estimate.estimates})


def test_a_wrong_estimator_changes_the_verdicts(tmp_path, monkeypatch):
    right = tables.cells(table2(tmp_path / "right"))
    assert "differs" not in set(right.loc[right["estimator"] != "ET", "verdict"])
    assert set(right.loc[right["estimator"] == "mean", "verdict"]) == {"exact"}

    def tilted_the_wrong_way(y, u, method, **options):
        fits = fit_means(y, u, method=method, **options)
        if method != "el":
            return fits
        return dataclasses.replace(fits, params=2 * y.mean(axis=1) - fits.params)

    fit_means = mean_estimators.fit_means
    monkeypatch.setattr(mean_estimators, "fit_means", tilted_the_wrong_way)
    wrong = tables.cells(table2(tmp_path / "wrong"))
    spoilt = wrong["estimator"] == "EL"
    assert set(wrong.loc[spoilt & (wrong["statistic"] == "mse"), "verdict"]) == {"differs"}
    pd.testing.assert_frame_equal(wrong[~spoilt], right[~spoilt])


def test_failed_fits_are_counted_per_cell(tmp_path):
    experiment = table2(tmp_path, replications=200, sample_sizes=[16], blocks=[[8, 8]])
    for key, frame in experiment.cells():
        name = simulate.sample_name("2", 16, key["alpha"])
        data, rho = experiment.chunks[0].data(), key["rho"]
        u = rho * data[f"{name}_e"] + np.sqrt(1 - rho**2) * data[f"{name}_eta"]
        one_sign = u[:, :8].sum(axis=1) * u[:, 8:].sum(axis=1) > 0
        cells = tables.cells(experiment).query("rho == @rho and alpha == @key['alpha']")
        assert set(cells.loc[cells["estimator"] == "EL", "failed"]) == {one_sign.sum()}
        assert set(cells.loc[cells["estimator"] == "EU", "failed"]) == {0}
        assert frame["EL_M8_L8"].isna().tolist() == one_sign.tolist()


def test_a_replication_matches_plain_r(r, tmp_path):
    code = """
    set.seed(64 + 2)
    e <- arima.sim(list(ma = 0.4), 256); y <- 1 + e
    u <- 0.4 * e + sqrt(1 - 0.16) * arima.sim(list(ma = 0), 256)
    b <- mean(y)
    for (update in 1:2) {
      g <- cbind(y - b, u)
      for (j in 1:4) {
        G <- crossprod(g[-(1:j), ], g[1:(256 - j), ])
        S <- crossprod(g) + (1 - j / 5) * (G + t(G))
      }
      W <- solve(S); b <- mean(y) + W[1, 2] / W[1, 1] * mean(u)
    }
    z <- rowMeans(embed(y, 8)); w <- rowMeans(embed(u, 8))
    lambda <- uniroot(function(l) sum(w / (1 + l * w)), -0.999 / range(w), tol = 1e-14)$root
    c(mean(y), b, mean(y) - cov(y, u) / var(u) * mean(u), mean(z / (1 + lambda * w)))
    """
    _, frame = next(table2(tmp_path, replications=3).cells())
    assert_allclose(frame.loc[2, ["mean", "GMM", "gmm.no_lags", "EL_M8_L1"]], r(code), rtol=1e-11)


def test_a_config_that_asks_for_no_lags_gets_none(tmp_path):
    estimators = {"GMM": {"method": "gmm", "bandwidth": 0}, "EL": {"method": "el"}}
    experiment = table2(tmp_path, replications=5, estimators=estimators)
    _, frame = next(experiment.cells())
    assert frame["GMM"].equals(frame["gmm.no_lags"])
    assert "paper: GMM with no lags" in set(tables.claims(experiment).cells["setting"])


def test_the_faulty_weight_matrix_gives_no_intervals():
    with pytest.raises(InputError, match="gives no intervals"):
        mean_estimators.fit(np.eye(20), np.eye(20), mean_estimators.LAST_LAG, inference=True)


def test_a_companion_shows_what_changes_and_its_csv_files_keep_the_rest(tmp_path):
    experiment = table2(tmp_path, replications=5)
    cells = tables.cells(experiment, companion=True)
    table = next(tables.paper_tables(experiment.design, cells, companion=True))
    assert [label for label, _ in table.grid().header[0] if label] == ["GMM", "EU"]
    assert "EL Bias" in as_wide_csv(table)
