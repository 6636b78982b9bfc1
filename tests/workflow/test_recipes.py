"""The recipes of docs/extending.md, taken from the page itself."""

import re

import numpy as np
import pandas as pd
import pytest
from support.project import QUICK, Project

pytestmark = pytest.mark.workflow


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    project = Project.copy(tmp_path_factory.mktemp("project"))
    page = (project.root / "docs" / "extending.md").read_text()
    for name, text in re.findall(r"^```\w+\n# (\S+)\n(.*?)^```$", page, re.M | re.S):
        with (project.root / name).open("a") as file:
            file.write("\n" + text)
    return project


def test_a_design_and_an_estimator_from_the_config_alone(project):
    project.snakemake("crudu2009", "--configfile", QUICK, "mine.yaml")
    tables = project.root / "results" / "mine" / "tables"
    cells = pd.read_csv(tables / "crudu2009_tables.csv")
    new = (cells["table"] == 6) | (cells["estimator"] == "Hellinger")
    assert set(cells.loc[new, "verdict"]) == {"unprinted"}
    assert np.isfinite(cells["reproduced"]).all()
    assert "ARMA(1, 1)" in (tables / "crudu2009_table6.md").read_text()


def test_a_new_experiment(project):
    project.snakemake("medians_tables", "--configfile", "workflow/config/config.yaml")
    cells = pd.read_csv(project.root / "results" / "tables" / "medians_rmse.csv")
    mean = cells.set_index(["df", "estimator"]).loc[(30, "mean")]
    assert abs(mean["reproduced"] - np.sqrt(30 / 28 / 50)) < 3 * mean["mc_se"]
