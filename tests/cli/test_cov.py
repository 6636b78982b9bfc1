"""``momentlab cov``."""

import json

import numpy as np
import pandas as pd
import pytest

from momentlab.cli.main import main
from momentlab.covariance import CovarianceModel, PermanentTransitory, RandomEffects

MODEL = "größe =~ x1 + x2 +  # measured\n  x3 + x4"
RNG = np.random.default_rng(0)
DATA = pd.DataFrame(RNG.normal(size=(150, 4)) + RNG.normal(size=(150, 1))).round(4)
DATA.columns = ["x1", "x2", "x3", "x4"]


@pytest.fixture
def cov(tmp_path, monkeypatch, capsys):
    """Run the command on data.csv, and return its exit code, output and messages."""
    monkeypatch.chdir(tmp_path)
    DATA.to_csv("data.csv", index=False)

    def run(*arguments):
        code = main(["cov", "data.csv", *arguments])
        return code, *capsys.readouterr()

    return run


def fitted(cov, *arguments):
    code, output, _ = cov(*arguments, "--format", "json")
    assert code == 0
    return json.loads(output)


@pytest.mark.parametrize("method", ["qmle", "gmm", "el", "ewmd"])
def test_json_is_the_library_s_fit(cov, method):
    content = fitted(cov, "--model", MODEL, "--method", method, "--bias-correct")
    fit = CovarianceModel(MODEL, DATA).fit(method, bias_correct=True)
    for name in ("params", "std_errors", "bias", "uncorrected_params"):
        assert content[name] == pytest.approx(getattr(fit, name).to_dict())
    assert (content["nobs"], content["converged"], content["admissible"]) == (150, True, True)
    assert content["warnings"] == []


def test_text_csv_and_latex(cov):
    header = ["estimate", "bias", "corrected", "std_error"]
    text = cov("--model", MODEL, "--bias-correct", "--cov-type", "sandwich")[1]
    assert " ".join(header) in " ".join(text.split())
    assert "Satorra-Bentler" in text
    assert "sandwich" in text
    assert cov("--model", MODEL, "--format", "csv")[1].splitlines()[1].startswith("größe=~x2,")
    assert (
        r"x1\textasciitilde{}\textasciitilde{}x1" in cov("--model", MODEL, "--format", "latex")[1]
    )


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_model_file_in_any_usual_encoding(cov, tmp_path, encoding):
    (tmp_path / "MODEL~1.TXT").write_bytes(MODEL.replace("\n", "\r\n").encode(encoding))
    assert fitted(cov, "--model", "MODEL~1.TXT") == fitted(cov, "--model", MODEL)


def test_an_untidy_file_with_an_incomplete_row(cov):
    expected = CovarianceModel(MODEL, DATA.drop(4)).fit().params.to_numpy()
    untidy = DATA.set_axis([" X1 ", "x2", "test score", "x4"], axis=1).assign(note="text")
    untidy.loc[4, "x2"] = np.nan
    untidy.to_csv("data.csv", sep=";", decimal=",")
    content = fitted(cov, "--model", "f =~ x1 + x2 + `test score` + x4")
    assert list(content["params"].values()) == pytest.approx(expected)
    assert "Dropped 1 incomplete row" in content["warnings"][0]


@pytest.mark.parametrize(
    ("flags", "structure"),
    [
        (["random-effects"], RandomEffects(4)),
        (["permanent-transitory", "--ma", "1"], PermanentTransitory(4, ma=1)),
    ],
)
def test_panel_structures(cov, flags, structure):
    content = fitted(cov, "--model", *flags, "--columns", "x1,x2,x3,x4")
    assert content["params"] == pytest.approx(
        CovarianceModel(structure, DATA).fit().params.to_dict()
    )


def test_an_inadmissible_fit_warns_and_succeeds(cov):
    code, output, messages = cov("--model", "f =~ x1 + x2 + x3; x1 ~~ -0.1*x1")
    assert code == 0
    assert "Admissible: NO" in " ".join(output.split())
    assert "x1~~x1 is negative" in messages


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--model", "missing.lav"], "is not a file"),
        (["--model", "."], "is a folder"),
        (["--model", "data.csv"], "Line 1 of the model"),
        (["--model", "f =~ x1 + x2 + x33"], "Did you mean 'x3'"),
        (["--model", "f =~ x1 + x2"], "not identified"),
        (["--model", "x4 =~ x1 + x2 + x3"], "name of a column"),
        (["--model", "x1 ~ x2 + X2"], "both name one column"),
        (["--model", "x1 ~ a*x2; b := z" + " " * 5000], "definition of 'b'"),
        (
            ["--model", MODEL, "--method", "gmm", "--last-row", "11"],
            "more observations than moments",
        ),
        (["--model", MODEL, "--columns", "x1"], "Leave out --columns"),
        (["--model", MODEL, "--ar", "1"], "need --model permanent-transitory"),
        (["--model", "random-effects"], "needs --columns"),
        (["--model", "random-effects", "--columns", "x1"], "two periods"),
        (["--model", "permanent-transitory", "--columns", "x1,x2"], "give --ar"),
        (["--model", "permanent-transitory", "--columns", "x1,x2", "--ar", "-1"], "ar must be"),
        ([], "--model"),
    ],
)
def test_mistakes_exit_with_2_and_one_message(cov, arguments, message):
    code, output, messages = cov(*arguments)
    assert (code, output, messages.count("\n")) == (2, "", 1)
    assert message in messages
