import json
from typing import get_args

import numpy as np
import pandas as pd
import pytest

from momentlab import AuxiliaryModel, known_moments
from momentlab.auxiliary import regression, settings
from momentlab.cli import aux_command
from momentlab.cli.main import main

pytestmark = pytest.mark.filterwarnings("ignore:The weighted fit is worse")


@pytest.fixture
def frame():
    x, e, a, b = np.random.default_rng(3).standard_normal((4, 200))
    columns = {"y": 1 + x + e, "my x": x, "u": e + a, "flag": 1.0 * (b > 0)}
    return pd.DataFrame(columns | {"region": np.where(a > 0, "north", "south")})


@pytest.fixture
def aux(frame, tmp_path, capsys):
    def run(*flags, data=frame, model="y ~ `my x`"):
        data.to_csv(tmp_path / "data.csv", index=False)
        code = main(["aux", str(tmp_path / "data.csv"), "--model", model, *flags, "--format=json"])
        out, err = capsys.readouterr()
        return json.loads(out) if code == 0 else (code, err)

    return run


def test_the_choices_are_the_librarys():
    assert tuple(settings.METHODS) == aux_command.METHODS == get_args(settings.Method)
    assert (*get_args(settings.CovType), "hac") == aux_command.COV_TYPES
    assert (*regression.FAMILIES, "quantile") == aux_command.FAMILIES


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("", {}),
        ("--method et --block 6 --step 2", {"method": "et", "block": 6, "step": 2}),
        (
            "--block 6,3 --circular --adjusted",
            {"block": (6, 3), "circular": True, "adjusted": True},
        ),
        ("--method cr --gamma -0.5", {"method": "cr", "gamma": -0.5}),
        (
            "--method gmm --bandwidth 3 --cov-type block",
            {"method": "gmm", "bandwidth": 3, "cov_type": "block"},
        ),
    ],
)
def test_the_command_equals_the_library(aux, frame, flags, options):
    facts = "--known u=0 --known-quantile u:0.5=0 "
    facts += "--known-share region:north=0.5 --known-share flag:1=0.5"
    shares = {"region": {"north": 0.5}, "flag": {1: 0.5}}
    known = known_moments(frame, means={"u": 0}, quantiles={"u": {0.5: 0}}, shares=shares)
    fit = AuxiliaryModel.from_formula("y ~ `my x`", frame, known).fit(**options)
    printed = aux(*facts.split(), *flags.split())
    assert list(printed["params"]) == ["Intercept", "my x"]
    assert printed["params"] == pytest.approx(fit.params.to_dict(), rel=1e-10)
    assert printed["std_errors"] == pytest.approx(fit.std_errors.to_dict(), rel=1e-10)


def test_a_gap_is_an_error_in_a_series_only(aux, frame):
    frame.loc[10, "u"] = np.nan
    code, message = aux("--known", "u=0", "--rows", "series")
    assert (code, "row 12" in message) == (2, True)
    printed = aux("--known", "u=0", "--block", "1")
    assert printed["nobs"] == 199
    assert "Dropped 1" in printed["warnings"][0]


@pytest.mark.parametrize(
    ("flags", "model", "message"),
    [
        ("", "y ~ 1", "--known"),
        ("--known u", "y ~ 1", "COLUMN=VALUE"),
        ("--known u=nan", "y ~ 1", "not a number"),
        ("--known u=0 --known u=1", "y ~ 1", "twice"),
        ("--known u=50", "y ~ 1", "--adjusted"),
        ("--known w=0", "y ~ 1", "no column 'w'"),
        ("--known u=0 --block 500", "y ~ 1", "block"),
        ("--known u=0 --block soon", "y ~ 1", "block must be one of"),
        ("--known u=0 --known-se w=0.1", "y ~ 1", "'w', which is no auxiliary moment"),
        ("--known u=0 --known-se u=-0.1", "y ~ 1", "negative"),
        ("--known u=0 --known flag=0.5 --known-cov u,flag=0.1", "y ~ 1", "--known-se too"),
        ("--known u=0 --known-cov u=0.1", "y ~ 1", "u,v=0.002"),
        ("--known u=0 --weights u", "y ~ 1", "negative"),
        ("--known u=0 --weights pw", "y ~ 1", "no column 'pw'"),
        ("--known u=0 --cluster region --block 4", "y ~ 1", "Leave out --block"),
        ("--known u=0", "y ~ my x", "backticks"),
        ("--known u=0", "y", "y ~ 1"),
        ("--known u=0 --family logit", "y ~ 1", "from 0 to 1"),
        ("--known u=0 --family quantile", "y ~ u", "no regressors"),
    ],
)
def test_mistakes_exit_with_one_message(aux, flags, model, message):
    code, text = aux(*flags.split(), model=model)
    assert (code, text.count("\n")) == (2, 1)
    assert message in text


def test_a_survey_with_uncertain_facts_equals_the_library(aux, frame):
    frame = frame.assign(pw=1 + np.arange(200) % 3, school=[f"s{i % 25}" for i in range(200)])
    frame.loc[10, "pw"] = np.nan
    facts = "--known u=0 --known-share region:north=0.5 --known-quantile u:.5=0 "
    facts += "--known-se u=0.1 --known-se region:north=0.02 --known-se u:.5=0.03 "
    facts += "--known-cov region:north,u=0.001 --weights pw --cluster school"
    printed = aux(*facts.split(), data=frame, model="y ~ 1")

    frame = frame.dropna()
    shares = {"region": {"north": 0.5}}
    known = known_moments(frame, means={"u": 0}, quantiles={"u": {0.5: 0}}, shares=shares)
    model = AuxiliaryModel.from_formula("y ~ 1", frame, known, weights="pw", cluster="school")
    fit = model.fit(known_cov=[[0.01, 0, 0.001], [0, 0.0009, 0], [0.001, 0, 0.0004]])
    assert printed["nobs"] == 199
    assert printed["params"] == pytest.approx(fit.params.to_dict(), rel=1e-10)
    assert printed["std_errors"] == pytest.approx(fit.std_errors.to_dict(), rel=1e-10)
