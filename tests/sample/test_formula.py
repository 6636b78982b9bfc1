"""Formulas, on the frames that users have."""

import numpy as np
import pandas as pd
import polars as pl
import pytest

from momentlab import InputError
from momentlab.sample.formula import Formula
from momentlab.sample.sample import Sample


def matrices(formula, data, wanted=None):
    return Sample.read(data, formula=formula, incomplete=None if wanted is None else ~wanted).terms


@pytest.fixture
def data():
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(12, 4)), columns=list("yxwz"))
    return frame.assign(g=list("abc") * 4, k=[1, 2, 3] * 4)


@pytest.mark.parametrize(
    "convert",
    [
        pd.DataFrame.convert_dtypes,
        pl.from_pandas,
        lambda frame: frame.to_dict("list"),
        lambda frame: frame.astype({"g": pd.CategoricalDtype(list("0abcd"))}),
    ],
)
def test_other_kinds_of_frame_give_the_same_matrix(data, convert):
    pd.testing.assert_frame_equal(
        matrices("y ~ x + g", convert(data)).x, matrices("y ~ x + g", data).x
    )


@pytest.mark.parametrize("term", ["g", "C(k)"])
@pytest.mark.parametrize("dtype", ["category", object])
def test_a_category_that_only_incomplete_rows_have_gets_no_dummy(data, term, dtype):
    data = data.astype({"g": dtype})
    found = matrices(f"y ~ {term}", data, (data["g"] != "a").to_numpy())
    assert found.x.shape == (8, 2)
    assert found.x.iloc[:, 1].tolist() == [0, 1] * 4


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])
def test_an_outcome_of_true_and_false_may_have_gaps(frame):
    found = matrices("y ~ x", frame({"y": [True, None, False, True], "x": [1, 2, 3, 4]}))
    assert found.y.to_dict("list") == {"y": [1, 0, 1]}


def test_a_column_may_be_named_by_a_python_keyword(data):
    data = data.rename(columns={"k": "lambda", "y": "yield"})
    formula = "`yield` ~ `lambda` + log(`lambda`)"
    assert (Formula.read(formula).outcomes, Formula.read(formula).regressors) == (
        ["yield"],
        ["lambda"] * 2,
    )
    x = matrices(formula, data).x
    np.testing.assert_allclose(x["log(lambda)"], np.log(x["lambda"]))


def test_rows_that_a_term_loses_are_marked(data):
    data.loc[5, "z"] = np.nan
    found = matrices("y ~ lag(y) | z", data)
    assert np.flatnonzero(~found.complete).tolist() == [0, 5]
    assert found.instruments.index.equals(data.index[found.complete])
    np.testing.assert_array_equal(found.x.iloc[:, 1], data["y"].shift()[found.complete])


@pytest.mark.parametrize(
    ("formula", "change", "message"),
    [
        ("y ~ X", lambda d: d, "Did you mean 'x'"),
        ("y ~ .", lambda d: d, "Name the columns"),
        ("y ~ x", lambda d: d.assign(x=np.nan), "No row"),
        ("y ~ x", lambda d: d.rename(columns={"w": "x"}), "several columns"),
        ("y ~ x", lambda d: d.to_numpy(), "must be a DataFrame"),
    ],
)
def test_mistakes_are_named(data, formula, change, message):
    with pytest.raises(InputError, match=message):
        matrices(formula, change(data))


@pytest.mark.parametrize("term", ["I(k**2)", "I(k^2)", "I(k*k)", "k:j"])
@pytest.mark.parametrize("dtype", ["int8", "uint8", "int64", "Int8", "float16"])
def test_a_square_of_small_integers_does_not_overflow(term, dtype):
    k = pd.Series([3, 40, 100, 127], dtype=dtype)
    found = matrices(f"y ~ {term}", pd.DataFrame({"y": np.arange(4.0), "k": k, "j": k}))
    assert found.x.iloc[:, 1].tolist() == [9, 1600, 10_000, 16_129]


def test_factor_is_rs_name_for_a_category(data):
    assert (matrices("y ~ factor(k)", data).x.values == matrices("y ~ C(k)", data).x.values).all()


@pytest.mark.parametrize(
    ("formula", "answer"),
    [
        ("y ~ x + x**2", "I(x**2)"),
        ("y ~ x + x^2", "I(x**2)"),
        ("y ~ 1 + w + [x ~ z1 + z2]", "'y ~ x + w | z1 + z2 + w'"),
        ("y ~ w | x ~ z", "'y ~ x + w | z + w'"),
        ("y ~ w | firm | x ~ z", "'y ~ x + w + C(firm) | z + w + C(firm)'"),
        ("y ~ as.factor(g)", "factor() for as.factor()"),
        ("y ~ i(g)", "C() for i()"),
    ],
)
def test_other_spellings_are_answered_with_the_formula_to_use(formula, answer):
    with pytest.raises(InputError) as caught:
        Formula.read(formula)
    assert answer in str(caught.value)


@pytest.mark.parametrize(
    ("formula", "kept"),
    [
        ("y ~ I(x > 1)", [0, 1, 3, 4]),
        ("I(1 < `a b`) ~ y", [0, 1, 3, 4]),
        ("y ~ I((g == 'a') & (x > 0))", [0, 1, 4]),
        ("y ~ np.where(lag(x) > 1, 1, 0)", [1, 2, 4]),
        ("y ~ I(x.fillna(0) > x.mean())", [0, 1, 2, 3, 4]),
    ],
)
def test_a_comparison_with_a_missing_value_is_missing(formula, kept):
    x = [0, 2, np.nan, 1, 3]
    data = pd.DataFrame({"y": np.arange(5.0), "x": x, "a b": x, "g": ["a", "b", "a", None, "a"]})
    assert matrices(formula, data).x.index.tolist() == kept


@pytest.mark.parametrize(("term", "spread"), [("center", 1), ("scale", 2.5**0.5)])
def test_centring_skips_missing_values(term, spread):
    data = pd.DataFrame({"y": np.arange(6.0), "x": [1, 2, np.nan, 3, 4, 5]})
    np.testing.assert_allclose(matrices(f"y ~ {term}(x)", data).x.iloc[:, 1] * spread, range(-2, 3))
