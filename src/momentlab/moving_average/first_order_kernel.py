"""The criteria of an MA(1) of one series, and their global minimum over [-1, 1].

`profile` evaluates a criterion on a grid, and `descend` refines each local minimum of that grid by
Brent's method. Both take the fields of a `KernelCriterion`, in order. Equation numbers are those of
Ghysels, Khalaf and Vodounou (1994).

The replication's tables come from here. Reordering the arithmetic changes their last digits.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from momentlab.core.arrays import Floats
from momentlab.numerics.compiled import BOOL, INT, kernel, lanes, reads, writes

# The kinds of criterion.
ALS, WALD, SCORE, LIKELIHOOD = range(4)

_GOLDEN_SECTION = (3 - math.sqrt(5)) / 2
_TOLERANCE = 1e-7
# Up to this many paths, their regressions are solved one at a time: see `_regress_all_paths`.
_FEW_PATHS = 3


class KernelCriterion(NamedTuple):
    """One kind of criterion, for each of n samples. Build it with `of`.

    Attributes
    ----------
    kind : {ALS, WALD, SCORE, LIKELIHOOD}
    slopes : (n, p)
        ALS, WALD and SCORE: the slopes of the sample's autoregression.
    weight : (n, p, p)
        ALS, WALD and SCORE: the weight matrix.
    shock_products : (n, p + 2, p + 2, paths)
        WALD: the mean products of the lags of each simulated path's shocks.
    score_terms : (n, 3, p + 1)
        SCORE: row j has the coefficients of ``theta^j``. Column 0 is the variance ratio by which
        the scores are divided, and the others are the p scores.
    series : (n, T)
        LIKELIHOOD: the data.
    unknown_mean, unknown_variance : bool
        LIKELIHOOD: whether each is concentrated out. Otherwise they are zero and one.
    restricted : bool
        LIKELIHOOD: whether it is the restricted likelihood (REML).
    """

    kind: int
    slopes: Floats
    weight: Floats
    shock_products: Floats
    score_terms: Floats
    series: Floats
    unknown_mean: bool
    unknown_variance: bool
    restricted: bool

    @classmethod
    def of(cls, kind: int, n: int, **fields: Any) -> "KernelCriterion":
        """Fields that this kind does not use are left empty: compiled code cannot take None."""
        empty = cls(
            kind,
            slopes=np.empty((n, 0)),
            weight=np.empty((n, 0, 0)),
            shock_products=np.empty((n, 0, 0, 0)),
            score_terms=np.empty((n, 0, 0)),
            series=np.empty((n, 0)),
            unknown_mean=False,
            unknown_variance=False,
            restricted=False,
        )
        return empty._replace(**fields)


_CRITERION_TYPES = (INT, reads(2), reads(3), reads(4), reads(3), reads(2), BOOL, BOOL, BOOL)


# The likelihood


@kernel()
def _deviance(
    theta: float, series: Floats, unknown_mean: bool, unknown_variance: bool, restricted: bool
) -> float:
    """Minus twice the log-likelihood per date, up to a constant, by the innovations algorithm.

    The covariance of the first t values has determinant ``1 + theta^2 + ... + theta^2t``. The
    prediction errors are carried multiplied by that determinant, so that their recursion has no
    division. A series of ones is filtered alongside, for the generalised least-squares mean.
    """
    # Plain Python is much faster with its own floats than with NumPy's.
    length, theta = len(series), float(theta)
    determinant, theta_squared = 1.0, theta * theta
    error = error_of_ones = 0.0
    # x' V^-1 x, x' V^-1 1 and 1' V^-1 1, where V is the covariance of the series x.
    x_x = x_ones = ones_ones = 0.0
    for t in range(length):
        error = determinant * float(series[t]) - theta * error
        error_of_ones = determinant - theta * error_of_ones
        next_determinant = 1 + theta_squared * determinant
        precision = 1 / (determinant * next_determinant)
        x_x += error * error * precision
        x_ones += error * error_of_ones * precision
        ones_ones += error_of_ones * error_of_ones * precision
        determinant = next_determinant
    sum_of_squares = x_x - x_ones * x_ones / ones_ones if unknown_mean else x_x
    df = length
    if restricted and unknown_mean:
        determinant, df = determinant * ones_ones, length - 1
    if unknown_variance:
        return (math.log(determinant) + df * (math.log(sum_of_squares / df) + 1)) / length
    return (math.log(determinant) + sum_of_squares) / length


# The autoregressions of the simulated paths


@kernel()
def _lag_product(theta: float, shock_products: Floats, a: int, b: int, h: int) -> float:
    """The mean of ``x[t - a] x[t - b]`` on path h, where ``x[t] = u[t] + theta u[t - 1]``."""
    linear = shock_products[a + 1, b, h] + shock_products[a, b + 1, h]
    return shock_products[a, b, h] + theta * (linear + theta * shock_products[a + 1, b + 1, h])


@kernel()
def _regress_one_path(theta: float, shock_products: Floats, work: Floats, h: int) -> None:
    """Solve path h's normal equations by ``L D L'``, and leave its p slopes in ``work[p, :p, h]``.

    ``work`` (p + 1, p + 1, paths) gets L below the diagonal, ``D L'`` above it and ``1 / D`` on
    it. The right side of the equations is factored along with them as row p, which does the
    forward substitution.
    """
    p = len(work) - 1
    for j in range(p):
        for i in range(j, p + 1):
            # Row i stands for lag i + 1, except that row p stands for the series itself.
            value = _lag_product(theta, shock_products, i + 1 if i < p else 0, j + 1, h)
            for m in range(j):
                value -= work[i, m, h] * work[m, j, h]
            work[j, i, h] = value
            work[i, j, h] = 1 / value if i == j else value * work[j, j, h]
    # Back substitution.
    for j in range(p - 1, -1, -1):
        value = work[p, j, h]
        for i in range(j + 1, p):
            value -= work[i, j, h] * work[p, i, h]
        work[p, j, h] = value


@kernel()
def _regress_all_paths(theta: float, shock_products: Floats, work: Floats) -> None:
    """`_regress_one_path` with the paths as the innermost loop, which the compiler vectorises.

    With 12 lags, a search over 1,500 samples of 20 paths takes 0.2 s this way, and 1.0 s one path
    at a time. With a single path it takes 0.065 s this way, and 0.045 s the other. The two round
    differently, so dropping either would change results.
    """
    p, paths = len(work) - 1, work.shape[2]
    for j in range(p):
        for i in range(j, p + 1):
            for h in lanes(paths):
                work[j, i, h] = _lag_product(theta, shock_products, i + 1 if i < p else 0, j + 1, h)
        for m in range(j):
            for i in lanes(j, p + 1):
                for h in lanes(paths):
                    work[j, i, h] -= work[i, m, h] * work[m, j, h]
        for h in lanes(paths):
            work[j, j, h] = 1 / work[j, j, h]
        for i in lanes(j + 1, p + 1):
            for h in lanes(paths):
                work[i, j, h] = work[j, i, h] * work[j, j, h]
    # Back substitution.
    for j in range(p - 1, 0, -1):
        for i in lanes(j):
            for h in lanes(paths):
                work[p, i, h] -= work[j, i, h] * work[p, j, h]


@kernel()
def _regress(theta: float, shock_products: Floats, work: Floats) -> None:
    """Leave the slopes (p, paths) of every path's autoregression in ``work[p, :p]``."""
    if shock_products.shape[2] > _FEW_PATHS:
        _regress_all_paths(theta, shock_products, work)
    else:
        for h in range(shock_products.shape[2]):
            _regress_one_path(theta, shock_products, work, h)


@kernel(reads(4), reads(1), writes(2))
def residual_variances(shock_products: Floats, theta: Floats, out: Floats) -> None:
    """Write the residual variance (n, paths) of each path, at each sample's ``theta``."""
    p, paths = shock_products.shape[1] - 2, shock_products.shape[3]
    work = np.empty((p + 1, p + 1, paths))
    for r in range(len(out)):
        products = shock_products[r]
        _regress(theta[r], products, work)
        for h in lanes(paths):
            out[r, h] = _lag_product(theta[r], products, 0, 0, h)
            for j in range(p):
                out[r, h] -= work[p, j, h] * _lag_product(theta[r], products, 0, j + 1, h)


# The minimum-distance criteria, gap' weight gap. Each of these writes the gap (p,).


@kernel()
def _wald_gap(
    theta: float, shock_products: Floats, slopes: Floats, work: Floats, gap: Floats
) -> None:
    """The simulated paths' mean slopes, less the sample's."""
    p, paths = len(slopes), shock_products.shape[2]
    _regress(theta, shock_products, work)
    for i in range(p):
        total = 0.0
        for h in range(paths):
            total += work[p, i, h]
        gap[i] = total / paths - slopes[i]


@kernel()
def _score_gap(theta: float, terms: Floats, gap: Floats) -> None:
    """The simulated paths' scores at the sample's slopes, which are quadratic in ``theta``."""
    scale = 1 / (terms[0, 0] + theta * (terms[1, 0] + theta * terms[2, 0]))
    for i in range(1, len(gap) + 1):
        gap[i - 1] = scale * (terms[0, i] + theta * (terms[1, i] + theta * terms[2, i]))


@kernel()
def _als_gap(theta: float, slopes: Floats, gap: Floats) -> None:
    """The model's exact slopes, (2.4), less the sample's.

    With ``S(m) = 1 + theta^2 + ... + theta^2m``, slope j is ``-(-theta)^j S(p - j) / S(p)``.
    Unlike the closed form of those sums, this holds at ``theta = 1`` too.
    """
    p, geometric_sum = len(slopes), 1.0
    for i in range(p - 1, -1, -1):
        gap[i] = geometric_sum
        geometric_sum = 1 + theta * theta * geometric_sum
    power = theta / geometric_sum
    for i in range(p):
        gap[i] = gap[i] * power - slopes[i]
        power *= -theta


@kernel()
def _quadratic_form(weight: Floats, gap: Floats) -> float:
    """``gap' weight gap``, from the lower triangle of the symmetric ``weight``."""
    half = 0.0
    for i in range(len(gap)):
        row = 0.5 * weight[i, i] * gap[i]
        for j in range(i):
            row += weight[i, j] * gap[j]
        half += row * gap[i]
    return 2 * half


@kernel()
def _value(theta: float, one: KernelCriterion, work: Floats, gap: Floats) -> float:
    """The criterion of `_one_sample`. ``work`` and ``gap`` are overwritten."""
    if one.kind == LIKELIHOOD:
        return _deviance(theta, one.series, one.unknown_mean, one.unknown_variance, one.restricted)
    if one.kind == WALD:
        _wald_gap(theta, one.shock_products, one.slopes, work, gap)
    elif one.kind == SCORE:
        _score_gap(theta, one.score_terms, gap)
    else:
        _als_gap(theta, one.slopes, gap)
    return _quadratic_form(one.weight, gap)


@kernel()
def _one_sample(batch: KernelCriterion, r: int) -> KernelCriterion:
    """Sample r's criterion, whose arrays lack the first axis."""
    return KernelCriterion(
        batch.kind,
        batch.slopes[r],
        batch.weight[r],
        batch.shock_products[r],
        batch.score_terms[r],
        batch.series[r],
        batch.unknown_mean,
        batch.unknown_variance,
        batch.restricted,
    )


@kernel()
def _workspace(batch: KernelCriterion) -> tuple[Floats, Floats]:
    """The arrays ``work`` and ``gap``, which are allocated once for all the samples."""
    p, paths = batch.slopes.shape[1], batch.shock_products.shape[3]
    return np.empty((p + 1, p + 1, paths)), np.empty(p)


# The search


@kernel()
def _brent(
    points: tuple, values: tuple, one: KernelCriterion, work: Floats, gap: Floats
) -> tuple[float, float]:
    """Brent's minimiser for one sample, from three ordered points with the lowest in the middle.

    The minimum stays between ``low`` and ``high``. The best point so far is ``x``, and the next
    best are ``second`` and ``third``.
    """
    low, x, high = points
    second, third = low, high
    f_second, f, f_third = values
    step = previous_step = high - low
    while max(x - low, high - x) > 2 * _TOLERANCE:
        # Step to the vertex of the parabola through the three best points, if that is inside the
        # bracket and the steps are shrinking. Otherwise take a golden section of the wider side.
        a, b = (x - second) * (f - f_third), (x - third) * (f - f_second)
        parabolic = ((x - third) * b - (x - second) * a) / (2 * (a - b))
        wider_side = low - x if x - low > high - x else high - x
        if abs(parabolic) < 0.5 * abs(previous_step) and low < x + parabolic < high:
            previous_step, step = step, parabolic
        else:
            previous_step, step = wider_side, _GOLDEN_SECTION * wider_side
        if abs(step) < _TOLERANCE:
            step = math.copysign(_TOLERANCE, wider_side)
        trial = x + step
        f_trial = _value(trial, one, work, gap)
        # Narrow the bracket, and rank the trial among the best points.
        if f_trial < f:
            low, high = (x, high) if trial > x else (low, x)
            third, f_third = second, f_second
            second, f_second = x, f
            x, f = trial, f_trial
        else:
            low, high = (low, trial) if trial > x else (trial, high)
            if f_trial <= f_second:
                third, f_third = second, f_second
                second, f_second = trial, f_trial
            elif f_trial <= f_third:
                third, f_third = trial, f_trial
    return x, f


@kernel(*_CRITERION_TYPES, reads(2), writes(2))
def profile(
    kind: int,
    slopes: Floats,
    weight: Floats,
    shock_products: Floats,
    score_terms: Floats,
    series: Floats,
    unknown_mean: bool,
    unknown_variance: bool,
    restricted: bool,
    grid: Floats,
    out: Floats,
) -> None:
    """Write each sample's criterion at each point in its row of ``grid`` (n, points)."""
    arrays = slopes, weight, shock_products, score_terms, series
    batch = KernelCriterion(kind, *arrays, unknown_mean, unknown_variance, restricted)
    work, gap = _workspace(batch)
    for r in range(len(out)):
        one = _one_sample(batch, r)
        for g in range(grid.shape[1]):
            out[r, g] = _value(grid[r, g], one, work, gap)


@kernel(*_CRITERION_TYPES, reads(1), reads(2), writes(1), writes(1))
def descend(
    kind: int,
    slopes: Floats,
    weight: Floats,
    shock_products: Floats,
    score_terms: Floats,
    series: Floats,
    unknown_mean: bool,
    unknown_variance: bool,
    restricted: bool,
    grid: Floats,
    values: Floats,
    theta: Floats,
    minimum: Floats,
) -> None:
    """Write each sample's best ``theta`` (n,) and its criterion, ``minimum`` (n,).

    ``values`` (n, points) is the `profile` on ``grid``. The candidates are the two ends of the
    grid, and each of its local minima once refined.
    """
    arrays = slopes, weight, shock_products, score_terms, series
    batch = KernelCriterion(kind, *arrays, unknown_mean, unknown_variance, restricted)
    work, gap = _workspace(batch)
    for r in range(len(theta)):
        one, f = _one_sample(batch, r), values[r]
        best, lowest = (grid[0], f[0]) if f[0] < f[-1] else (grid[-1], f[-1])
        for g in range(1, len(grid) - 1):
            if f[g - 1] > f[g] <= f[g + 1]:
                points, heights = (grid[g - 1], grid[g], grid[g + 1]), (f[g - 1], f[g], f[g + 1])
                x, value = _brent(points, heights, one, work, gap)
                if value < lowest:
                    best, lowest = x, value
        theta[r], minimum[r] = best, lowest
