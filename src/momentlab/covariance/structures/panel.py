"""Ready-made structures for panels: a row per unit and a column per period."""

import copy
from collections.abc import Collection, Iterator, Sequence
from typing import Literal, Self

import numpy as np
import pandas as pd

from momentlab.core.arrays import Flags, Floats
from momentlab.core.errors import InputError
from momentlab.core.inputs import by_name, check_choice, check_flags, check_integer
from momentlab.covariance.structures.structure import (
    MAX_VARIABLES,
    Expansion,
    Structure,
    negative_variances,
)
from momentlab.numerics.algebra import block_diagonal, diagonal, invert
from momentlab.sample.periods import label

Loadings = Literal["permanent", "transitory", "both"]

# The autocovariances solve a system with a row for every period that the panel spans.
_MAX_SPAN = 1000


class PermanentTransitory(Structure):
    """A permanent component plus a stationary ARMA one, with exact derivatives.

    ``y_it = mu_t + p_t (a_i + w_it) + l_t v_it``, where ``a_i`` has variance ``sigma2_effect``,
    the optional random walk ``w_it`` is zero in the first period and has steps of variance
    ``sigma2_walk``, and ``v_t = ar.L1 v_{t-1} + ... + e_t + ma.L1 e_{t-1} + ...`` has
    innovations of variance ``sigma2``. With time counted from the first period,
    ``Sigma_ts = p_t p_s (sigma2_effect + sigma2_walk min(t, s)) + l_t l_s gamma(|t - s|)``.

    Parameters
    ----------
    periods : int, optional
        The number of columns of the data, which are in time order. By default, as many as it has.
    ar, ma : int
        Orders of the transitory component. The invertible MA form is reported.
    random_walk : bool
        Let the permanent component accumulate shocks.
    times : sequence of int, optional
        The time of each column, in steps of the process. By default the times are read from the
        columns' names, such as ``wage1995``, and failing that they are consecutive. A Series
        is matched with the columns by its labels, unless those are row numbers.
    loadings : {"permanent", "transitory", "both"}, optional
        Estimate ``p_t``, ``l_t`` or both, as ``permanent.NAME`` and ``transitory.NAME`` for each
        column after the first. Those not estimated are 1.

    Examples
    --------
    >>> from momentlab import PermanentTransitory
    >>> PermanentTransitory(ar=1, times=[1995, 1996, 1999], loadings="permanent").names
    ('sigma2_effect', 'ar.L1', 'sigma2', 'permanent.1996', 'permanent.1999')
    """

    def __init__(
        self,
        periods: int | None = None,
        *,
        ar: int = 0,
        ma: int = 0,
        random_walk: bool = False,
        times: Sequence[int] | None = None,
        loadings: Loadings | None = None,
    ) -> None:
        check_flags(random_walk=random_walk)
        if loadings is not None:
            check_choice(loadings, "loadings", ("permanent", "transitory", "both"))
        self._ar, self._ma = check_integer(ar, "ar", 0), check_integer(ma, "ma", 0)
        self._first = 1 + bool(random_walk)
        self._loaded = [part for part in ("permanent", "transitory") if loadings in (part, "both")]
        self.times = None if times is None else _check_times(times, periods)
        self._time_labels = times.index.copy() if isinstance(times, pd.Series) else None
        if self.times is not None:
            self._lay_out(self.times, [str(time) for time in self.times])
        elif periods is not None:
            steps = range(check_integer(periods, "periods", 2, MAX_VARIABLES))
            self._lay_out(steps, [f"x{j + 1}" for j in steps])
        else:
            super().__init__(0, ())

    @property
    def dynamic(self) -> bool:
        """Whether the distance between periods matters."""
        return bool(self._ar or self._ma or self._first > 1)

    def inferred_times(self) -> tuple[int, ...] | None:
        """Each period's time from the first, if that matters and the user did not give it."""
        return self._steps if self.dynamic and self.times is None else None

    def dated(self, times: Sequence[int], columns: Sequence[str]) -> Self:
        """The structure for columns of these names and times. Times given before stand."""
        check_integer(len(columns), "The number of periods", 2, MAX_VARIABLES)
        other = copy.copy(self)
        other._lay_out(self._given_times(columns) or times, columns)
        return other

    def _given_times(self, columns: Sequence[str]) -> Sequence[int] | None:
        """The user's times, in the order of the columns."""
        if self._time_labels is None:
            return self.times
        labels = [label(key) for key in self._time_labels]
        if self._time_labels.dtype.kind in "iu" and sorted(labels) != sorted(columns):
            # Row numbers, as data["year"].drop_duplicates() has.
            return self.times
        return tuple(by_name(pd.Series(self.times, labels), columns, "times").tolist())

    def _lay_out(self, times: Sequence[int], columns: Sequence[str]) -> None:
        if (span := max(times) - min(times)) > _MAX_SPAN and self.dynamic:
            raise InputError(
                f"The panel's times span {span} steps, and the limit is {_MAX_SPAN}. Give times "
                "in a coarser unit."
            )
        time = np.array(times) - min(times) if self.dynamic else np.arange(len(times))
        check_integer(self._ar, "ar", 0, len(time) - 1)
        check_integer(self._ma, "ma", 0, len(time) - 1)
        shapes = [np.ones((len(time), len(time))), np.minimum.outer(time, time)]
        self._shapes = np.array(shapes[: self._first])
        self._steps = tuple(time.tolist())
        self._lags = np.abs(time[:, None] - time)
        names = ["sigma2_effect", "sigma2_walk"][: self._first]
        names += [f"ar.L{j + 1}" for j in range(self._ar)]
        names += [f"ma.L{j + 1}" for j in range(self._ma)] + ["sigma2"]
        self._last = len(names) - 1
        self._columns = tuple(columns)
        self._name_loadings(names, {part: list(range(1, len(time))) for part in self._loaded})

    def _name_loadings(self, others: Sequence[str], periods: dict[str, list[int]]) -> None:
        """Give each loaded part a free loading in these ``periods``, after the other parameters."""
        self._periods = periods
        loadings = [f"{part}.{self._columns[t]}" for part in periods for t in periods[part]]
        super().__init__(len(self._columns), (*others, *loadings))

    @property
    def loading_names(self) -> tuple[str, ...]:
        """The names of the free loadings."""
        return self.names[self._last + 1 :]

    def seen_in(self, present: Flags, shared: Collection[str]) -> Self:
        """The structure of a cohort that has only the ``present`` periods.

        It has no loadings for the others. If it lacks the first period, its loadings are 1 in its
        own first one, unless a parameter ``shared`` with other cohorts gives them their scale.
        """
        variances = {"permanent": self.names[: self._first], "transitory": ("sigma2",)}
        periods = {}
        for part in self._loaded:
            own = [t for t in self._periods[part] if present[t]]
            scales = [*variances[part], *(f"{part}.{self._columns[t]}" for t in own)]
            periods[part] = own if present[0] or set(scales) & set(shared) else own[1:]
        other = copy.copy(self)
        other._name_loadings(self.names[: self._last + 1], periods)
        return other

    def description(self) -> str:
        permanent = "a permanent effect" + ", a random walk" * (self._first > 1)
        process = "uncorrelated"
        if self._ar and self._ma:
            process = f"ARMA({self._ar}, {self._ma})"
        elif self._ar or self._ma:
            process = f"AR({self._ar})" if self._ar else f"MA({self._ma})"
        parts = f"{permanent} and an {process} transitory component"
        if self._loaded:
            parts += f", with {' and '.join(self._loaded)} loadings by period"
        return f"an error components model ({parts})"

    def _coefficients(self, theta: Floats) -> tuple[Floats, Floats]:
        split = self._first + self._ar
        return theta[:, self._first : split], theta[:, split : self._last]

    def expand(self, theta: Floats) -> Expansion:
        parts = {"permanent": self._permanent(theta), "transitory": self._transitory(theta)}
        places = {
            "permanent": np.r_[: self._first],
            "transitory": np.r_[self._first : self._last + 1],
        }
        end = self._last + 1
        for part, periods in self._periods.items():
            own, end = end + np.arange(len(periods)), end + len(periods)
            parts[part] = _load(parts[part], theta[:, own], periods)
            places[part] = np.r_[places[part], own]
        first, second = parts.values()
        order = np.argsort(np.concatenate(list(places.values())))

        def curvature(weight: Floats) -> Floats:
            blocks = [part.curvature(weight) for part in parts.values()]
            whole = block_diagonal([block.reshape(-1, *block.shape[2:]) for block in blocks])
            return whole[:, order[:, None], order].reshape(*weight.shape[:2], *whole.shape[1:])

        jacobian = np.concatenate([first.jacobian, second.jacobian], axis=1).take(order, axis=1)
        return Expansion(first.sigma + second.sigma, jacobian, curvature)

    def _permanent(self, theta: Floats) -> Expansion:
        count = self._first
        jacobian = np.broadcast_to(self._shapes, (len(theta), *self._shapes.shape))
        sigma = (theta[:, :count, None, None] * jacobian).sum(axis=1)
        return Expansion(sigma, jacobian, lambda w: np.zeros((*w.shape[:2], count, count)))

    def _transitory(self, theta: Floats) -> Expansion:
        sigma2, span = theta[:, self._last], self._lags.max() + 1
        gamma, slope, second = _arma(*self._coefficients(theta), span)
        by_lag = np.concatenate([sigma2[:, None, None] * slope, gamma[:, None]], axis=1)
        jacobian = by_lag.take(self._lags, axis=-1)

        def curvature(weight: Floats) -> Floats:
            bands = self._lags.reshape(-1, 1) == np.arange(span)
            summed = weight.reshape(*weight.shape[:2], -1) @ bands
            out = np.zeros((*weight.shape[:2], by_lag.shape[1], by_lag.shape[1]))
            out[..., :-1, :-1] = np.einsum("s,srh,sjkh->srjk", sigma2, summed, second)
            out[..., :-1, -1] = out[..., -1, :-1] = summed @ slope.mT
            return out

        return Expansion(sigma2[:, None, None] * jacobian[:, -1], jacobian, curvature)

    def starts(self, cov: Floats) -> Iterator[Floats]:
        variance, span = diagonal(cov).mean(axis=1), self._lags.max() + 1
        # Choose AR coefficients that give correlations of 0.4 and 0.85 at the typical gap.
        gap = np.median(np.diff(np.sort(self._lags[0]))) or 1
        for persistence in (0.4 ** (1 / gap), 0.85 ** (1 / gap), -0.3) if self._ar else (0.0,):
            theta = np.zeros((len(cov), len(self.names)))
            theta[:, : self._first] = variance[:, None] / [3, 3 * span][: self._first]
            if self._ar:
                theta[:, self._first] = persistence
            theta[:, self._last] = variance * (1 - persistence**2) / 2
            theta[:, self._last + 1 :] = 1.0
            yield theta

    def faults(self, theta: Floats) -> dict[str, Flags]:
        variances = [*range(self._first), self._last]
        faults = negative_variances([self.names[j] for j in variances], theta[:, variances])
        explosive = (np.abs(_inverse_roots(self._coefficients(theta)[0])) >= 1).any(axis=1)
        if explosive.any():
            faults["the autoregression is not stationary"] = explosive
        return faults

    def canonical(self, theta: Floats) -> Floats:
        theta = theta.copy()
        ma = self._coefficients(theta)[1]
        roots = _inverse_roots(-ma)
        outside = np.abs(roots) > 1
        for s in np.flatnonzero(outside.any(axis=1)):
            theta[s, self._last] *= np.prod(np.abs(roots[s, outside[s]]) ** 2)
            roots[s, outside[s]] = 1 / roots[s, outside[s]]
            ma[s] = np.poly(roots[s])[1:].real
        return theta


class RandomEffects(PermanentTransitory):
    """The one-way error components model, ``Sigma = sigma2_effect 1 1' + sigma2 I``.

    Parameters
    ----------
    periods : int, optional
        The number of columns of the data. By default, as many as it has.
    loadings : {"permanent", "transitory", "both"}, optional
        As for `PermanentTransitory`.
    """

    def __init__(self, periods: int | None = None, *, loadings: Loadings | None = None) -> None:
        super().__init__(periods, loadings=loadings)


def _check_times(times: Sequence[int], periods: int | None) -> tuple[int, ...]:
    checked = tuple(
        check_integer(time, "Each of the times", -(2**40)) for time in np.ravel(times).tolist()
    )
    if len(set(checked)) < max(len(checked), 2) or periods not in (None, len(checked)):
        raise InputError(
            f"times must hold a different time for each of the {periods or 'two or more'} "
            f"periods, not {list(checked)}."
        )
    return checked


def _load(part: Expansion, free: Floats, periods: list[int]) -> Expansion:
    """``Sigma_ts l_t l_s``, where l is 1 but in ``periods``. Those are the last parameters."""
    loadings = np.ones((len(free), part.sigma.shape[-1]))
    loadings[:, periods] = free
    outer = loadings[:, :, None] * loadings[:, None, :]
    # Loading t moves row and column t.
    half = np.eye(loadings.shape[-1])[periods, :, None] * (part.sigma * loadings[:, None])[:, None]
    jacobian = np.concatenate([part.jacobian * outer[:, None], half + half.mT], axis=1)

    def curvature(weight: Floats) -> Floats:
        own = part.curvature(weight * outer[:, None])
        mixed = 2 * np.einsum("srab,sjab,sb->srja", weight, part.jacobian, loadings)[..., periods]
        both = 2 * (weight * part.sigma[:, None])[..., periods, :][..., periods]
        return np.block([[own, mixed], [mixed.mT, both]])

    return Expansion(part.sigma * outer, jacobian, curvature)


def _inverse_roots(coefficients: Floats) -> np.ndarray:
    """Inverse roots of ``1 - c_1 L - ... - c_r L^r``."""
    samples, order = coefficients.shape
    companion = np.tile(np.eye(order, k=-1), (samples, 1, 1))
    companion[:, :1] = np.nan_to_num(coefficients)[:, None]
    return np.linalg.eigvals(companion)


def _autoregression(ar: Floats, count: int) -> tuple[Floats, Floats, Floats]:
    """``count`` autocovariances for unit innovations, with first and second derivatives.

    The Yule-Walker equations ``(I - sum(ar_i M_i)) c = e_0``, where ``(M_i c)_h = c_|h-i|``, are
    linear in the coefficients, so each derivative solves the same system.
    """
    lagged = np.abs(np.arange(count) - np.arange(1, ar.shape[1] + 1)[:, None])
    inverse = invert(np.eye(count) - np.einsum("si,ihg->shg", ar, np.eye(count)[lagged]))
    c = inverse[:, :, 0]
    first = c[:, lagged] @ inverse.mT
    second = first[:, :, lagged] @ inverse.mT[:, None]
    return c, first, second + second.swapaxes(1, 2)


def _arma(ar: Floats, ma: Floats, periods: int) -> tuple[Floats, Floats, Floats]:
    """The same for ``gamma_h = sum_ab ma_a ma_b c_|h+a-b|``, in the order (ar, ma)."""
    order = np.arange(ma.shape[1] + 1)
    lags = np.abs(order[:, None, None] - order[:, None] + np.arange(periods))
    # Symmetric in a and b, so that the derivative in ma_a is twice a partial sum.
    c, first, second = (
        (part[..., lags] + part[..., lags.swapaxes(0, 1)]) / 2
        for part in _autoregression(ar, periods + ma.shape[1])
    )
    weights = np.concatenate([np.ones((len(ma), 1)), ma], axis=1)

    def once(part: Floats) -> Floats:
        return np.einsum("s...ah,sa->s...h", part, weights)

    mixed = 2 * once(first)[:, :, 1:]
    slope = np.concatenate([once(once(first)), 2 * once(c)[:, 1:]], axis=1)
    top = np.concatenate([once(once(second)), mixed], axis=2)
    bottom = np.concatenate([mixed.swapaxes(1, 2), 2 * c[:, 1:, 1:]], axis=2)
    return once(once(c)), slope, np.concatenate([top, bottom], axis=1)
