"""Many samples in one call."""

import contextlib
import pickle

import numpy as np
import pytest

from momentlab.core.errors import (
    BoundaryWarning,
    ConvergenceWarning,
    InputError,
    OptionWarning,
    SpecificationWarning,
)
from momentlab.moving_average import MovingAverage, batch, fit_moving_averages, sample
from momentlab.moving_average.settings import METHODS, MovingAverageOptions, check_process
from momentlab.numerics import minimise


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("theta", [[0.4], [0.4, 0.2]])
def test_the_first_sample_is_a_single_fit(theta, method, simulate):
    x = simulate(theta, samples=3)
    seed = 5 * (method in ("wald", "score"))
    many = fit_moving_averages(x, len(theta), method=method, seed=seed, inference=True)
    one = MovingAverage(x[0], len(theta)).fit(method, seed=seed)
    assert dict(many.params.iloc[0]) == pytest.approx(dict(one.params), abs=1e-7)
    assert many.conf_int()["upper"].iloc[0].to_numpy() == pytest.approx(one.conf_int()["upper"])
    assert many.test_pvalues[0] == pytest.approx(one.test.pvalue)


@pytest.mark.parametrize("theta", [[0.4], [0.4, 0.2], [[[0.4, 0.1], [0, 0.3]]]])
def test_numbers_depend_on_neither_slices_nor_neighbours(theta, simulate, monkeypatch):
    x, draws = simulate(theta, samples=7), np.random.default_rng(1).standard_normal((7, 900))

    def fit(rows, **more):
        return fit_moving_averages(x[rows], len(theta), paths=2, **more).params.to_numpy()

    whole, given = fit(slice(None)), fit(slice(None), draws=draws)
    assert np.array_equal(fit(slice(4, 6), draws=draws[4:6]), given[4:6])
    monkeypatch.setattr(batch, "_SLICE", 1)
    assert np.array_equal(fit(slice(None)), whole)


def test_long_paths_drawn_one_at_a_time_are_the_same_paths():
    process, options = (
        check_process(60_000, 1, 1, None, None),
        MovingAverageOptions("wald", 3, paths=20),
    )
    draws = np.random.default_rng(0).standard_normal((1, sample.draws_needed(process, options)))
    found = sample.simulate_shocks(np.random.default_rng(0), 1, process, options)
    assert np.array_equal(found, sample.shock_products(draws, process, options))


def test_boundary_and_failed_fits_are_counted(simulate, monkeypatch):
    with pytest.warns(BoundaryWarning) as caught:
        found = fit_moving_averages(simulate([1.0], samples=40), method="als")
    assert str(caught[0].message).startswith(f"{found.on_boundary.sum()} of 40 fits")
    assert np.array_equal(found.on_boundary, found.params["ma.L1"] == 1)
    monkeypatch.setattr(minimise, "_MAX_STEPS", 1)
    with pytest.warns(ConvergenceWarning, match="5 of 5 fits"):
        assert not fit_moving_averages(simulate([0.5, 0.3], samples=5), 2).converged.any()


@pytest.mark.parametrize(
    ("row", "reason"),
    [
        (np.ones(200), "constant"),
        (np.r_[np.arange(199) % 7, np.nan], "missing"),
        (np.arange(200), "exact linear"),
        (1e200 * np.cos(np.arange(200) ** 2), "Rescale"),
    ],
)
@pytest.mark.parametrize(("method", "order"), [("wald", 1), ("ml", 2)])
def test_a_bad_sample_gives_nan_and_leaves_the_others_alone(row, reason, method, order, simulate):
    x = simulate([0.3], samples=7)
    clean = fit_moving_averages(x, order, method=method, inference=True)
    x[4] = row
    with pytest.warns(ConvergenceWarning, match=f"1 of 7 fits failed.*Sample 4: .*{reason}"):
        found = fit_moving_averages(x, order, method=method, inference=True)
    assert found.to_frame().drop(4).equals(clean.to_frame().drop(4))
    assert found.conf_int().drop(4).equals(clean.conf_int().drop(4))
    assert np.isnan([*found.params.loc[4], *found.conf_int().loc[4], found.test_pvalues[4]]).all()
    assert not found.converged[4]


@pytest.mark.parametrize("seed", [0, 3])
def test_data_drawn_with_the_same_seed_do_not_share_the_simulated_shocks(seed):
    u = np.random.default_rng(seed).standard_normal((300, 201))
    found = fit_moving_averages(u[:, 1:] + 0.5 * u[:, :-1], lags=8, paths=1, seed=seed)
    assert found.params["ma.L1"].std() == pytest.approx(np.sqrt(2 * 0.75 / 182), rel=0.2)


def test_a_batch_names_the_samples_far_below_the_maximum(simulate):
    x = simulate([0.3], 100, 4)
    x[2, :6] *= 6
    with pytest.warns(SpecificationWarning, match="1 of 4 fits are far below"):
        found = fit_moving_averages(x, inference=True)
    assert found.to_frame()["below_maximum"].tolist() == [False, False, True, False]


def test_options_that_do_not_apply_are_reported(simulate):
    x = simulate([0.3], samples=2)
    with pytest.warns(OptionWarning, match="draws was ignored"):
        fit_moving_averages(x, method="als", draws=x)
    with pytest.warns(OptionWarning, match="seed was ignored: draws"):
        fit_moving_averages(x, paths=1, seed=2, draws=simulate([0], 201, 2, seed=1))
    with pytest.warns(OptionWarning, match="cov_type was ignored"):
        fit_moving_averages(x, cov_type="nonrobust")


def test_a_batch_cannot_be_changed_and_can_be_pickled(simulate):
    x = simulate([0.3], samples=3)
    found = fit_moving_averages(x, inference=True)
    frame, ends = found.to_frame(), found.conf_int()
    x[:] = 0
    params = found.params
    # pandas 2 refuses the write, and pandas 3 makes it on a copy.
    with contextlib.suppress(ValueError):
        params.iloc[0, 0] = 9
    with pytest.raises(ValueError, match="read-only"):
        found.test_pvalues[0] = 0
    for each in (found, pickle.loads(pickle.dumps(found))):
        assert each.to_frame().equals(frame)
        assert each.conf_int().equals(ends)
    assert frame["ma.L1_se"].tolist() == found.std_errors["ma.L1"].tolist()


def test_bad_arguments_are_named(simulate):
    x = simulate([0.3], samples=2)
    with pytest.raises(InputError, match="shape"):
        fit_moving_averages(x[0])
    with pytest.raises(InputError, match="2 rows of 201 numbers"):
        fit_moving_averages(x, paths=1, draws=x)
    with pytest.raises(InputError, match="draws is constant"):
        fit_moving_averages(x, paths=1, draws=np.zeros((2, 201)))
    with pytest.raises(InputError, match="inference=True"):
        fit_moving_averages(x).conf_int()
