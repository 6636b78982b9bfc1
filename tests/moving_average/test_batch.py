"""Many samples in one call."""

import numpy as np
import pytest

from momentlab.core.errors import BoundaryWarning, ConvergenceWarning, InputError
from momentlab.moving_average import MovingAverage, batch, fit_moving_averages, sample, search
from momentlab.moving_average.settings import METHODS, Options, check_process


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("theta", [[0.4], [0.4, 0.2]])
def test_the_first_sample_is_a_single_fit(theta, method, simulate):
    x = simulate(theta, samples=3)
    many = fit_moving_averages(x, len(theta), method=method, seed=5, inference=True)
    one = MovingAverage(x[0], len(theta)).fit(method, seed=5)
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
    process, options = check_process(60_000, 1, 1, None, None), Options("wald", 3, paths=20)
    draws = np.random.default_rng(0).standard_normal((1, sample.draws_needed(process, options)))
    found = sample.simulate_shocks(np.random.default_rng(0), 1, process, options)
    assert np.array_equal(found, sample.shock_products(draws, process, options))


def test_boundary_and_failed_fits_are_counted(simulate, monkeypatch):
    with pytest.warns(BoundaryWarning) as caught:
        found = fit_moving_averages(simulate([1.0], samples=40), method="als")
    assert str(caught[0].message).startswith(f"{found.on_boundary.sum()} of 40 estimates")
    assert np.array_equal(found.on_boundary, found.params["ma.L1"] == 1)
    monkeypatch.setattr(search, "_ITERATIONS", 1)
    with pytest.warns(ConvergenceWarning, match="5 of 5 fits"):
        assert not fit_moving_averages(simulate([0.5, 0.3], samples=5), 2).converged.any()


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (np.ones(200), "Sample 70 has a constant"),
        (np.full(200, np.nan), "Sample 70 .* not finite"),
        (np.arange(200), "Sample 70 is an exact linear"),
    ],
)
def test_a_bad_sample_is_named(row, message, simulate):
    x = simulate([0.3], samples=80)
    x[70] = row
    with pytest.raises(InputError, match=message):
        fit_moving_averages(x)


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
