"""The bootstrap of the data's statistics, against closed forms and its coverage."""

from collections import namedtuple

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from support.simulators import SAMPLE, autoregression, moments, normal_model

from momentlab import DataWarning, IndirectInference, InputError, OptionWarning

QUICK = {"paths": 4, "draws": 30}
GROUPS = np.repeat(np.arange(10), 20)
CLUSTERED = SAMPLE + 2 * np.random.default_rng(2).normal(size=10)[GROUPS]
TABLE = pd.DataFrame({"g": GROUPS, "y": CLUSTERED})
Pair = namedtuple("Pair", "g y")


def mean_model(data, statistic=np.mean, wrap=lambda y: y):
    """A mean, with next to no simulation noise."""

    def simulate(params, rng):
        return wrap(params[0] + 1e-4 * rng.standard_normal(4))

    return IndirectInference(simulate, statistic, data, start=[0])


def table_model(table):
    return mean_model(table, lambda d: d["y"].mean(), lambda y: {"y": y})


def circular_variance(y, length):
    sums = sum(np.roll(y, lag) for lag in range(length))
    return sums.var() / length / (len(y) - length)


@pytest.mark.parametrize(
    ("options", "variance", "df"),
    [
        ({"block": 1}, CLUSTERED.var(ddof=1) / 200, 199),
        ({"cluster": GROUPS}, CLUSTERED.reshape(10, 20).mean(axis=1).var(ddof=1) / 10, 9),
        ({"block": 20}, circular_variance(CLUSTERED, 20), 14),
    ],
)
def test_a_mean_has_the_textbook_variance(options, variance, df):
    fit = mean_model(CLUSTERED).fit(cov="bootstrap", draws=3000, **options)
    assert fit.statistics_cov.iloc[0, 0] == pytest.approx(variance, rel=0.08)
    assert fit.cov.iloc[0, 0] == pytest.approx(fit.statistics_cov.iloc[0, 0])
    assert fit.df.iloc[0] == pytest.approx(1 / (1 / df + 1 / 2999), rel=0.01)
    assert (fit.cov_type, set(fit.choices)) == ("bootstrap", {"smooth", "jacobian_paths"})


def test_unequal_clusters_and_few_draws_cost_degrees_of_freedom():
    equal, unequal = (
        mean_model(CLUSTERED).fit(cluster=groups, **QUICK).df.iloc[0]
        for groups in (GROUPS, np.r_[np.zeros(65), np.repeat(np.arange(1, 10), 15)])
    )
    assert unequal < equal == pytest.approx(1 / (1 / 9 + 1 / 29), rel=1e-3)


@pytest.mark.filterwarnings("ignore::momentlab.SpecificationWarning")
def test_intervals_cover_with_few_clusters_and_an_efficient_weight():
    # Four measurements of one mean in 10 clusters, of which the simulator knows nothing.
    def simulate(params, rng):
        return params[0] + 0.1 * rng.standard_normal((1, 4))

    covered, rejected, groups = [], [], np.repeat(np.arange(10), 5)
    for seed in range(100):
        rng = np.random.default_rng(seed)
        data = rng.normal(size=(10, 4))[groups] + rng.normal(size=(50, 4))
        model = IndirectInference(simulate, lambda y: y.mean(axis=0), data, start=[0])
        fit = model.fit(cluster=groups, seed=seed, paths=4, draws=50, restarts=0)
        covered.append(fit.pvalues.iloc[0] > 0.05)
        rejected.append(fit.test.pvalue < 0.05)
    assert 0.9 <= np.mean(covered) < 1
    assert np.mean(rejected) <= 0.1
    assert "Hwang and Sun (2017), Journal" in fit.explain()


@pytest.mark.parametrize(
    ("wrap", "unwrap", "cluster"),
    [
        (lambda d: d, lambda d: (d["g"], d["y"]), "g"),
        (lambda d: d, lambda d: (d["g"], d["y"]), TABLE["g"][::-1]),
        (lambda d: d.astype({"g": str}), lambda d: (d["g"], d["y"]), "g"),
        (pl.from_pandas, lambda d: (d.get_column("g"), d["y"]), "g"),
        (pa.table, lambda d: (d.column("g"), d["y"]), "g"),
        (lambda d: d.to_dict("list"), lambda d: (d["g"], d["y"]), "g"),
        (lambda d: d.set_index("g")["y"], lambda d: (d.index, d), "g"),
        (lambda d: Pair(*d.to_numpy().T), lambda d: (d.g, d.y), GROUPS),
        (lambda d: d.to_numpy(), lambda d: d.T, GROUPS),
        (
            lambda d: d.assign(year=2000 + d.groupby("g").cumcount()).set_index(["g", "year"]),
            lambda d: (d.index.get_level_values("g"), d["y"]),
            None,
        ),
    ],
)
def test_a_cluster_drawn_twice_is_two_clusters_in_any_container(wrap, unwrap, cluster):
    def mean_of_means(data):
        if isinstance(data, float):
            return data
        groups, y = map(np.asarray, unwrap(data))
        return np.mean([y[groups == g].mean() for g in np.unique(groups)])

    fit = mean_model(wrap(TABLE), mean_of_means, np.mean).fit(
        cov="bootstrap", cluster=cluster, **QUICK
    )
    expected = mean_model(CLUSTERED).fit(cluster=GROUPS, **QUICK)
    np.testing.assert_allclose(fit.statistics_cov, expected.statistics_cov)
    assert "resamples of 10 clusters" in fit.explain()


def test_clusters_are_trimmed_with_the_data():
    with pytest.warns(DataWarning, match="trimmed"):
        fit = mean_model(np.r_[np.nan, CLUSTERED]).fit(cluster=np.r_[5, GROUPS], **QUICK)
    assert fit.cov.equals(mean_model(CLUSTERED).fit(cluster=GROUPS, **QUICK).cov)


def test_automatic_blocks_follow_the_kind_of_rows():
    series = autoregression(0.7, np.random.default_rng(0).normal(size=1000))
    dated = pd.DataFrame({"y": series}, pd.date_range("2000", periods=1000))
    fit = table_model(dated).fit(cov="bootstrap")
    assert fit.choices["rows"] == "series"
    assert fit.std_errors.iloc[0] == pytest.approx(1 / 0.3 / 1000**0.5, rel=0.25)
    assert f"length, {fit.choices['block']}, was chosen" in fit.explain()
    with pytest.warns(DataWarning, match="Neighbouring rows"):
        assert table_model(dated.reset_index(drop=True)).fit(cov="bootstrap").cov.equals(fit.cov)
    table = pd.DataFrame({"id": range(200), "y": SAMPLE})
    assert table_model(table).fit(cov="bootstrap", **QUICK).choices["rows"] == "independent"


def test_regressors_outside_the_data_are_reported():
    x = CLUSTERED - SAMPLE
    model = IndirectInference(
        lambda params, rng: params[0] * x + 2 * rng.standard_normal(200),
        lambda y: x @ y / 200,
        CLUSTERED,
        start=[0],
    )
    with pytest.warns(DataWarning, match="shifts stat1 far from"):
        model.fit(block=1, **QUICK)


def test_failed_resamples_are_reported():
    def fragile(y):
        return np.nan if len(y) == 200 and SAMPLE[0] not in y else y.mean()

    with pytest.warns(DataWarning, match=r"failed on \d+ of 100 resamples"):
        mean_model(SAMPLE, fragile).fit(block=1, draws=100)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"cluster": GROUPS, "block": 5}, "take no blocks"),
        ({"cluster": GROUPS % 3}, "3 clusters is too coarse"),
        ({"cluster": GROUPS[1:]}, "one row for each"),
        ({"cluster": np.where(GROUPS, GROUPS, np.nan)}, "20 of 200 rows have no cluster"),
        ({"cluster": "g"}, "no column"),
        ({"block": 101}, "block must be"),
        ({"block": "long"}, "block must be"),
    ],
)
def test_faulty_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        normal_model().fit(**options)


def test_parts_with_other_rows_are_refused():
    model = mean_model((SAMPLE, SAMPLE[:50]), lambda d: d[0].mean(), lambda y: (y,))
    with pytest.raises(InputError, match="have 50 and 200 rows"):
        model.fit(cov="bootstrap")


def test_clusters_do_not_apply_to_another_covariance():
    with pytest.warns(OptionWarning, match="cluster was ignored"):
        normal_model(statistic=moments).fit(cov="simulated", cluster=GROUPS, **QUICK)
