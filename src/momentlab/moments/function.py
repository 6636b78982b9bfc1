"""Moment conditions that the user writes."""

import copy
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from momentlab.core.arrays import Flags, Floats, Ints
from momentlab.core.errors import IdentificationError, InputError
from momentlab.core.inputs import as_floats, by_name, copy_of
from momentlab.core.named import NamedVector
from momentlab.core.parameters import Parameters
from momentlab.moments.conditions import Conditions
from momentlab.numerics.algebra import column_means
from momentlab.numerics.derivatives import partial
from momentlab.sample.frames import as_pandas
from momentlab.sample.missing import place
from momentlab.sample.sample import Sample

Function = Callable[[Any, Any], Any]


class UserConditions(Conditions):
    """``moments(params, data)``, with central differences unless a Jacobian is given.

    Attributes
    ----------
    size, index
        The number of rows that the function returns, and their labels if they have any.
    incomplete : (size,)
        The rows whose moments are NaN because the data lack a value.
    """

    def __init__(
        self, moments: Function, data: Any, parameters: Parameters, jacobian: Function | None
    ) -> None:
        if not callable(moments) or not (jacobian is None or callable(jacobian)):
            raise InputError("moments and jacobian must be functions of (params, data).")
        # Results evaluate the moments again later, when the caller may have changed the data.
        self.parameters, self.data = parameters, copy_of(data)
        self._moments, self._jacobian = moments, jacobian
        self._jacobian_by_row = False
        self._weights: Floats | None = None
        self._read_start()
        if jacobian is not None:
            self._check_jacobian()

    def on(self, sample: Sample) -> "UserConditions":
        conditions = copy.copy(self)
        conditions._use(sample.positions)
        if sample.shares is not None:
            conditions._weights = sample.n * sample.shares
            # A Jacobian of the plain means is not that of the weighted ones.
            conditions._jacobian = self._jacobian if self._jacobian_by_row else None
        return conditions

    def _use(self, positions: Ints) -> None:
        self._positions, self.n = positions, len(positions)
        self._all = np.array_equal(positions, np.arange(self.size))

    def values(self, theta: Floats) -> Floats:
        shape = self.n, len(self.moment_names)
        return self._evaluate(self._moments, "moments", theta, shape)

    def slopes(self, theta: Floats) -> Iterator[Floats]:
        if self._jacobian is not None and self._jacobian_by_row:
            shape = self.n, len(self.moment_names), len(theta)
            return iter(np.moveaxis(self._evaluate(self._jacobian, "jacobian", theta, shape), 2, 0))
        bounds = self.parameters.bounds
        return (partial(self.values, theta, j, bounds)[0] for j in range(len(theta)))

    def jacobian(self, theta: Floats, weights: Floats | None = None) -> Floats:
        if self._jacobian is None or self._jacobian_by_row or weights is not None:
            return super().jacobian(theta, weights)
        shape = len(self.moment_names), len(theta)
        return self._evaluate(self._jacobian, "jacobian", theta, shape)

    def require_smooth(self, theta: Floats) -> None:
        """Name the parameters in which the moments jump near ``theta``."""
        g = self.values(theta)
        with np.errstate(all="ignore"):
            rough = [
                name for j, name in enumerate(self.parameters.names) if self._jumps(theta, g, j)
            ]
        if rough:
            raise InputError(
                f"The moments are not smooth in {', '.join(rough)}, so derivatives cannot guide "
                "the search or give standard errors. Replace each indicator by a logistic curve."
            )

    def _jumps(self, theta: Floats, g: Floats, j: int) -> bool:
        """Halve a step around its largest change in one entry: only a jump does not shrink."""
        size = column_means(np.abs(g)) + 1e-300
        lower, upper = self.parameters.bounds
        inwards = 1.0 if upper[j] - theta[j] >= theta[j] - lower[j] else -1.0
        axis = inwards * (abs(theta[j]) or 1.0) * np.eye(len(theta))[j]
        for high in 10.0 ** np.arange(-2, 4):
            moved = self.values(theta + high * axis)
            if not (changes := np.abs(moved - g) / size).max() < 0.1:
                break
        entry = np.unravel_index(changes.argmax(), changes.shape)
        low, at_low, at_high = 0.0, g[entry], moved[entry]
        whole = abs(at_high - at_low)
        for _ in range(30):
            middle = (low + high) / 2
            at_middle = self.values(theta + middle * axis)[entry]
            if abs(at_middle - at_low) > abs(at_high - at_middle):
                high, at_high = middle, at_middle
            else:
                low, at_low = middle, at_middle
            if not abs(at_high - at_low) > max(0.3 * whole, 1e-3 * size[entry[1]]):
                return False
        # A jump in every row at once is a penalty for leaving the model's domain.
        jump = np.abs(self.values(theta + high * axis) - self.values(theta + low * axis)) / size
        return bool((jump[:, entry[1]] > 1e-3).mean() < 0.9)

    def _call(self, function: Function, what: str, theta: Floats) -> Any:
        params = NamedVector.of(theta, self.parameters.names)
        try:
            with np.errstate(all="ignore"):
                return as_pandas(function(params, self.data))
        except Exception as error:
            error.add_note(f"This was raised by {what}(params, data) at {self.describe(theta)}.")
            raise

    def _evaluate(
        self, function: Function, what: str, theta: Floats, shape: tuple[int, ...]
    ) -> Floats:
        """NaN beyond the bounds, and where the function fails as NumPy would with NaN."""
        lower, upper = self.parameters.bounds
        if not all((lower <= theta) & (theta <= upper)):
            return np.full(shape, np.nan)
        try:
            returned = self._call(function, what, theta)
        except (ArithmeticError, ValueError) as error:
            numerical = isinstance(error, ArithmeticError | np.linalg.LinAlgError)
            if not (numerical or str(error).startswith(("math domain", "expected a "))):
                raise
            return np.full(shape, np.nan)
        if what == "jacobian" and isinstance(returned, pd.DataFrame) and len(shape) == 2:
            returned = by_name(returned, self.moment_names, what, self.parameters.names)
        values = self._rows_in_use(as_floats(returned, f"What {what} returns"))
        if values.shape != shape and _without_ones(values.shape) != _without_ones(shape):
            raise InputError(
                f"{what} returned shape {values.shape} at {self.describe(theta)}, but {shape} at "
                "the start. Keep the same rows and moments for all parameters."
            )
        if self._weights is not None:
            return (values.reshape(shape).T * self._weights).T
        # The function may write to the same array next time.
        return values.reshape(shape).copy()

    def _rows_in_use(self, values: Floats) -> Floats:
        return values if self._all or values.shape[:1] != (self.size,) else values[self._positions]

    def _read_start(self) -> None:
        """Learn the shape and the names from the value at the start, and check it."""
        start, p = self.parameters.start, len(self.parameters.names)
        returned = self._call(self._moments, "moments", start)
        if returned is None:
            raise InputError("moments returned None. It must return an array of shape (n, q).")
        values = np.array(as_floats(returned, "What moments returns"))
        rows = max(map(len, data_columns(self.data).values()), default=0)
        self.size, q = _checked_shape(values.shape, rows)
        values = values.reshape(self.size, q)
        names = returned.columns if isinstance(returned, pd.DataFrame) else range(q)
        self.moment_names = tuple(
            name if isinstance(name, str) else f"moment{j + 1}" for j, name in enumerate(names)
        )
        labelled = (x.index for x in (returned, as_pandas(self.data)) if hasattr(x, "iloc"))
        self.index = next((index for index in labelled if len(index) == self.size), None)
        self.incomplete = _rows_without_data(values, self.data)
        self._use(np.flatnonzero(~self.incomplete))
        values = values[self._positions]
        self._require_finite(values)
        if not np.allclose(values, self.values(start), rtol=1e-10, atol=0):
            raise InputError(
                "moments gave different values when called twice at the start. Draw any random "
                "numbers once and pass them in data, and do not change data inside the function."
            )
        if q < p:
            raise IdentificationError(
                f"{q} moment(s) cannot determine {p} parameters "
                f"({', '.join(self.parameters.names)}). Add moments, or fix some parameters."
            )

    def _require_finite(self, values: Floats) -> None:
        bad = ~np.isfinite(values)
        if not bad.any():
            return
        row, column = np.argwhere(bad)[0]
        what = "NaN" if np.isnan(values[row, column]) else "infinite"
        where = place(self._positions[row], self.index)
        raise InputError(
            f"The moment {self.moment_names[column]!r} is {what} at the start "
            f"({self.describe(self.parameters.start)}) in {bad[:, column].sum()} of {self.n} rows, "
            f"first at {where}. Drop rows with missing data, or start where it is defined."
        )

    def _check_jacobian(self) -> None:
        """Learn which shape it has, and compare it with central differences."""
        assert self._jacobian is not None
        start, q = self.parameters.start, len(self.moment_names)
        given = as_floats(self._call(self._jacobian, "jacobian", start), "What jacobian returns")
        given, of_mean = self._rows_in_use(given), (q, len(start))
        if _without_ones(given.shape) not in map(_without_ones, (of_mean, (self.n, *of_mean))):
            raise InputError(
                f"jacobian must return shape {(self.n, *of_mean)}, a matrix for each row, or "
                f"{of_mean}, their mean, not {given.shape}."
            )
        self._jacobian_by_row = given.size > q * len(start)
        mean = self.jacobian(start)
        size = column_means(np.abs(self.values(start)))
        for j, name in enumerate(self.parameters.names):
            slope, step = partial(self.values, start, j, self.parameters.bounds)
            numerical = column_means(slope)
            allowed = 0.02 * column_means(np.abs(slope)) + 1e-9 * (size + 1e-6 * size.max()) / step
            wrong = ~(np.abs(mean[:, j] - numerical) <= allowed) & np.isfinite(numerical)
            if wrong.any():
                k = int(wrong.argmax())
                raise InputError(
                    f"jacobian is not the derivative of moments: for {self.moment_names[k]!r} in "
                    f"{name} its mean at the start is {mean[k, j]:.6g}, but finite differences "
                    f"give {numerical[k]:.6g}. Correct it, or leave it out."
                )


def data_columns(data: Any) -> dict[str, Any]:
    """The vectors in a frame, an array, or a mapping or tuple of those, by a name for each."""
    data = as_pandas(data)
    if isinstance(data, pd.DataFrame):
        return {str(name): column for name, column in data.items()}
    if isinstance(data, np.ndarray | pd.Series) and data.ndim == 1:
        return {str(getattr(data, "name", None) or "data"): data}
    if isinstance(data, np.ndarray) and data.ndim == 2 and len(data) > data.shape[1]:
        return {f"column {j}": column for j, column in enumerate(data.T)}
    if isinstance(data, Mapping):
        parts = {str(key): part for key, part in data.items()}
    elif isinstance(data, tuple | list) and len(data) < 100:
        parts = {f"data[{j}]": part for j, part in enumerate(data)}
    else:
        return {}
    return {
        key if np.ndim(part) == 1 else f"{name} of {key}": column
        for key, part in parts.items()
        if hasattr(part, "shape")
        for name, column in data_columns(part).items()
    }


def _rows_without_data(values: Floats, data: Any) -> Flags:
    """The rows whose moments are NaN, if they are just those that some columns lack."""
    lost, data = np.asarray(np.isnan(values).any(axis=1)), as_pandas(data)
    none = np.zeros_like(lost)
    if not (lost.any() and hasattr(data, "iloc") and len(data) == len(lost)):
        return none
    missing = pd.DataFrame(data).isna().to_numpy()
    # A column that is missing where the moments exist is not among those that they use.
    explained = missing[:, ~missing[~lost].any(axis=0)].any(axis=1)
    return lost if (explained == lost).all() and (~lost).sum() > values.shape[1] else none


def _without_ones(shape: tuple[int, ...]) -> tuple[int, ...]:
    return tuple(size for size in shape if size != 1)


def _checked_shape(shape: tuple[int, ...], rows_of_data: int) -> tuple[int, int]:
    """n and q, or an error that guesses at the mistake."""
    n, q = (*shape, 1, 1)[:2]
    if len(shape) > 2 or q == 0:
        advice = "Stack the moments as columns, with np.column_stack."
    elif len(shape) == 2 and 1 < q >= n and (n != rows_of_data or q == rows_of_data):
        advice = "If the moments are in rows, transpose it, or use np.column_stack."
    elif len(shape) < 2 and (n < 3 or n < min(rows_of_data / 10, 30)):
        advice = "Return the moments of each observation, and not their means."
    elif n <= q:
        advice = "There must be more observations than moments."
    else:
        return n, q
    raise InputError(
        f"moments returned shape {shape}, but must return (n, q): a row for each observation "
        f"and a column for each moment. {advice}"
    )
