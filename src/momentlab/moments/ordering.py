"""What ``block="auto"`` makes of the order of the rows."""

from typing import Any

import numpy as np
from scipy import special

from momentlab.blocklength.native import native_lengths
from momentlab.core.advice import option
from momentlab.core.arrays import Floats
from momentlab.core.errors import DataWarning, MomentlabWarning
from momentlab.core.frames import is_dated
from momentlab.moments.conditions import Conditions, column_means
from momentlab.moments.function import UserConditions, data_columns
from momentlab.moments.linear import LinearConditions
from momentlab.moments.rows import Blocks, Rows

# Below this many rows, dependence cannot be estimated.
_SHORTEST = 12
# Autocorrelations are searched up to a year of months, at this level for all of them together.
_LAGS, _LEVEL = 12, 0.01
# Blocks shorten until the series holds this many of them, end to end, for each moment.
_BLOCKS_PER_MOMENT = 5
# The degree of the curve that moments may follow along a sorted cross-section.
_DEGREE = 6


def automatic_rows(conditions: Conditions, g: Floats) -> tuple[Rows, list[MomentlabWarning]]:
    """Blocks for the moments ``g``, unless the rows cannot be a stationary series."""
    n, q = g.shape
    if n < _SHORTEST:
        notice = f"{n} rows are too few to estimate serial dependence, so none was allowed for."
        return Rows(n, "too few for blocks"), [
            DataWarning(f"{notice} {option('block', 1)} silences this.")
        ]
    dated = is_dated(conditions.labels)
    if not dated and (key := _sorted_outcome(conditions)):
        return _cross_section(n, key)
    deviations = g - column_means(g)
    deviations /= np.sqrt(column_means(deviations**2)) + 1e-300
    if not _autocorrelated(deviations):
        return Blocks(n, "no single lag stands out", 1), []
    doubts: list[MomentlabWarning] = []
    if conditions.complete is not None and (np.diff(np.flatnonzero(conditions.complete)) > 1).any():
        doubts.append(
            DataWarning(
                "The moments are autocorrelated, so the rows were taken as a time series, with "
                "those on either side of a dropped row as neighbours. Fill long gaps."
            )
        )
    if not dated and _trending(deviations) and (key := _sort_key(_columns(conditions))):
        # Sorting makes the moments a smooth function of the position, plus independent noise.
        if n >= 10 * _DEGREE and not _autocorrelated(_detrended(deviations)):
            return _cross_section(n, key)
        doubts.append(
            DataWarning(
                f"The rows are sorted by {key!r} and the moments drift along them. They were taken "
                "as a time series, which inflates standard errors. For a cross-section give "
                f"{option('block', 1)}."
            )
        )
    wanted = int(np.ceil(np.fmax(native_lengths(g.T)[:, 1], 2.0).max()))
    length = min(wanted, max(n // (_BLOCKS_PER_MOMENT * q), 2))
    reason = "Politis-White" if length == wanted else f"Politis-White's {wanted}, shortened"
    return Blocks(n, reason, length), doubts


def _cross_section(n: int, key: str) -> tuple[Rows, list[MomentlabWarning]]:
    notice = (
        f"The rows are sorted by {key!r}, so they were taken as an independent cross-section. "
        f"Give {option('block', 1)} to confirm that, or a longer block for a time series."
    )
    return Rows(n, f"sorted by {key}"), [DataWarning(notice)]


def _detrended(x: Floats) -> Floats:
    """What a polynomial in the position's normal score leaves: sorted tails are steep."""
    scores = special.ndtri((np.arange(len(x)) + 0.5) / len(x))
    basis = np.linalg.qr(np.polynomial.hermite_e.hermevander(scores, _DEGREE))[0]
    return np.asarray(x - basis @ (basis.T @ x))


def _autocorrelated(x: Floats) -> bool:
    """Bonferroni's test of standardised columns, which volatility does not mislead."""
    lags, squares = min(_LAGS, len(x) // 4), x**2
    critical = special.chdtri(1, _LEVEL / (lags * x.shape[1]))

    def lagged(series: Floats, lag: int) -> Floats:
        return np.asarray(np.einsum("tk,tk->k", series[lag:], series[:-lag]))

    return any(
        (lagged(x, lag) ** 2 > critical * lagged(squares, lag)).any() for lag in range(1, lags + 1)
    )


def _trending(x: Floats) -> bool:
    """Whether a standardised column's correlation with its position is far beyond chance."""
    position = np.linspace(-1, 1, len(x)) * np.sqrt(3 / len(x))
    return bool(np.abs(position @ x).max() > 5)


def _columns(conditions: Conditions) -> dict[str, Any]:
    if isinstance(conditions, LinearConditions):
        names = (*conditions.moment_names, *conditions.parameters.names, conditions.outcome)
        return dict(zip(names, [*conditions.z.T, *conditions.x.T, conditions.y], strict=True))
    assert isinstance(conditions, UserConditions)
    return data_columns(conditions.data)


def _sorted_outcome(conditions: Conditions) -> str | None:
    """An endogenous variable that the rows are sorted by, with no trend to explain it."""
    columns = _columns(conditions)
    if not isinstance(conditions, LinearConditions):
        return _sort_key(columns) if len(columns) == 1 else None
    if any(_is_monotone(columns.pop(name)) for name in conditions.moment_names):
        return None
    return _sort_key(columns)


def _sort_key(columns: dict[str, Any]) -> str | None:
    """The first column that is in order, other than one that counts time."""
    for name, column in columns.items():
        values = np.asarray(column)
        if values.dtype.kind in "fiub" and _is_monotone(values) and not _is_clock(values):
            return name
    return None


def _is_monotone(values: Floats) -> bool:
    rises, falls = (values[1:] > values[:-1]).any(), (values[1:] < values[:-1]).any()
    return bool(rises != falls)


def _is_clock(values: Floats) -> bool:
    """Even steps at even intervals, as the year has in quarterly data."""
    steps = np.diff(values.astype(float))
    moves = np.flatnonzero(steps)
    return (
        len(moves) > 2
        and np.ptp(np.diff(moves)) == 0
        and np.allclose(steps[moves], steps[moves[0]])
    )
