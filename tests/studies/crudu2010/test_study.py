from functools import partial

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from support.experiments import ROOT, run, section

from momentlab.studies.crudu2010 import block_lengths, estimate, figures, simulate, tables

STAGES = {
    "block_lengths": partial(block_lengths.lengths, backend="native"),
    "estimates": estimate.estimates,
}


def study(results, chunk_size=10**6, **changes):
    design = section("crudu2010")["main"] | {"block_lengths": [2, 16]} | changes
    return run(results, "crudu2010", design, simulate.samples, STAGES, chunk_size)


@pytest.fixture(scope="module")
def short_series(tmp_path_factory):
    return study(tmp_path_factory.mktemp("results"), sample_sizes=[16, 32], cross_check_every=50)


def test_block_lengths_match_print_to_the_digit(short_series, monkeypatch):
    monkeypatch.chdir(ROOT)
    table = tables.table1(short_series)
    assert table.cells["verdict"].tolist() == ["exact"] * 8
    assert "native code, because the config asks" in table.note


def test_figures_count_the_samples_with_no_solution(short_series):
    numbers = figures.numbers(short_series).query("dgp == 1 and n == 16 and estimator == 'EL'")
    assert set(numbers["M"]) == {2}
    _, _, u = next(simulate.stored(short_series.chunks[0]))
    pairs = u[:, 1:] + u[:, :-1]
    outside = (pairs.min(axis=1) > 0) | (pairs.max(axis=1) < 0)
    assert_allclose(numbers.query("statistic == 'no_solution'")["value"], outside.mean())
    used = numbers.query("statistic == 'mse'").set_index("samples")["replications"]
    assert used["all"] == 5000
    assert 0 < used["common"] <= np.sum(~outside)


def test_chunking_changes_no_number(tmp_path):
    whole, split = (
        study(tmp_path / str(size), size, replications=23, sample_sizes=[16, 64])
        for size in (23, 7)
    )
    for stage in STAGES:
        for (_, a), (_, b) in zip(whole.cells(stage), split.cells(stage), strict=True):
            pd.testing.assert_frame_equal(a, b, check_exact=True)
