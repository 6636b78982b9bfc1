"""The GMM that gives Crudu's printed numbers, with the slip that it seems to have had.

The program is inferred from the tables: we have not seen the author's. It is wrong on purpose,
so it is no option of the library.
"""

import numpy as np

from momentlab.core.arrays import Floats


def lag_count(n: int) -> int:
    """Newey and West's rule of thumb, which is 4 at n = 256 and 5 at n = 512."""
    return int(4 * (n / 100) ** (2 / 9))


def every_lag(n: int) -> dict[int, float]:
    """The weight of each lag in the Newey-West sum that the paper describes."""
    last = lag_count(n)
    return {lag: 1 - lag / (last + 1) for lag in range(1, last + 1)}


def last_lag(n: int) -> dict[int, float]:
    """What is left of that sum if a loop assigns each term, where it should add it."""
    last = lag_count(n)
    return {last: every_lag(n)[last]}


def gmm(y: Floats, u: Floats, weights: dict[int, float], updates: int = 2) -> Floats:
    """GMM estimates of the mean of each row of ``y``, knowing that ``u`` has mean zero.

    The moments ``g = (y - b, u)`` are not centred. With ``G[j]`` their j-th autocovariance, the
    weight matrix inverts ``S = G[0] + sum of weights[j] (G[j] + G[j]')``, and the criterion is
    least at ``b = mean(y) - S[y, u] / S[u, u] mean(u)``. The first ``b`` is the sample mean.
    """
    # Both entries of S are products with this one weighted sum of u's leads and lags.
    smoothed = u.copy()
    for lag, weight in weights.items():
        smoothed[:, lag:] += weight * u[:, :-lag]
        smoothed[:, :-lag] += weight * u[:, lag:]
    pull = u.mean(axis=1) / np.vecdot(u, smoothed)
    estimate = mean = y.mean(axis=1)
    for _ in range(updates):
        estimate = mean - np.vecdot(y - estimate[:, None], smoothed) * pull
    return np.asarray(estimate)
