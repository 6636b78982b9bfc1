"""The arguments of a fit, and which of them the data allow."""

from typing import Literal, NamedTuple

from momentlab.core.advice import option
from momentlab.core.errors import InputError
from momentlab.core.inputs import check_choice, check_flags, check_integer

Method = Literal["qmle", "ewmd", "gmm", "el"]
CovType = Literal["normal", "sandwich", "mlm", "mlr", "bootstrap"]
Interval = Literal["percentile", "bc"]

METHODS = {
    "qmle": "Gaussian QMLE",
    "ewmd": "equally weighted minimum distance",
    "gmm": "optimal GMM",
    "el": "empirical likelihood",
}
COV_TYPES = ("normal", "sandwich", "mlm", "mlr", "bootstrap")
_DRAWS = 1000


class CovarianceOptions(NamedTuple):
    """The checked arguments of a fit.

    ``cov_type`` is never ``mlm``, which is QMLE's ``sandwich``. With ``fiml`` the information is
    the observed one, as in lavaan, even if no value happens to be missing.
    """

    method: str
    cov_type: str
    bias_correct: bool
    fiml: bool = False


def check_options(
    method: str, cov_type: str | None, bias_correct: bool, has_data: bool = True, fiml: bool = False
) -> CovarianceOptions:
    """Check that the options go together, and fill in the default kind of standard error."""
    if isinstance(method, str) and method.lower() in ("mlm", "mlr"):
        raise InputError(f"lavaan's {method.upper()} is qmle with the cov_type {method.lower()!r}.")
    check_choice(method, "method", METHODS)
    check_flags(bias_correct=bias_correct)
    if cov_type is None:
        cov_type = "sandwich" if method != "qmle" and has_data else "normal"
    check_choice(cov_type, "cov_type", COV_TYPES)
    if cov_type in ("mlm", "mlr") and method != "qmle":
        raise InputError(f"The cov_type {cov_type} is for qmle. Use sandwich with {method}.")
    optimal = method in ("gmm", "el")
    if not has_data and (optimal or bias_correct or cov_type != "normal"):
        what = "The bootstrap" if cov_type == "bootstrap" else "The sandwich"
        what = method.upper() if optimal else "Bias correction" if bias_correct else what
        raise InputError(
            f"{what} needs the fourth moments of the data, which a "
            "covariance matrix does not hold. Pass the observations themselves."
        )
    fiml = fiml and method == "qmle"
    if fiml and cov_type == "mlm":
        raise InputError("The cov_type mlm needs complete rows. With missing data, use mlr.")
    if cov_type in ("sandwich", "mlm"):
        cov_type = "mlr" if fiml else "sandwich"
    return CovarianceOptions(method, cov_type, bool(bias_correct), fiml)


class Resampling(NamedTuple):
    """The draws for standard errors and for Bollen and Stine's test, if those are wanted."""

    draws: int | None
    interval: Interval
    test_draws: int | None
    seed: int


def check_resampling(
    options: CovarianceOptions,
    bootstrap: int | None,
    interval: Interval,
    bollen_stine: int | None,
    seed: int | None,
) -> Resampling:
    """The same for the arguments of the bootstrap."""
    check_choice(interval, "interval", ("percentile", "bc"))
    if interval == "bc" and (options.cov_type != "bootstrap" or options.bias_correct):
        raise InputError(
            f"{option('interval', 'bc')} is for a bootstrap, as in {option('bootstrap', _DRAWS)}, "
            f"without {option('bias_correct', True)}, which would correct the bias twice."
        )
    if options.cov_type == "bootstrap":
        bootstrap = check_integer(
            _DRAWS if bootstrap is None else bootstrap, "bootstrap", 10, 10**6
        )
    if bollen_stine is not None:
        draws = _DRAWS if bollen_stine is True else bollen_stine
        bollen_stine = check_integer(draws, "bollen_stine", 10, 10**6)
    return Resampling(bootstrap, interval, bollen_stine, seed or 0)


def check_enough_rows(method: str, nobs: int, q: int, means: bool, where: str = "") -> None:
    """Refuse optimal weights that cannot exist."""
    k = q * (q + 1) // 2
    if method in ("gmm", "el") and nobs <= k + q * means:
        raise InputError(
            f"{method.upper()} needs more observations than moments, but N = {nobs}{where} and {q} "
            f"variables have q(q + 1)/2 = {k} variances and covariances"
            f"{f' and {q} means' * means}, so their variance matrix is singular. Use the method "
            "qmle or ewmd, or fewer variables."
        )
