import numpy as np
import pytest
from numpy.testing import assert_allclose

from momentlab import InputError
from momentlab.studies.crudu.r_stream import arima_sim, burn_in, normals

MODELS = [
    {},
    {"ar": [0.4]},
    {"ar": [0.8]},
    {"ar": [0.7, 0.2]},
    {"ma": [0.4]},
    {"ar": [-0.5], "ma": [0.3, 0.2]},
]


def test_normals_match_live_r(r):
    seeds = [0, 1, 65, -7, 2**31 - 1]
    theirs = r(
        "t(sapply(seeds, function(s) { set.seed(s); rnorm(1500)[seq(1, 1500, 37)] }))", seeds=seeds
    )
    assert_allclose(normals(seeds, 1500)[:, ::37], theirs, rtol=0, atol=1e-13)


@pytest.mark.parametrize("model", MODELS)
def test_two_series_from_one_seed_match_live_arima_sim(r, model):
    terms = ", ".join(
        f"{name} = c{(*values,)}".replace(",)", ")") for name, values in model.items()
    )
    theirs = r(f"set.seed(9); c(arima.sim(list({terms}), 50), arima.sim(list(ma = 0.4), 50))")
    e, rest = arima_sim(normals([9], 300), 50, **model)
    assert_allclose(np.c_[e, arima_sim(rest, 50, ma=[0.4])[0]][0], theirs, rtol=0, atol=1e-12)


def test_what_r_refuses_is_refused():
    with pytest.raises(InputError, match="not stationary"):
        burn_in([0.7, 0.3])
    with pytest.raises(InputError, match="seed_shift"):
        normals([2**31], 1)
