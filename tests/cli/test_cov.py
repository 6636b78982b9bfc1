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


def test_the_uncorrected_column_follows_the_released_ones(cov):
    output = cov("--model", MODEL, "--bias-correct", "--standardized", "--format", "csv")[1]
    header, first = (line.split(",") for line in output.splitlines()[:2])
    assert header[-3:] == ["upper", "standardized", "uncorrected"]
    assert first[-1] == first[header.index("estimate")]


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
    assert "Dropped 1 of 150 rows" in content["warnings"][0]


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


@pytest.mark.parametrize(
    ("flags", "options", "arguments"),
    [
        ("--std-lv --meanstructure", {"std_lv": True, "meanstructure": True}, {}),
        ("--fiml --cov-type mlr", {"fiml": True}, {"cov_type": "mlr"}),
        ("--bootstrap 30 --seed 4", {}, {"bootstrap": 30, "seed": 4}),
        (
            "--group site --group-equal loadings intercepts --group-partial x3~1",
            {"group": "site", "group_equal": ["loadings", "intercepts"], "group_partial": "x3~1"},
            {},
        ),
    ],
)
def test_flags_are_the_library_s_keywords(cov, flags, options, arguments):
    data = DATA.assign(site=["north", "east"] * 75)
    data.loc[: 10 * ("fiml" in options) - 1, "x2"] = np.nan
    data.to_csv("data.csv", index=False)
    content = fitted(cov, "--model", MODEL, *flags.split())
    fit = CovarianceModel(MODEL, data, **options).fit(**arguments)
    for name in ("params", "std_errors", "standardized", "fit_measures"):
        assert content[name] == pytest.approx(getattr(fit, name).to_dict())


def test_a_long_unbalanced_panel_is_its_wide_form(cov):
    wide = DATA.set_axis([1995, 1996, 1997, 2000], axis=1).rename_axis("id")
    wide.iloc[:40, 3] = np.nan
    expected = CovarianceModel(PermanentTransitory(ma=1), wide).fit().params.to_dict()
    model = ["--model", "permanent-transitory", "--ma", "1", "--columns"]
    wide.to_csv("data.csv")
    assert fitted(cov, *model, "1995,1996,1997,2000")["params"] == pytest.approx(expected)
    wide.melt(var_name="year", ignore_index=False).dropna().to_csv("data.csv")
    content = fitted(cov, *model, "value", "--unit", "id", "--time", "year")
    assert (content["params"], content["warnings"]) == (pytest.approx(expected), [])


@pytest.mark.parametrize("labelled", [True, False])
def test_a_matrix_needs_nobs(cov, labelled):
    DATA.assign(x5=DATA.x1**2, x6=DATA.x2**2).cov().to_csv("data.csv", index=labelled)
    code, _, messages = cov("--model", MODEL)
    assert (code, "--nobs 200" in messages) == (2, True)
    expected = CovarianceModel(MODEL, DATA).fit().params.to_dict()
    assert fitted(cov, "--model", MODEL, "--nobs", "150")["params"] == pytest.approx(expected)


@pytest.mark.parametrize("axis", [0, 1])
def test_standard_deviations_beside_correlations_are_not_silently_lost(cov, axis):
    spread = DATA.std().to_frame("Std. dev.")
    pd.concat([DATA.corr(), spread if axis else spread.T], axis=axis).to_csv("data.csv")
    code, _, messages = cov("--model", MODEL, "--nobs", "150")
    assert (code, "'Std. dev.' was not used" in messages) == (0, True)


def test_ordered_factors_warn_and_text_predictors_work(cov, capsys):
    data = DATA.assign(x1=pd.qcut(DATA.x1, 3, ["low", "mid", "high"]), sex=["f", "m"] * 75)
    data.to_parquet("data.parquet")
    assert main(["cov", "data.parquet", "--model", MODEL + "; größe ~ sex"]) == 0
    messages = capsys.readouterr().err
    assert "'x1' were taken as continuous" in messages
    assert "1 for 'm'" in messages


def test_pasted_text_and_mplus(cov):
    assert fitted(cov, "--model", f"m <- \u2018{MODEL}\u2019".replace("~", "\u223c")) == fitted(
        cov, "--model", MODEL
    )
    assert "Mplus" in cov("--model", "f BY x1-x4;")[2]


def test_more_output_on_request(cov, tmp_path):
    assert "tli" not in cov("--model", MODEL)[1]
    text = cov("--model", MODEL, "--standardized", "--fit-measures", "--diagram", "m.dot")[1]
    assert all(word in text for word in ("tli", "standardized", "R-squared of x1"))
    assert (tmp_path / "m.dot").read_text(encoding="utf-8").startswith("digraph")
    scores = cov("--model", MODEL, "--show", "scores", "--format", "csv")[1].splitlines()
    assert (scores[0], len(scores)) == ("row,größe", 151)
    assert "sepc.all" in cov("--model", MODEL, "--show", "modification-indices")[1]


def test_constraints_products_and_lavaan_s_mode_are_the_library_s(cov):
    syntax = "x1 ~ a*x2 + b*x3 + x2:x3; x4 ~ x1; a == 2*b; x1 ~~ x1; x4 ~~ x4"
    flags = [
        "--no-auto",
        "--std-ov",
        "--bootstrap",
        "40",
        "--interval",
        "bc",
        "--bollen-stine",
        "30",
    ]
    content = fitted(cov, "--model", syntax, *flags, "--show", "score-tests")
    model = CovarianceModel(syntax, DATA, auto=False, std_ov=True)
    fit = model.fit(bootstrap=40, interval="bc", bollen_stine=30)
    assert content["conf_int"]["lower"] == pytest.approx(fit.conf_int()["lower"].to_dict())
    assert content["bollen_stine_test"]["pvalue"] == fit.bollen_stine_test.pvalue
    assert content["score_tests"]["statistic"] == pytest.approx(dict(fit.score_tests().statistic))
    two = ["--model", "f =~ x1 + 1*x2; g =~ x3 + 1*x4", "--auto", "var", "fix.first"]
    content = fitted(cov, *two, "--show", "score-weights")
    assert "f~~g" not in content["params"]
    assert list(content["factor_score_weights"]) == ["f", "g"]
