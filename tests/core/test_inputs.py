import numpy as np
import pandas as pd
import pytest

from momentlab.core import inputs
from momentlab.core.errors import InputError


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (pd.DataFrame({"a": [1.0, 2], "b": [1, np.nan]}, index=[7, 8]), "'b'.*missing.*index 8"),
        (pd.Series([1, None], dtype="Int64", name="a"), "'a'.*missing"),
        (np.ma.masked_array([1.0, 2.0], [False, True]), "missing value at position 1"),
        ([1.0, np.inf], "infinite value at position 1"),
        (pd.DataFrame({"a": [1.0], "b": ["text"]}), "'b'.*real numbers"),
        (pd.DataFrame({"day": pd.date_range("2020", periods=2), "a": 1.0}), "'day'.*real numbers"),
        (pd.DataFrame([[1, 2]], columns=["a", "a"]), "several columns named 'a'"),
        ([1j, 2], "real numbers"),
        ([[1, 2], [3]], "real numbers"),
        ([], "non-empty"),
        (3.0, "vector or matrix"),
    ],
)
def test_unusable_data_is_named(data, message):
    with pytest.raises(InputError, match=message):
        inputs.as_columns(data, "x")


def test_labels_survive_and_unnamed_columns_get_names():
    frame = pd.DataFrame({"a": [1, 2], "b": [True, False]}, index=["p", "q"])
    values, names, labels = inputs.as_columns(frame, "x")
    assert (values.tolist(), names, list(labels)) == ([[1, 1], [2, 0]], ("a", "b"), ["p", "q"])
    assert inputs.as_columns(np.ones((3, 2)), "x", "u").names == ("u1", "u2")


@pytest.mark.parametrize("unit", [1e-12, 1.0, 1e12])
def test_collinear_columns_are_named_in_any_units(unit):
    a, b, c = np.random.default_rng(0).standard_normal((3, 50))
    inputs.check_independent(np.c_[a * unit, b, c], "abc", "column")
    with pytest.raises(InputError, match=r"'d' is collinear with 'a', 'c'\."):
        inputs.check_independent(np.c_[a * unit, b, c, a - c + 5], "abcd", "column")
    with pytest.raises(InputError, match="'b' is constant"):
        inputs.check_independent(np.c_[a, np.full(50, 0.1 * unit)], "ab", "column")


@pytest.mark.parametrize("value", [0, 6, 2.5, True, "3", None, np.nan, np.inf])
def test_bad_integers_are_refused(value):
    with pytest.raises(InputError, match="order must be a whole number from 1 to 5"):
        inputs.check_integer(value, "order", 1, 5)
