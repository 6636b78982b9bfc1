"""A user's block lengths: choosing a backend, checking its answer and reporting it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, get_args

import numpy as np
import pandas as pd

from momentlab.blocklength import r_np
from momentlab.blocklength.arch_check import arch_lengths
from momentlab.blocklength.native import MIN_LENGTH, native_lengths
from momentlab.core.arrays import Floats
from momentlab.core.errors import BackendError, InputError, announce
from momentlab.core.frozen import Frozen
from momentlab.core.inputs import check_choice
from momentlab.core.references import paragraph
from momentlab.core.results import plain
from momentlab.core.summary import Summary
from momentlab.sample.missing import read_series

Backend = Literal["auto", "np", "native", "arch"]
BACKENDS = get_args(Backend)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class BlockLengths(Frozen):
    """Unrounded block lengths, one pair per column.

    Attributes
    ----------
    backend : str
        The backend that gave them: ``np``, ``native`` or ``arch``.
    nobs : int
        Length of each series, after any trimming.
    warnings : tuple of str
        The text of each warning that was issued.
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
        """The lengths as a table.

        Returns
        -------
        pandas.DataFrame
            A row per column of the data, with columns ``stationary`` and ``circular``.
        """
        index = pd.Index(self._names, name="column")
        return pd.DataFrame(self._lengths, index, ["stationary", "circular"], copy=True)

    def to_dict(self) -> dict[str, Any]:
        """The result in JSON's types, as the command line prints it.

        Returns
        -------
        dict
            ``lengths`` by column, ``backend``, ``nobs`` and ``warnings``.
        """
        lengths = plain(self.to_frame().to_dict("index"))
        shared = {"backend": self.backend, "nobs": self.nobs, "warnings": list(self.warnings)}
        return {"lengths": lengths, **shared}

    def summary(self) -> Summary:
        """The lengths with the number of observations, the backend and any warnings.

        Returns
        -------
        Summary
            To print, or to export with ``as_text``, ``as_html`` and ``as_latex``.
        """
        facts = (("Observations", self.nobs), ("Backend", self.backend))
        notes = tuple(f"Warning: {text}" for text in self.warnings)
        return Summary("Politis-White block lengths", facts, self.to_frame(), notes)

    def explain(self) -> str:
        """A paragraph for a paper: what was computed, and the references.

        Returns
        -------
        str
        """
        code = {"np": "R's np::b.star", "arch": "the Python package arch"}
        lengths = ", ".join(f"{length:.3g} for {name}" for name, length in self.circular.items())
        sentences = [
            f"Block lengths were chosen from {self.nobs} observations by the rule of Politis and "
            "White (2004), as corrected by Patton, Politis and White (2009), with "
            f"{code.get(self.backend, 'the tuning constants of np::b.star')}.",
            f"The length of circular or overlapping blocks is {lengths}.",
        ]
        return paragraph([*sentences, *(f"Warning: {text}" for text in self.warnings)])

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


def block_length(data: Any, *, backend: Backend = "auto") -> BlockLengths:
    """Choose how many consecutive observations go into a block of a time series.

    The length minimises the mean squared error of the block estimate of the long-run variance
    (Politis and White 2004; Patton, Politis and White 2009). With autocovariances ``R_k`` and a
    flat-top window ``w_k``, let ``g = sum w_k R_k`` and ``G = sum w_k |k| R_k``. The stationary
    length is ``(n G^2 / g^2)^(1/3)``, and the circular one is ``1.5^(1/3)`` times that. Both are
    at most ``ceil(min(3 sqrt(n), n / 3))``.

    Parameters
    ----------
    data : array_like, (n,) or (n, k)
        One series per column, in time order: an array, or a pandas or polars frame or series.
        Rows with missing values at either end are trimmed from every column, with a warning. An
        index of dates that is out of order or has gaps gets a warning too.
    backend : {"auto", "np", "native", "arch"}
        ``np`` calls R's ``np::b.star`` and fails unless the native code agrees. ``auto`` is
        ``np`` where that is installed, else ``native``. ``arch`` picks the window's bandwidth
        in its own way, so it can differ.

    Returns
    -------
    BlockLengths
        The unrounded ``stationary`` and ``circular`` length of each column.

    Raises
    ------
    InputError
        If a series is constant, has fewer than 9 observations, or has a missing value inside.
    BackendError
        If ``backend="np"`` and R's np cannot be run.

    Examples
    --------
    >>> from statsmodels.datasets import macrodata
    >>> import momentlab as ml
    >>> macro = macrodata.load_pandas().data
    >>> ml.block_length(macro[["infl", "unemp"]], backend="native").circular.round(1).to_dict()
    {'infl': 22.3, 'unemp': 20.8}
    """
    check_choice(backend, "backend", BACKENDS)
    (values, names, _), notices = read_series(data)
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
    return BlockLengths(
        backend=backend,
        nobs=len(values),
        warnings=announce(notices),
        _names=names,
        _lengths=lengths,
    )
