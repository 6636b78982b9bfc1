"""Dynamic panels against plm's pgmm, on Arellano and Bond's firms."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from momentlab import MomentlabWarning
from momentlab.moments.dynamic import DynamicPanel

pytestmark = pytest.mark.filterwarnings("ignore::momentlab.MomentlabWarning")

PGMM = """
data("EmplUK", package = "plm")
firms <- subset(EmplUK, {rows})
suppressWarnings({{
  fit <- pgmm({formula}, data = firms, index = c("firm", "year"), model = "{model}",
              effect = "{effect}", transformation = "{transformation}", collapse = {collapse})
  robust <- vcovHC(fit)
  list(params = coef(fit), robust = sqrt(diag(robust)), plain = sqrt(diag(vcov(fit))),
       j = sargan(fit)$statistic, df = sargan(fit)$parameter,
       m = sapply(1:2, function(k) mtest(fit, k, vcov = robust)$statistic),
       plain_m2 = mtest(fit, 2)$statistic)
}})
"""
ROWS = {
    "all": ("TRUE", "firm > 0"),
    "gaps": ("(firm * 7 + year) %% 23 != 0", "(firm * 7 + year) % 23 != 0"),
    "few": ("firm %% 7 == 0", "firm % 7 == 0"),
}
EMP = {"log(emp)": (2, None)}
# Each model in our spelling and in plm's.
MODELS = {
    # Table 4 of Arellano and Bond (1991), columns a1 and a2, and b.
    "4a": (
        "log(emp) ~ lag(log(emp)) + lag(log(emp), 2) + log(wage) + lag(log(wage)) + log(capital)"
        " + lag(log(capital)) + lag(log(capital), 2) + log(output) + lag(log(output))"
        " + lag(log(output), 2)",
        EMP,
        "log(emp) ~ lag(log(emp), 1:2) + lag(log(wage), 0:1) + lag(log(capital), 0:2)"
        " + lag(log(output), 0:2) | lag(log(emp), 2:99)",
    ),
    "4b": (
        "log(emp) ~ lag(log(emp)) + lag(log(emp), 2) + log(wage) + lag(log(wage)) + log(capital)"
        " + log(output) + lag(log(output))",
        EMP,
        "log(emp) ~ lag(log(emp), 1:2) + lag(log(wage), 0:1) + log(capital)"
        " + lag(log(output), 0:1) | lag(log(emp), 2:99)",
    ),
    # Table 4 of Blundell and Bond (1998).
    "endogenous": (
        "log(emp) ~ lag(log(emp)) + log(wage) + lag(log(wage)) + log(capital) + lag(log(capital))",
        EMP | {"log(wage)": (2, None), "log(capital)": (2, None)},
        "log(emp) ~ lag(log(emp), 1) + lag(log(wage), 0:1) + lag(log(capital), 0:1)"
        " | lag(log(emp), 2:99) + lag(log(wage), 2:99) + lag(log(capital), 2:99)",
    ),
    "limited": (
        "log(emp) ~ log(lag(emp)) + log(wage) + log(capital)",
        {"np.log(emp)": (2, 4), "log(wage)": (1, 2)},
        "log(emp) ~ lag(log(emp), 1) + log(wage) + log(capital)"
        " | lag(log(emp), 2:4) + lag(log(wage), 1:2)",
    ),
    "bar": (
        "log(emp) ~ lag(log(emp)) + log(wage) | log(output) + lag(log(capital), 2)",
        EMP,
        "log(emp) ~ lag(log(emp), 1) + log(wage) | lag(log(emp), 2:99)"
        " | log(output) + lag(log(capital), 2)",
    ),
    "late": (
        "log(emp) ~ lag(log(emp)) + log(wage)",
        {"log(emp)": (3, 5)},
        "log(emp) ~ lag(log(emp), 1) + log(wage) | lag(log(emp), 3:5)",
    ),
}
CASES = [
    ("4a", "all", "time_effects"),
    ("4b", "all", "time_effects"),
    ("4b", "all", ""),
    ("4b", "all", "system time_effects"),
    ("4b", "gaps", "collapse time_effects"),
    ("endogenous", "all", "system time_effects"),
    ("endogenous", "all", "system collapse"),
    ("limited", "gaps", ""),
    ("limited", "gaps", "system"),
    ("limited", "gaps", "system collapse time_effects"),
    ("bar", "gaps", "time_effects"),
    ("bar", "all", "system"),
    ("late", "all", ""),
]


@pytest.fixture(scope="module")
def firms(r):
    return r('data("EmplUK", package = "plm"); EmplUK', packages=["plm"])


def both(r, firms, name, rows, options, method):
    formula, gmm_lags, in_r = MODELS[name]
    flags = dict.fromkeys(options.split(), True)
    code = PGMM.format(
        rows=ROWS[rows][0],
        formula=in_r,
        model="onestep" if method == "onestep" else "twosteps",
        effect="twoways" if "time_effects" in flags else "individual",
        transformation="ld" if "system" in flags else "d",
        collapse=str("collapse" in flags).upper(),
    )
    data = firms.query(ROWS[rows][1])
    model = DynamicPanel(formula, data, unit="firm", time="year", gmm_lags=gmm_lags, **flags)
    return model, r(code, packages=["plm"])


@pytest.mark.parametrize("method", ["onestep", "gmm"])
@pytest.mark.parametrize(("name", "rows", "options"), CASES)
def test_agrees_with_pgmm(r, firms, name, rows, options, method):
    model, theirs = both(r, firms, name, rows, options, method)
    fit = model.fit(method)
    assert_allclose(fit.params, theirs["params"], rtol=1e-5)
    assert_allclose(fit.std_errors, theirs["robust"], rtol=1e-5)
    assert_allclose(fit.j_test.statistic, theirs["j"], rtol=1e-5)
    assert_allclose([fit.serial_test(k).statistic for k in (1, 2)], theirs["m"], rtol=1e-5)
    assert fit.j_test.df == theirs["df"]
    if method == "gmm":
        plain = model.fit(cov_type="plain")
        assert_allclose(plain.std_errors, theirs["plain"], rtol=1e-5)
        assert_allclose(plain.serial_test(2).statistic, theirs["plain_m2"], rtol=1e-5)


@pytest.mark.parametrize("method", ["onestep", "gmm"])
def test_a_singular_weight_gets_the_generalised_inverse_of_pgmm(r, firms, method):
    model, theirs = both(r, firms, "limited", "few", "", method)
    with pytest.warns(MomentlabWarning, match="generalised inverse"):
        fit = model.fit(method)
    assert_allclose(fit.params, theirs["params"], rtol=1e-5)
    assert_allclose(fit.std_errors, theirs["robust"], rtol=1e-5)
    assert_allclose(fit.j_test.statistic, theirs["j"], rtol=1e-5)


def test_counts_of_the_employment_equation(firms):
    formula, gmm_lags, _ = MODELS["4a"]
    data = firms.set_index(["firm", "year"])
    fit = DynamicPanel(formula, data, gmm_lags=gmm_lags, time_effects=True).fit()
    assert (fit.nobs, fit.n_units, fit.n_instruments) == (611, 140, 41)
    assert np.isfinite(fit.resid).all()
