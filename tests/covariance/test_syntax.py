"""The parser understands a model or refuses it with the project's own error."""

import contextlib
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from momentlab.core.errors import DataWarning, InputError, MomentlabError, MomentlabWarning
from momentlab.covariance import CovarianceModel
from momentlab.covariance.language.pasted import plain_model
from momentlab.covariance.language.syntax import parse
from momentlab.covariance.structures.paths import PathStructure

PLAIN = "f =~ x1 + a*x2 + -0.5*x3\ny ~ f"


@pytest.mark.parametrize(
    "text",
    [
        "f=~x1+a*x2+-.5*x3;y~f",
        "\ufeff# top\r\nf =~ x1 +  # first\r\n\r\n  a * x2\r\n  + (-5e-1)*x3 ! last\r\ny ~ f;\r\n",
        "f = ~ `x1` + 'a'*x2 + -0.5*x3\ry\u00a0~\tf",
        "f =~\nx1 + x2 + a*x2 + -0.5*x3 ;; y ~ f",
        "f =~ x1 + (a)*x2 + (1 - 2)*2^-1*x3; y ~ f",
        "f =~ x1 + + label('a')*x2 +\n + -0.5*x3; y ~ f",
        "f =~ x1 + ('a')*x2 + -1/sqrt(4)*x3; y ~ f",
    ],
)
def test_spellings_of_one_model(text):
    assert parse(text) == parse(PLAIN)


@pytest.mark.parametrize(
    "text",
    [
        "model <- '\nf =~ x1 + a*x2 + -0.5*x3\ny ~ f\n'",
        "# Bob's model\nHS.model = \" f =~ x1 + a*x2 + -0.5*x3 # it's\r\n y ~ f \"; # end",
        "m <-\n  'f =~ x1 + a*x2 + -0.5*x3\\ny ~ f'",
        "\u2018f =\u223c x1 + a\u2217x2 + \u22120.5*x3\ny \u02dc f\u2019",
        "\u201cf =~ x1 + 'a'*x2 + -0.5*x3; y ~ f\u201d",
        "> m <- ' f =~ x1 + a*x2 +\n+ -0.5*x3\n+ y ~ f '",
        "'f' =~ x1 + a*x2 + -0.5*x3\n'y' ~ 'f'",
    ],
)
def test_pasted_text_is_the_model_itself(text):
    model, notices = plain_model(text)
    assert (parse(model), notices) == (parse(PLAIN), [])


def test_what_surrounds_a_pasted_model_is_never_dropped_in_silence():
    data = np.random.default_rng(0).normal(size=(30, 2))
    with pytest.warns(DataWarning, match="not the R code 'fit <- growth"):
        CovarianceModel("m <- 'x1 ~ x2'\nfit <- growth(m, d)", data).fit()
    for text, message in {
        "a <- 'x1 ~ x2'\nb <- 'x2 ~ x1'": "2 models",
        "# one\nm <- '\nx1 ~ x2 x3'": "Line 3",
        "MODEL: f BY x1-x4;": "Mplus",
        "y on x; ! y ~ x": "Mplus",
    }.items():
        with pytest.raises(InputError, match=message):
            CovarianceModel(text, data)


def test_a_definition_runs_on_over_an_operator_only():
    terms = parse("d := a *\n b\n + (c\n - 1)\ny ~ x")
    assert [term.name for term in terms] == ["d:=a*b+(c-1)", "y~x"]


def test_a_constraint_is_told_from_a_formula():
    terms = parse("y ~ a*x\n2*a +\n b == 1; a<-1\n(a) >= exp(b)\nz ~ y")
    assert [term.name for term in terms] == ["y~x", "2*a+b==1", "a<-1", "(a)>exp(b)", "z~y"]


def test_names_may_hold_points_accents_and_in_backticks_anything():
    terms = parse("größe =~ x.1 + _x2 + `test score #3`")
    assert [term.name for term in terms] == ["größe=~x.1", "größe=~_x2", "größe=~test score #3"]


@pytest.mark.parametrize("name", ["gro\u0308sse", "आय", "रुचि", "収入"])
def test_names_in_other_scripts(name):
    assert parse(f"{name} ~ x")[0].left == name


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("y ~ 2", "and a variable's name"),
        ("y ~ a*x\nb :=", "Line 2.*ends where arithmetic"),
        ("y ~ a*x + b*z\na == b == 0", "own line"),
        ("y ~ a*x\na >", "ends where arithmetic"),
        ("f <~ x1 + x2", "Formative"),
        ("y | t1 + t2", "Thresholds.*WLSMV"),
        ("y ~*~ y", "Scaling"),
        ("f =~ x1 + c(a, b)*x2", "several groups"),
        ("f =~ x1 + equal('f=~x3')*x2", "no 'f=~x3' to be equal to"),
        ("f =~ x1 + start(c(a, 1))*x2", "numbers only"),
        ("f =~ x1 + x2; y ~ f:x", "product with a factor"),
        ("efa('e')*f =~ x1 + x2", "efa"),
        ("y ~ log(x)", r"log\(\)"),
        ("f =~ x1 + 0.5?x2", "Starting values with"),
        ("group: 1\ny ~ x", "Blocks"),
        ("y ~ x\nlevel: 2\ny ~ z", "Blocks"),
        ("level: within\ny ~ x", "Blocks"),
        ("y ~ x - 1", "Minus"),
        ("y ~ (1/a)*x", "not a number"),
        ("y ~ (1/0)*x", "not defined"),
        ("y ~ (__import__('os'))*x", "not a number"),
        ("y ~ x/z", "Ratios"),
        ("f =~ 0", "no observed variable"),
        ("model <- 'y ~ x'", "R assignments"),
        ("a*y ~ x", "Modifiers on the left"),
        ("f =~ x1 + x2 x3", "found 'x3'.*backticks"),
        ("f =~ x1 + x2\nx3\ny ~ f", "Line 2.*no =~"),
        ("f =~ x1 + x2 +\ng =~ x3 + x4", "stray +"),
        ("f =~ x1 + x2 +", "ends where"),
        ("y ~ \N{MINUS SIGN}0.5*x", "found '\N{MINUS SIGN}'"),
        ("y ~ 1e999*x", "too large"),
        ("y ~ 1*x + 2*x", "contradict"),
        ("y ~ NA*x + 2*x", "contradict"),
        ("# nothing", "no formula"),
        ("y ~ y", "cannot explain itself"),
        ("x ~~ y; y ~~ x", "twice"),
        ("f =~ x + y; y ~ f", "twice, once as 'f=~y'"),
        ("f =~ a*x + y; g =~ 2*z + a*z", "fixed at 1 and 2"),
        ("f =~ g; g =~ f", "no observed variable"),
        ("x ~~ 1*x", "no free parameter"),
        ("f =~ " + "+".join(f"x{j}" for j in range(101)), "too large"),
    ],
    ids=lambda value: value[:30],
)
def test_refusals_name_the_cause(text, message):
    with pytest.raises(InputError, match=message):
        PathStructure(text)


PIECES = [
    *("x1", "x2", "x3", "f", "g", "NA", "a", "start", "c", "group", "1", "0", "0.5", "1e400"),
    *("=~", "~", "~~", "+", "*", "-", "(", ")", "\n", ";", " ", "#", "`", "'", ":", ":=", "\x85"),
    *(",", "/", "^", "sqrt", "==", "<", "<-", "lower", "equal"),
]


@settings(max_examples=600)
@given(st.text() | st.lists(st.sampled_from(PIECES), max_size=20).map("".join))
def test_any_text_is_parsed_or_refused(text):
    with contextlib.suppress(InputError):
        structure = PathStructure(text)
        assert all(part in text for name in structure.variables for part in name.split(":"))


@settings(max_examples=300)
@given(st.integers(0, len(PLAIN)), st.integers(0, 2), st.sampled_from(PIECES) | st.characters())
def test_a_damaged_model_is_parsed_or_refused(place, cut, piece):
    text = PLAIN[:place] + piece + PLAIN[place + cut :]
    with contextlib.suppress(InputError):
        assert all(x in text for t in parse(text) if t.is_coefficient for x in t.right.split(":"))


NAMES = st.sampled_from(["x1", "x2", "x3", "x4", "f", "g"])
TERMS = st.tuples(st.sampled_from(["", "", "", "NA*", "a*", "0*", "-2*", "start(0)*"]), NAMES)
SIDES = st.lists(TERMS.map("".join), min_size=1, max_size=4).map(" + ".join)
FORMULAS = st.tuples(st.sampled_from(["f =~ ", "g =~ ", "x1 ~ ", "x2 ~ ", "f ~ ", "x3 ~~ "]), SIDES)


@settings(max_examples=150)
@given(st.lists(FORMULAS.map("".join), min_size=1, max_size=3).map("\n".join))
def test_any_well_formed_model_is_fitted_flagged_or_refused(text):
    rng = np.random.default_rng(0)
    data = rng.normal(size=(80, 4)) + rng.normal(size=(80, 1))
    with contextlib.suppress(MomentlabError), warnings.catch_warnings():
        warnings.simplefilter("ignore", MomentlabWarning)
        fit = CovarianceModel(text, data).fit(bias_correct=True)
        sound = fit.converged and fit.admissible and np.isfinite(fit.to_frame()).all(axis=None)
        assert sound or fit.warnings
        assert "Converged" in fit.summary().as_text()
