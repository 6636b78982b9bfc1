"""R's ``np::b.star`` through rpy2."""

import contextlib
import functools
import importlib.util
import io
import os
import sys
import warnings
from typing import Any

import numpy as np

from momentlab.blocklength.r_installation import find_r
from momentlab.core.arrays import Floats
from momentlab.core.batches import slices
from momentlab.core.errors import BackendError

INSTALL = (
    "Install R, then run `make r` in the project's folder. Elsewhere, run "
    "`Rscript -e 'install.packages(\"np\")'` and `pip install rpy2` "
    "(`rpy2==3.5.17` before R 4.5)."
)
_NO_NP = "R's np package is not installed"

# round = TRUE would give every column the largest circular length in np 0.60-20.
_B_STAR = "function(x, n) as.numeric(np::b.star(matrix(x, nrow = n), round = FALSE))"


def import_robjects() -> Any:
    """Start R, with the user's libraries but nothing else of their ~/.Rprofile."""
    if "rpy2.robjects" in sys.modules:
        return sys.modules["rpy2.robjects"]
    # Given a wrong R_HOME, R would end this process.
    if (r := find_r()) is None:
        raise BackendError("no working R was found")
    # rpy2 changes LD_LIBRARY_PATH, which does nothing for this process and can make a child load
    # the wrong libpython.
    before = {name: os.environ.get(name) for name in ("LD_LIBRARY_PATH", "R_PROFILE_USER")}
    os.environ.update(R_HOME=r.home, R_PROFILE_USER=os.devnull)
    try:
        robjects = importlib.import_module("rpy2.robjects")
    finally:
        for name, value in before.items():
            os.environ.pop(name, None)
            if value is not None:
                os.environ[name] = value
    robjects.r[".libPaths"](robjects.StrVector(r.libraries))
    return robjects


@functools.cache
def _connect() -> Any:
    """rpy2's ``robjects`` if np loads, or else the reason as text."""
    if importlib.util.find_spec("rpy2") is None:
        return "rpy2 is not installed"
    # Starting R in this process takes seconds, so it waits until np is known to be there.
    if "rpy2.robjects" not in sys.modules and (r := find_r()) and not r.np:
        return _NO_NP
    try:
        # rpy2 reports its attempts on standard output, which belongs to our results.
        with contextlib.redirect_stdout(io.StringIO()), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            robjects = import_robjects()
            found = robjects.r("isTRUE(suppressMessages(requireNamespace('np', quietly = TRUE)))")
    except Exception as error:  # a missing or mismatched R raises many kinds
        return f"rpy2 cannot start R ({error})"
    return robjects if found[0] else _NO_NP


def missing() -> str | None:
    """Why np cannot be used, or None if it can."""
    connection = _connect()
    return connection if isinstance(connection, str) else None


def versions() -> dict[str, str]:
    """The versions of R and np. Call it only when np can be used."""
    r = _connect().r
    return {
        "R": r("as.character(getRversion())")[0],
        "np": r("utils::packageDescription('np')$Version")[0],
    }


def np_lengths(series: Floats) -> Floats:
    """Stationary and circular lengths (samples, 2) of series (samples, n)."""
    if reason := missing():
        raise BackendError(f"The np backend cannot run: {reason}. {INSTALL}")
    robjects = _connect()
    b_star, (samples, n) = robjects.r(_B_STAR), series.shape
    lengths = np.empty((samples, 2))
    # Only numbers cross to R, never a column's name.
    for part in slices(samples, min(250, (1 << 20) // n), "np::b.star"):
        try:
            flat = b_star(robjects.FloatVector(series[part].ravel()), n)
        except robjects.rinterface.embedded.RRuntimeError as error:
            raise BackendError(f"np::b.star failed: {error} Use the native backend.") from None
        lengths[part] = np.array(list(flat)).reshape(2, -1).T
    return lengths
