"""Prokhorov's study, run without Snakemake."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from numpy.testing import assert_allclose
from scipy import stats

from momentlab.core.errors import InputError
from momentlab.studies.machinery.config import resolve_design, write_design
from momentlab.studies.machinery.experiment import Experiment
from momentlab.studies.prokhorov2010 import (
    claims,
    estimate,
    figures,
    outcomes,
    simulate,
    tables,
    theory,
)
from momentlab.studies.reporting.claims import judge
from momentlab.studies.reporting.figure import write_figure
from momentlab.studies.reporting.table_formats import write_table

CONFIG = Path(__file__).parents[3] / "workflow" / "config" / "prokhorov2010.yaml"
DESIGN = yaml.safe_load(CONFIG.read_text())["prokhorov2010"]

pytestmark = pytest.mark.filterwarnings("ignore::momentlab.core.errors.MomentlabWarning")


def run(results, chunk_size=2500, **changes):
    config = {"seed_shift": 0, "replication_factor": 1, "chunk_size": chunk_size}
    write_design(results, "prokhorov2010", resolve_design(DESIGN | changes, config))
    experiment = Experiment(results, "prokhorov2010")
    for chunk in experiment.chunks:
        chunk.write_data(simulate.samples(chunk))
        chunk.write_cells("estimates", estimate.estimates(chunk))
    return experiment


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return run(tmp_path_factory.mktemp("results"), replications=400, sample_sizes=[200])


def test_samples_have_the_moments_that_the_formulas_assume(study):
    for name, distribution in DESIGN["distributions"].items():
        z = study.chunks[0].data()[name].reshape(-1, 4)
        effects = simulate.mixing(DESIGN, distribution)
        skewness = simulate.cumulants(distribution)[0]
        assert_allclose(np.cov(z.T), effects @ effects.T, atol=0.03)
        assert_allclose((z**3).mean(axis=0), skewness * (effects**3).sum(axis=1), atol=0.1)


def test_cumulants_are_those_of_a_standardised_gamma():
    m3, m4, m5, m6 = (stats.gamma(4, loc=-2, scale=0.5).moment(order) for order in (3, 4, 5, 6))
    expected = [m3, m4 - 3, m5 - 10 * m3, m6 - 15 * m4 - 10 * m3**2 + 30]
    assert_allclose(simulate.cumulants({"gamma_shape": 4}), expected, rtol=1e-6)


def test_only_the_rotated_distribution_breaks_equal_efficiency():
    gaps = {
        name: theory.factor_model(DESIGN, name).efficiency_gap for name in DESIGN["distributions"]
    }
    assert [name for name, gap in gaps.items() if gap > 1e-10] == ["rotated"]


def test_simulated_qmle_bias_meets_the_formula_and_correction_removes_it(study):
    cells = outcomes.scaled_bias(study).query("estimator == 'qmle'")
    assert ((cells["reproduced"] - cells["formula"]).abs() < 4 * cells["mc_se"]).all()
    variances = cells[cells["parameter"].str.startswith("x") & (cells["version"] == "before")]
    assert (variances["reproduced"] < -4 * variances["mc_se"]).all()


def test_controls_remove_noise_but_not_bias():
    rng = np.random.default_rng(0)
    controls = pd.DataFrame(rng.normal(size=(500, 2)))
    errors = (3 + 50 * controls[0] + rng.normal(size=500)).to_frame()
    errors.iloc[0] = np.nan
    quiet = outcomes.without_controls(errors, controls)[0]
    assert quiet.mean() == pytest.approx(3, abs=0.15)
    assert quiet.std() < 1.1
    assert quiet.isna().sum() == 1


def test_example_3_is_exact_unless_the_formula_is_wrong(monkeypatch):
    assert set(tables.closed_forms().cells["verdict"]) == {"exact"}
    monkeypatch.setattr(theory, "DF", 7.001)
    assert "differs" in set(tables.closed_forms().cells["verdict"])


def test_claims_hold_in_the_paper_but_not_for_every_parameter(study):
    judged = judge(claims.claims(study).cells).set_index("setting")["judgement"]
    assert set(judged[judged.index.str.startswith("paper")]) == {"holds"}
    assert judged["sound: simulated factor variance"] != "holds"


def test_tables_and_figures_are_written(study, tmp_path):
    names = [write_table(table, tmp_path)["name"] for table in tables.tables(study.results)]
    names += [write_figure(figure, tmp_path)["name"] for figure in figures.figures(study.results)]
    rules = (CONFIG.parents[1] / "rules" / "prokhorov2010.smk").read_text()
    assert all(f'"{name}"' in rules for name in names)
    curves = pd.read_csv(tmp_path / "prokhorov2010_figure1.csv")
    assert list(curves) == ["rho", "qmle", "gmm", "el"]
    for method, printed in tables._printed(curves["rho"]).items():
        assert_allclose(curves[method], printed, atol=1e-8, rtol=0)


def test_chunking_changes_no_number(tmp_path):
    small = {"replications": 6, "sample_sizes": [60]}
    whole, split = run(tmp_path / "a", **small), run(tmp_path / "b", chunk_size=4, **small)
    for (_, one), (_, other) in zip(whole.cells(), split.cells(), strict=True):
        pd.testing.assert_frame_equal(one, other, check_exact=True)


def test_failed_fits_are_counted(tmp_path):
    experiment = run(tmp_path, replications=5, sample_sizes=[100])
    (chunk,) = experiment.chunks
    data = dict(chunk.data())
    data["skewed"][2, :, 0] = 0.0
    chunk.write_data(data.items())
    chunk.write_cells("estimates", estimate.estimates(chunk))
    for cells, column in (
        (tables.failures(experiment).cells, "failures"),
        (tables.correction(experiment).cells, "failed"),
    ):
        assert (cells[column] == (cells["distribution"] == "skewed")).all()


def test_a_design_with_too_few_error_variances_names_the_key():
    with pytest.raises(InputError, match="error_variances needs 4"):
        simulate.mixing(DESIGN | {"error_variances": [1, 1, 1]}, {"shocks": "structural"})
