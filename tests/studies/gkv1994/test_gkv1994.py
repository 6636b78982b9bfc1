"""The study of Ghysels, Khalaf and Vodounou, run without Snakemake."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

from momentlab.core.errors import InputError
from momentlab.studies.gkv1994 import (
    causes,
    claims,
    estimate,
    extensions,
    figures,
    simulate,
    tables,
)
from momentlab.studies.machinery.config import check_config, resolve_design, write_design
from momentlab.studies.machinery.experiment import Experiment
from momentlab.studies.reporting.claims import judge
from momentlab.studies.reporting.figure import write_figure

ROOT = Path(__file__).parents[3]
CONFIG = ROOT / "workflow" / "config"
SECTIONS = yaml.safe_load((CONFIG / "gkv1994.yaml").read_text())["gkv1994"]


def run(results, section, chunk_size=2500, **changes):
    name = "gkv1994" if section == "table" else f"gkv1994_{section}"
    config = {"seed_shift": 0, "replication_factor": 1, "chunk_size": chunk_size}
    write_design(results, name, resolve_design(SECTIONS[section] | changes, config))
    experiment = Experiment(results, name)
    samples = simulate.higher_order if section == "orders" else simulate.first_order
    for chunk in experiment.chunks:
        chunk.write_data(samples(chunk))
        chunk.write_cells("estimates", getattr(estimate, section)(chunk))
    return experiment


@pytest.fixture(autouse=True)
def in_the_project(monkeypatch):
    monkeypatch.chdir(ROOT)


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    results = tmp_path_factory.mktemp("results")
    run(results, "table", replications=400)
    return tables.Study(results)


def test_the_48_numbers_agree_with_print(study):
    cells = study.table31().cells
    printed = pd.read_csv("paper/published/gkv1994_table31.csv")
    assert cells[printed.columns].equals(printed)
    required = cells["estimator"].isin(["gzw", "score_h1"]) | (
        cells["estimator"].str.startswith("als") & (cells["theta"] <= 0.5)
    )
    assert required.sum() == 48
    assert cells.loc[required, "verdict"].isin(["exact", "consistent"]).all()
    assert not cells["failed"].any()


def test_a_wrong_estimator_changes_the_verdicts(study, monkeypatch):
    wrong = [(k, f.assign(**{"paper.gzw": f["paper.durbin"]})) for k, f in study.cells]
    monkeypatch.setattr(study, "cells", wrong)
    assert study.agreement().cells.set_index("estimator").loc["gzw", "differs"] >= 4


def test_the_causes_that_the_docs_name_fit_better_than_the_stated_method(study):
    agree = study.causes_agreement().cells.set_index(["estimator", "candidate", "T"])["agree"]
    agree = agree.sort_index()
    assert agree["score_h3", "one path"].sum() == 16 > agree["score_h3", "three paths"].sum()
    for name in ("als_identity", "als_weighted"):
        slip = agree[name, "(2.4) without its inner brackets, unbounded", 200]
        assert slip >= 7 > agree[name, "(2.4) as printed, unbounded", 200]


def test_the_candidates_baselines_are_the_tables_own_estimators(study):
    same = {
        "als_weighted": "(2.4) as printed, within [-1, 1]",
        "wald_h1": "weight (2.11), within [-1, 1]",
        "score_h3": "three paths",
    }
    for _, frame in study.cells:
        for name, label in same.items():
            assert np.allclose(frame[f"cause.{name}.{label}"], frame[f"paper.{name}"], atol=1e-6)


@pytest.mark.parametrize("theta", [-0.7, 0.9, 1.3])
def test_the_versions_of_the_binding_function(theta):
    i = np.arange(1, 9)
    ratios = {
        "as printed": (1 - theta ** (2 * (9 - i))) / (1 - theta**18),
        "without its inner brackets": (1 - theta ** (17 - i)) / (1 - theta**17),
        "without its ratio": 1,
    }
    for name, ratio in ratios.items():
        found = causes.binding(f"(2.4) {name}", np.array([theta]))
        assert found == pytest.approx(-((-theta) ** i) * ratio)


def test_the_claims_point_the_right_way(study):
    cases = claims.claims(study.cells).cells
    assert set(judge(cases[cases["claim"].str.endswith("than ML")])["judgement"]) == {"fails"}
    more_paths = cases[cases["claim"].str.startswith("Raising H")]
    # The factor 1 + 1 / H falls from 2 to 4 / 3.
    assert more_paths["difference"].mean() == pytest.approx(-1 / 3, abs=0.06)


def test_the_other_tables_have_a_number_in_every_place(study):
    for table in (study.withheld(), study.yardsticks(), study.boundary(), study.sound()):
        assert all(entry.mc_se for row in table.grid().body for entry in row[2:])
    bias = [
        t.cells.query("T == 200 and theta == 0.99 and estimator == 'gzw' and statistic == 'bias'")
        for t in (study.table31(), study.withheld())
    ]
    assert bias[0]["reproduced"].item() < bias[1]["reproduced"].item() < 0


@pytest.mark.parametrize("section", ["table", "orders"])
def test_numbers_do_not_depend_on_chunking(section, tmp_path):
    small = {"replications": 5} | ({"thetas": [0.9]} if section == "table" else {})
    whole, split = (run(tmp_path / str(size), section, size, **small) for size in (5, 3))
    for (_, a), (_, b) in zip(whole.cells(), split.cells(), strict=True):
        pd.testing.assert_frame_equal(a, b, check_exact=True)


def test_the_extensions_and_the_figure(tmp_path):
    run(tmp_path, "coverage", replications=200, sample_sizes=[50], thetas=[0.99])
    cells = extensions.coverage_table(tmp_path).cells.query("estimator == 'wald'")
    coverage = cells.query("statistic == 'coverage'").set_index("procedure")["reproduced"]
    assert coverage["Wald interval"] < 0.8 < 0.9 < coverage["Inverted test"]
    run(tmp_path, "orders", replications=20)
    bias = extensions.orders_table(tmp_path).cells.query("statistic == 'bias'")
    assert len(bias) == 18
    assert (bias["reproduced"].abs() < 0.1).all()
    run(tmp_path, "curve", replications=5)
    (figure,) = figures.figures(tmp_path)
    write_figure(figure, tmp_path)
    assert len(pd.read_csv(tmp_path / "gkv1994_bias_rmse.csv")) == 2 * 9 * 7 * 2


def test_mistakes_in_the_config_are_named():
    config = yaml.safe_load((CONFIG / "config.yaml").read_text())
    check_config(config | {"gkv1994": SECTIONS}, CONFIG / "schemas")
    typo = SECTIONS | {"curve": SECTIONS["curve"] | {"estimators": {"a": {"metod": "ml"}}}}
    with pytest.raises(InputError, match=r"gkv1994\.curve\.estimators\.a\.metod"):
        check_config(config | {"gkv1994": typo}, CONFIG / "schemas")
    with pytest.raises(InputError, match="Model 'mine' needs"):
        simulate.truth("mine", {"theta": [0.5], "variance": [[1, 0], [0, 1]]})
