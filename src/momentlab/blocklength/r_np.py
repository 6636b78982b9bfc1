"""R's ``np::b.star`` through rpy2."""

import contextlib
import functools
import importlib.util
import io
import os
import warnings
from typing import Any

import numpy as np

from momentlab.core.arrays import Floats
from momentlab.core.batches import slices
from momentlab.core.errors import BackendError

INSTALL = (
    "Install R, then run `make r` in the project's folder. Elsewhere, run "
    "`Rscript -e 'install.packages(\"np\")'` and `pip install rpy2` "
    "(`rpy2==3.5.17` before R 4.5)."
)

# round = TRUE would give every column the largest circular length in np 0.60-20.
_B_STAR = "function(x, n) as.numeric(np::b.star(matrix(x, nrow = n), round = FALSE))"


def import_robjects() -> Any:
    """Start R, and undo rpy2's change to the search path for shared libraries.

    That change does nothing for this process, and can make a child load the wrong libpython.
    """
    path = os.environ.get("LD_LIBRARY_PATH")
    try:
        return importlib.import_module("rpy2.robjects")
    finally:
        os.environ.pop("LD_LIBRARY_PATH", None)
        if path is not None:
            os.environ["LD_LIBRARY_PATH"] = path


@functools.cache
def _connect() -> Any:
    """rpy2's ``robjects`` if np loads, or else the reason as text."""
    if importlib.util.find_spec("rpy2") is None:
        return "rpy2 is not installed"
    try:
        # rpy2 reports its attempts on standard output, which belongs to our results.
        with contextlib.redirect_stdout(io.StringIO()), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            robjects = import_robjects()
            found = robjects.r("isTRUE(suppressMessages(requireNamespace('np', quietly = TRUE)))")
    except Exception as error:  # a missing or mismatched R raises many kinds
        return f"rpy2 cannot start R ({error})"
    return robjects if found[0] else "R's np package is not installed"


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
