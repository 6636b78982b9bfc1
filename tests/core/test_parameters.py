"""Starting values, bounds and random streams."""

import numpy as np
import pandas as pd
import pytest

from momentlab import InputError
from momentlab.core.parameters import read_parameters
from momentlab.core.streams import generator


@pytest.mark.parametrize(
    ("start", "names", "bounds"),
    [
        ({"a": 1, "b": 2}, None, {"b": (0, None)}),
        ({"b": 2, "a": 1}, ["a", "b"], [None, (0, np.inf)]),
        (pd.Series({"a": 1, "b": 2}), None, np.array([[-np.inf, np.inf], [0, np.inf]])),
        (pd.Series([1, 2]), ["a", "b"], [(None, None), (0, None)]),
        ([1, 2], ["a", "b"], {"b": [0, None]}),
    ],
)
def test_every_form_says_the_same(start, names, bounds):
    found = read_parameters(start, names, bounds)
    assert found.names == ("a", "b")
    assert np.array(found[1:]).tolist() == [[1, 2], [-np.inf, 0], [np.inf, np.inf]]


@pytest.mark.parametrize(
    ("start", "names", "bounds", "message"),
    [
        ({"rho": 1}, None, {"roh": (0, 1)}, "Did you mean 'rho'"),
        ({"a": 1}, ["a", "b"], None, "no value for b"),
        ([1, 2], ["a", "a"], None, "different names"),
        ([1, 2], ["a"], None, "one number for each of a"),
        ([np.nan], None, None, "theta1 in start must be a finite"),
        ([], None, None, "empty"),
        ([2], None, [(0, 1)], "outside its bounds"),
        ([2], None, [(3, 1)], "lower below upper"),
        ([1, 2], None, (0, 3), "must be a pair"),
        ([1, 2, 3], None, [(0, 3)], "a pair .* for each"),
    ],
)
def test_mistakes_are_named(start, names, bounds, message):
    with pytest.raises(InputError, match=message):
        read_parameters(start, names, bounds)


def test_an_internal_stream_repeats_itself_and_no_other():
    users = [np.random.default_rng(4), *np.random.default_rng(4).spawn(50)]
    ours = [generator(4, "shocks"), generator(4, "shocks", 0), generator(4, "bootstrap")]
    draws = [rng.random() for rng in users + ours]
    assert len(set(draws)) == len(draws)
    assert generator(4, "shocks").random() == draws[-3]
