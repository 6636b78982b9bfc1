"""What the rows are taken to be, and that both families and the commands agree on it."""

import json
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.signal import lfilter

import momentlab as ml
from momentlab.cli.main import main
from momentlab.sample.dependence import neighbours_are_related

pytestmark = pytest.mark.filterwarnings("ignore:The weighted fit is worse")
MONTHS = pd.period_range("2000-01", periods=240, freq="M")


def table(persistence=0.0, seed=0):
    shocks = np.random.default_rng(seed).standard_normal((300, 3))
    x, u, e = lfilter([1], [1, -persistence], shocks, axis=0)[60:].T
    keys = {"firm": np.arange(240) // 12, "year": 2000 + np.arange(240) % 12}
    return pd.DataFrame({"y": x + u + e, "x": x, "u": u} | keys)


def moments(formula, data, rows="auto", **keys):
    return ml.MomentModel.from_formula(formula, data, **keys).fit(rows=rows)


def auxiliary(formula, data, rows="auto", **keys):
    return ml.AuxiliaryModel.from_formula(formula, data, {"u": 0}, **keys).fit(rows=rows)


both = pytest.mark.parametrize("fit", [moments, auxiliary])


@both
@pytest.mark.parametrize(
    ("change", "options", "rows", "cov_type", "chosen"),
    [
        (lambda d: d, {}, "independent", "independent", True),
        (lambda d: d, {"rows": "independent"}, "independent", "independent", False),
        (lambda d: d, {"rows": "series"}, "series", "autoregressive", False),
        (lambda d: d, {"cluster": "firm"}, "clusters", "cr2", False),
        (lambda d: d, {"unit": "firm", "time": "year"}, "panel", "cr2", False),
        (lambda d: d.set_index(["year", "firm"]), {}, "panel", "cr2", True),
        (lambda d: d.set_axis(MONTHS), {}, "series", "autoregressive", True),
        (lambda d: d.assign(t=MONTHS), {"time": "t"}, "series", "autoregressive", False),
        (lambda d: d.set_axis(MONTHS), {"cluster": "firm"}, "clusters", "cr2", False),
    ],
)
def test_each_kind_is_recognised_and_reported(fit, change, options, rows, cov_type, chosen):
    found = fit("y ~ x", change(table()), **options)
    content = json.loads(json.dumps(found.to_dict(), allow_nan=False))
    assert (content["rows"], content["cov_type"], found.cov_type) == (rows, cov_type, cov_type)
    assert ("rows" in content["choices"]) == chosen
    assert_allclose(list(content["conf_int"].values()), found.conf_int())
    assert [df or np.inf for df in content["df"].values()] == found.df.tolist()
    assert ("Bell and McCaffrey (2002), Survey" in found.explain()) == (cov_type == "cr2")
    assert ("Akaike weights" in found.explain()) == (rows == "series")


@both
def test_a_table_without_dependence_has_exactly_the_errors_of_independent_rows(fit):
    declared = fit("y ~ x", table(), "independent")
    assert fit("y ~ x", table()).to_frame().equals(declared.to_frame())


@both
def test_an_undated_series_keeps_an_honest_interval(fit):
    with pytest.warns(ml.DataWarning, match="rows='series', time= or cluster=") as caught:
        found = fit("y ~ x", table(0.7))
    independent, series = (fit("y ~ x", table(0.7), rows) for rows in ("independent", "series"))
    assert sum("rows=" in str(warning.message) for warning in caught) == 1
    assert found.cov_type == "conservative"
    assert_allclose(found.params, independent.params)
    assert (found.bse > 1.3 * independent.bse).all()
    assert_allclose(found.bse, series.bse, rtol=0.25)


@both
def test_dummies_of_sorted_groups_are_never_more_precise_than_for_independent_rows(fit):
    data = table().assign(group=np.arange(240) // 60)
    data = data.sort_values(["group", "y"])
    with pytest.warns(ml.DataWarning, match="sorted"):
        found = fit("y ~ C(group)", data)
    assert (found.bse >= fit("y ~ C(group)", data, "independent").bse * (1 - 1e-12)).all()


@both
def test_a_dummy_for_a_stretch_of_a_series_is_warned_of(fit):
    data = table().set_axis(MONTHS).assign(war=lambda d: 1.0 * (d["firm"] == 7))
    with pytest.warns(ml.DataWarning, match="short stretch of the series determines war,"):
        found = fit("y ~ x + war", data)
    assert found.bse["war"] > 0.9 * fit("y ~ x + war", data, "independent").bse["war"]
    assert not fit("y ~ x + C(year)", data).warnings


def test_a_break_has_one_error_whichever_side_the_dummy_marks():
    from statsmodels.datasets import nile

    flows, errors = nile.load().data.set_index("year"), []
    for side in (">", "<="):
        with pytest.warns(ml.DataWarning, match="short stretch of the series determines.*year"):
            errors.append(moments(f"volume ~ I(year {side} 1898)", flows).bse.iloc[1])
    assert_allclose(*errors)


@pytest.mark.parametrize("spelling", ["%YM%m", "%b %Y", "%d/%m/%Y", "%Y-%m"])
def test_a_gap_in_dates_that_are_text_is_warned_of(spelling):
    data = table().assign(date=MONTHS.to_timestamp().strftime(spelling))
    assert not moments("y ~ x", data[::-1], time="date").warnings
    with pytest.warns(ml.DataWarning, match="skip a period"):
        moments("y ~ x", data.drop(range(50, 60)), time="date")


@pytest.mark.filterwarnings("ignore::momentlab.IdentificationWarning")
@pytest.mark.filterwarnings("ignore:The standard error of")
def test_a_unit_after_the_bar_is_not_silently_an_instrument():
    with pytest.warns(ml.DataWarning, match=r"For fixed effects, add C\(firm\)"):
        moments("y ~ x | firm", table(), unit="firm", time="year")


@both
def test_dates_that_repeat_are_no_series(fit):
    with pytest.warns(ml.DataWarning, match="repeat, so they are no series.*unit= and time="):
        assert fit("y ~ x", table(), time="year").to_dict()["rows"] == "independent"
    with pytest.raises(ml.InputError, match="repeat, so no row has one lag"):
        fit("y ~ lag(x)", table().set_index("year"))
    # Years in order may label a monthly series.
    with pytest.warns(ml.DataWarning) as caught:
        assert fit("y ~ lag(x)", table().set_axis(pd.Index(MONTHS.year, name="year"))).nobs == 239
    assert "from the rows above, whatever their dates. For a panel" in str(caught[1].message)


@both
@pytest.mark.filterwarnings("ignore:Missing values at the ends")
def test_a_given_time_puts_the_rows_in_order(fit):
    data = table(0.5).assign(month=MONTHS)
    ordered, shuffled = (
        fit("y ~ lag(x)", d, time="month") for d in (data, data.sample(frac=1, random_state=0))
    )
    assert_allclose(shuffled.to_frame(), ordered.to_frame(), rtol=1e-7)
    assert_allclose(shuffled.resid.sort_index(), ordered.resid, rtol=1e-6)


@both
def test_clusters_are_matched_by_label_and_may_be_missing(fit):
    data = table()
    expected = fit("y ~ x", data, cluster="firm").cov
    assert_allclose(fit("y ~ x", data.sort_values("x"), cluster=data["firm"]).cov, expected)
    by_position = fit("y ~ x", data.sort_values("x"), cluster=data["firm"].to_numpy()).cov
    assert not np.allclose(by_position, expected, rtol=0.05)
    with pytest.warns(ml.DataWarning, match="Dropped 12 of 240 rows with no cluster"):
        holed = fit("y ~ x", data, cluster=data["firm"].replace(3, np.nan))
    assert_allclose(holed.cov, fit("y ~ x", data[data["firm"] != 3], cluster="firm").cov)


@pytest.mark.filterwarnings("ignore:Dropped")
def test_lags_of_an_unbalanced_panel_are_plms(r):
    data = table(0.5).round(6).sample(frac=0.85, random_state=0)
    code = """
    panel <- pdata.frame(d, c("firm", "year"))
    fit <- plm(y ~ lag(y) + diff(x) + lag(u, 2), panel, model = "pooling")
    c(coef(fit), nobs(fit))
    """
    fit = moments("y ~ lag(y) + diff(x) + lag(u, 2)", data, unit="firm", time="year")
    assert_allclose([*fit.params, fit.nobs], r(code, d=data, packages=["plm"]), rtol=1e-8)


@pytest.mark.filterwarnings("ignore::momentlab.DataWarning")
@given(st.integers(0, 10**6))
def test_the_order_of_a_panels_rows_does_not_matter(seed):
    data = table(0.5, seed).sample(frac=0.9, random_state=seed).set_index(["firm", "year"])
    shuffled, ordered = (moments("y ~ lag(y) + lead(x)", d) for d in (data, data.sort_index()))
    assert_allclose(shuffled.to_frame(), ordered.to_frame(), rtol=1e-7, atol=1e-12)


@pytest.mark.parametrize(("fit", "command"), [(moments, "gmm"), (auxiliary, "aux --known u=0")])
@pytest.mark.parametrize(
    "options",
    [{}, {"rows": "independent"}, {"cluster": "firm"}, {"unit": "firm", "time": "year"}],
    ids=str,
)
def test_a_command_agrees_with_python_when_values_are_missing(
    fit, command, options, tmp_path, capsys
):
    data = table().drop(columns=[] if "time" in options else "year")
    data.loc[::7, "y"] = np.nan
    data.to_csv(tmp_path / "data.csv", index=False)
    flags = [part for name, value in options.items() for part in (f"--{name}", value)]
    file = [str(tmp_path / "data.csv"), "--model", "y ~ lag(x)", "--format", "json"]
    assert main([*command.split(), *file, *flags]) == 0
    printed = json.loads(capsys.readouterr().out)
    with warnings.catch_warnings(action="ignore", category=ml.DataWarning):
        expected = fit("y ~ lag(x)", data, **options).to_dict()
    assert (printed["nobs"], printed["rows"]) == (expected["nobs"], expected["rows"])
    for key in ("params", "std_errors"):
        assert printed[key] == pytest.approx(expected[key], rel=1e-9)


@pytest.mark.parametrize(("n", "k"), [(50, 1), (200, 4), (2000, 3)])
def test_unrelated_neighbours_are_seldom_taken_for_related_ones(n, k):
    rng = np.random.default_rng(0)
    volatility = np.exp(lfilter([0.3], [1, -0.9], rng.normal(size=(300, n, 1)), axis=1))
    alarms = [neighbours_are_related(x) for x in volatility * rng.normal(size=(300, n, k))]
    assert np.mean(alarms) <= np.clip(8 / n, 0.01, 0.08) + 0.01


@pytest.mark.parametrize("ar", [[1, -0.3], [1, 0, 0, 0, -0.4], [1, *[0] * 11, -0.4]])
def test_related_neighbours_are_noticed(ar):
    x = lfilter([1], ar, np.random.default_rng(0).normal(size=(100, 250, 2)), axis=1)
    assert np.mean([neighbours_are_related(sample) for sample in x]) > 0.95
