"""The rows of the manual's page "From Stata and R", against R and against Stata's stored output.

The page names the sources of Stata's numbers. Those typed here are model-transcribed.
"""

import re
from pathlib import Path

import linearmodels
import numpy as np
import pandas as pd
import pytest
from linearmodels.datasets import card
from numpy.testing import assert_allclose

from momentlab import MomentModel

pytestmark = pytest.mark.filterwarnings("ignore::momentlab.MomentlabWarning")

ROBUST = {"rows": "independent"}
CLASSICAL = {"cov_type": "classical"}
CLUSTERED = {"cluster": "g", "cov_type": "plain"}
IVREG = "fit <- ivreg(y ~ x + w | w + z1 + z2, data = d)"
GMM = "fit <- gmm(y ~ x + w, ~ w + z1 + z2, data = d{})"


@pytest.fixture(scope="module")
def wives(wages):
    names = {"lwage": "y", "educ": "x", "exper": "w", "motheduc": "z1", "fatheduc": "z2"}
    return wages[[*names, "age"]].rename(columns=names | {"age": "g"}).round(2)


@pytest.mark.parametrize(
    ("call", "variance", "method", "options"),
    [
        (IVREG, "vcov(fit)", "gmm", CLASSICAL),
        (IVREG, 'vcovHC(fit, type = "HC0")', "onestep", ROBUST),
        (IVREG, 'vcovCL(fit, d$g, type = "HC0", cadjust = FALSE)', "onestep", CLUSTERED),
        (IVREG, 'vcovCR(fit, d$g, type = "CR2")', "onestep", {"cluster": "g"}),
        (
            IVREG,
            "NeweyWest(fit, lag = 4, prewhite = FALSE)",
            "onestep",
            {"kernel": "bartlett", "bandwidth": 5},
        ),
        (GMM.format(""), "vcov(fit)", "gmm", {"kernel": "qs", "prewhite": True}),
        (GMM.format(', vcov = "MDS"'), "vcov(fit)", "gmm", ROBUST),
    ],
)
def test_calls_in_r(r, wives, call, variance, method, options):
    code = f"{call}; list(params = coef(fit), cov = c(as.matrix({variance})))"
    theirs = r(code, d=wives, packages=["AER", "gmm", "clubSandwich"])
    fit = MomentModel.from_formula("y ~ x + w | w + z1 + z2", wives).fit(method, **options)
    assert_allclose(fit.params, theirs["params"], rtol=1e-5)
    assert_allclose(fit.cov.to_numpy().ravel(), theirs["cov"], rtol=1e-5)


@pytest.fixture(scope="module")
def ivregress():
    """The sample that linearmodels ships, and Stata's output for each command that it ran."""
    folder = Path(linearmodels.__file__).parent / "tests" / "iv" / "results"
    if not (folder / "stata-iv-simulated-results.txt").exists():
        pytest.skip("This linearmodels does not ship Stata's output")
    text = (folder / "stata-iv-simulated-results.txt").read_text(encoding="utf-8")
    parts = re.split(r"#+ !(.*?)! #+", text)[1:]
    data = pd.read_stata(folder / "simulated-data.dta").astype(float)
    return data.rename(columns={"cluster_id": "g"}), dict(zip(parts[::2], parts[1::2], strict=True))


@pytest.mark.parametrize("weights", [None, "weights"])
@pytest.mark.parametrize("small", ["", "small"])
@pytest.mark.parametrize("estimator", ["2sls", "liml", "gmm"])
@pytest.mark.parametrize(
    ("vce", "outcome", "options"),
    [
        ("unadjusted", "y_unadjusted", CLASSICAL),
        ("robust", "y_robust", ROBUST),
        ("cluster cluster_id", "y_clustered", CLUSTERED),
        ("hac bartlett 12", "y_kernel", {"kernel": "bartlett", "bandwidth": 13}),
    ],
)
def test_ivregress(ivregress, vce, outcome, options, estimator, small, weights):
    data, outputs = ivregress
    output = outputs[
        f"{estimator}-num_endog_1-num_exog_3-num_instr_2-weighted_{bool(weights)}-"
        f"{'wmatrix' if estimator == 'gmm' else 'vce'}({vce})-{small}"
    ]
    estimate, t = map(float, re.search(r"^x1\s+(\S+)\s+(\S+)", output, re.MULTILINE).groups())
    formula = f"{outcome} ~ x1 + x3 + x4 + x5 | x3 + x4 + x5 + z1 + z2"
    model = MomentModel.from_formula(formula, data, weights=weights)
    if estimator == "gmm" and options is not CLASSICAL:
        options = options | {"center": False}
    fit = model.fit(estimator.replace("2sls", "onestep"), **options)

    n, p, clusters = len(data), len(fit.params), data["g"].nunique()
    if vce == "unadjusted":
        factor = 1 if small else (n - p) / n
    elif "cluster" in vce:
        factor = (n - 1) / (n - p) * clusters / (clusters - 1) if small else 1
    else:
        factor = n / (n - p) if small else 1
    exact = estimator == "2sls" or vce == "unadjusted"
    assert_allclose(fit.params["x1"], estimate, rtol=1e-6)
    assert_allclose(fit.bse["x1"] * factor**0.5, estimate / t, rtol=1e-6 if exact else 1e-3)
    if estimator == "gmm":
        j = float(re.search(r"^J\s+(\S+)", output, re.MULTILINE)[1])
        assert_allclose(fit.j_test.statistic, j, rtol=1e-5)


def test_ivreg2():
    men, controls = card.load(), "exper + expersq + black + south"
    formula = f"lwage ~ educ + {controls} | {controls} + nearc2 + nearc4"
    model = MomentModel.from_formula(formula, men)
    classical, robust = model.fit(**CLASSICAL), model.fit("onestep", **ROBUST)
    liml, two_step = model.fit("liml", **CLASSICAL), model.fit(center=False, **ROBUST)
    clustered = model.fit(cluster="age", cov_type="plain", center=False)
    exogenous = MomentModel.from_formula(f"{formula} + educ", men).fit(center=False, **ROBUST)
    n, p, q = len(men), 6, 7
    pairs = [
        (classical.params["educ"], 0.24031532),
        (classical.bse["educ"], 0.04056972),
        (classical.bse["educ"] * np.sqrt((n - p) / n), 0.04052926),
        (classical.test.statistic, 1.858804),
        (robust.bse["educ"], 0.04025144),
        (robust.bse["educ"] * np.sqrt(n / (n - p)), 0.04029161),
        (liml.params["educ"], 0.24827024),
        (liml.bse["educ"] * np.sqrt((n - p) / n), 0.04234759),
        (two_step.params["educ"], 0.23898053),
        (two_step.j_test.statistic, 1.864712),
        (clustered.params["educ"], 0.23425291),
        (clustered.j_test.statistic, 1.994628),
        (robust.first_stage.loc["educ", "f"], 19.682985),
        (robust.first_stage.loc["educ", "robust_f"] * (n - q) / n, 20.420008),
        (exogenous.c_test("educ").statistic, 26.993317),
    ]
    assert_allclose(*zip(*pairs, strict=True), rtol=1e-6)
    # These differ from ivreg2's 0.04024 and 0.02073, as the page says.
    assert_allclose([two_step.bse["educ"], clustered.bse["educ"]], [0.04010, 0.02095], atol=5e-6)


@pytest.fixture(scope="module")
def panel(r):
    """Dynamic panels on Arellano and Bond's firms, under the names of Stata's abdata."""
    logs = "n = log(emp), w = log(wage), k = log(capital), ys = log(output)"
    firms = r(f'data("EmplUK"); with(EmplUK, data.frame(firm, year, {logs}))', packages=["plm"])
    return lambda formula, **options: MomentModel.dynamic_panel(
        formula, firms, unit="firm", time="year", **options
    )


def serial_tests(fit):
    return [fit.serial_test(order).statistic for order in (1, 2)]


def test_the_defaults_of_pgmm(r, panel):
    code = """
    data("EmplUK")
    fit <- pgmm(log(emp) ~ lag(log(emp)) + log(wage) | lag(log(emp), 2:99), data = EmplUK)
    c(summary(fit)$coefficients[1:2, 1:2])
    """
    fit = panel("n ~ lag(n) + w", gmm_lags={"n": (2, None)}, time_effects=True).fit("onestep")
    assert_allclose([*fit.params[:2], *fit.bse[:2]], r(code, packages=["plm"]), rtol=1e-5)


def test_xtabond2_in_differences_with_two_steps(panel):
    fit = panel("n ~ lag(n) + lag(n, 2) + w + k", gmm_lags={"n": (2, 4), "w": (1, 3)}).fit()
    assert_allclose(fit.params, [0.1700616, -0.0113381, -0.9510582, 0.4637223], atol=1e-6)
    assert_allclose(fit.bse, [0.1046652, 0.0377205, 0.1277298, 0.0718328], atol=1e-6)
    tests = [fit.test.statistic, *serial_tests(fit), *(fit.c_test(x).statistic for x in "nwk")]
    assert_allclose(tests, [47.86, -1.19, -0.81, 24.11, 30.61, 9.53], atol=0.005)


def test_xtabond2_in_differences_with_one_step(panel):
    terms = "lag(n) + lag(n, 2) + w + lag(w) + k + lag(k) + lag(k, 2) + ys + lag(ys) + lag(ys, 2)"
    fit = panel(f"n ~ {terms}", gmm_lags={"n": (2, None)}, time_effects=True).fit("onestep")
    assert_allclose([fit.params["lag(n)"], fit.bse["lag(n)"]], [0.6862261, 0.1445943], atol=1e-6)
    assert_allclose([fit.test.statistic, *serial_tests(fit)], [31.38, -3.60, -0.52], atol=0.005)


def test_xtabond2_as_a_system(panel):
    options = {"gmm_lags": dict.fromkeys("nwk", (2, None)), "system": True, "time_effects": True}
    fit = panel("n ~ lag(n) + w + lag(w) + k + lag(k)", **options).fit("onestep")
    assert_allclose(fit.params[:3], [0.9356053, -0.6309761, 0.4826203], atol=1e-6)
    assert_allclose(fit.bse[:3], [0.0262951, 0.1180536, 0.1368872], atol=1e-6)
    assert fit.n_instruments == 113
    tests = [fit.test.statistic, fit.c_test("levels").statistic]
    assert_allclose(tests, [110.70, 26.37], atol=0.005)
    # These differ from xtabond2's -5.46 and -0.25, as the page says.
    assert_allclose(serial_tests(fit), [-4.81, -0.28], atol=0.005)
