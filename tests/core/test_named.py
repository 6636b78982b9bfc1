"""The parameters as users' functions receive them."""

import copy
import pickle

import numpy as np
import pandas as pd
import pytest

from momentlab.core.named import NamedVector


@pytest.fixture
def params():
    return NamedVector.of(np.array([1.0, 2.0, 3.0]), ("mean", "rho", "size"))


def test_every_way_of_reading_agrees(params):
    first, second, _ = params
    assert (first, second) == (params[0], params[1]) == (params["mean"], params["rho"]) == (1, 2)
    assert (params.mean, params.rho) == (1, 2)
    assert dict(**params) == dict(params.items()) == {"mean": 1, "rho": 2, "size": 3}
    assert params[["size", "mean"]].tolist() == params[[2, 0]].tolist() == [3, 1]
    assert params.size == 3


def test_what_is_computed_from_it_is_plain(params):
    for value in (2 * params, np.exp(params), np.eye(3) @ params, params[:2]):
        assert type(value) is np.ndarray
    assert type(params @ params) is type(params.sum()) is np.float64
    assert (pd.DataFrame(np.eye(3)) @ params).tolist() == [1, 2, 3]


def test_copies_keep_the_names_and_leave_the_original(params):
    for other in (params.copy(), copy.deepcopy(params), pickle.loads(pickle.dumps(params))):
        other["rho"] = 5
        assert (other["rho"], other[1], params["rho"]) == (5, 5, 2)


def test_a_wrong_name_is_explained(params):
    with pytest.raises(KeyError, match="Did you mean 'rho'"):
        params["roh"]
    with pytest.raises(AttributeError, match="'roh' is no parameter"):
        _ = params.roh
