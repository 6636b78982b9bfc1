"""Choosing a backend, checking its answer and reporting it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from momentlab.blocklength import r_np
from momentlab.blocklength.arch_check import arch_lengths
from momentlab.blocklength.native import MIN_LENGTH, native_lengths
from momentlab.core.arrays import Floats
from momentlab.core.errors import BackendError, InputError
from momentlab.core.inputs import as_columns, check_choice
from momentlab.core.results import plain
from momentlab.core.summary import Summary

BACKENDS = ("auto", "np", "native", "arch")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class BlockLengths:
    """Unrounded block lengths, one pair per column.

    Attributes
    ----------
    backend : str
        The backend that gave them: ``np``, ``native`` or ``arch``.
    nobs : int
        Length of each series.
    warnings : tuple of str
    """

    backend: str
    nobs: int
    warnings: tuple[str, ...] = ()
    _names: tuple[str, ...]
    _lengths: Floats

    @property
    def stationary(self) -> pd.Series:
        """The mean block length for the stationary bootstrap."""
        return self.to_frame()["stationary"]

    @property
    def circular(self) -> pd.Series:
        """The length for circular or overlapping blocks."""
        return self.to_frame()["circular"]

    def to_frame(self) -> pd.DataFrame:
        """One row per column of the data."""
        index = pd.Index(self._names, name="column")
        return pd.DataFrame(self._lengths, index, ["stationary", "circular"], copy=True)

    def to_dict(self) -> dict[str, Any]:
        """The result in JSON's types, as the command line prints it."""
        lengths = plain(self.to_frame().to_dict("index"))
        shared = {"backend": self.backend, "nobs": self.nobs, "warnings": list(self.warnings)}
        return {"lengths": lengths, **shared}

    def summary(self) -> Summary:
        """A summary to print, or to export with ``as_text``, ``as_html`` and ``as_latex``."""
        facts = (("Observations", self.nobs), ("Backend", self.backend))
        notes = tuple(f"Warning: {text}" for text in self.warnings)
        return Summary("Politis-White block lengths", facts, self.to_frame(), notes)

    def __repr__(self) -> str:
        return self.summary().as_text()


def checked_lengths(series: Floats, names: Sequence[str] | None = None) -> Floats:
    """Native lengths (samples, 2) of finite series (samples, n), or an error that says why not."""
    n = series.shape[1]
    if n < MIN_LENGTH:
        raise InputError(
            f"The block-length rule needs at least {MIN_LENGTH} observations, not {n}. "
            "Choose the block length yourself."
        )
    lengths = native_lengths(series)
    if (undefined := np.isnan(lengths[:, 0])).any():
        first = int(undefined.argmax())
        what = f"Sample {first}" if names is None else f"Column {names[first]!r}"
        raise InputError(f"{what} is constant, so it has no block length. Leave it out.")
    return lengths


def block_length(data: Any, *, backend: str = "auto") -> BlockLengths:
    r"""Estimate the block length that minimises the MSE of a long-run variance.

    The circular length is :math:`(3 G^2 n / 2 g^2)^{1/3}` and the stationary one
    :math:`(G^2 n / g^2)^{1/3}`, where :math:`g = \sum_k w_k R_k` and
    :math:`G = \sum_k w_k |k| R_k` sum the autocovariances :math:`R_k` under a flat-top window
    (Politis and White 2004; Patton, Politis and White 2009).

    Parameters
    ----------
    data : array_like, (n,) or (n, k)
        One series per column.
    backend : {"auto", "np", "native", "arch"}
        ``np`` calls R's ``np::b.star`` and fails unless the native code agrees. ``auto`` is
        ``np`` where that is installed, else ``native``. ``arch`` picks the window's bandwidth
        in its own way, so it can differ.
    """
    check_choice(backend, "backend", BACKENDS)
    values, names, _ = as_columns(data, "data", "x")
    series = values.T
    lengths = checked_lengths(series, names)
    if backend == "auto":
        backend = "native" if r_np.missing() else "np"
    if backend == "arch":
        lengths = arch_lengths(series)
    elif backend == "np":
        native, lengths = lengths, r_np.np_lengths(series)
        agree = np.isclose(lengths, native, rtol=1e-7, atol=1e-7).all(axis=1)
        if not agree.all():
            j = int(agree.argmin())
            raise BackendError(
                f"np::b.star gives {lengths[j]} for column {names[j]!r}, but the native code "
                f"gives {native[j]}. The native backend follows np 0.60-20."
            )
    return BlockLengths(backend=backend, nobs=len(values), _names=names, _lengths=lengths)
