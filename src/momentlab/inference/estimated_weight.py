"""What it costs to estimate the efficient weight from few clusters or blocks.

Efficient GMM regresses each unit's influence on its r contrasts: the combinations of the moments
that no parameter moves. As in any regression on K observations, that costs r degrees of freedom,
and precision in proportion to the regressors' distance from zero, which is J (Hwang and Sun 2017).
"""

import numpy as np

from momentlab.core.arrays import Floats
from momentlab.inference.clustered import ClusteredRows
from momentlab.inference.rows import Rows, StandardErrors
from momentlab.numerics.algebra import column_means


def regression_df(rows: Rows, influence: Floats, contrasts: Floats) -> float:
    """K: the degrees of freedom of the weight matrix.

    Clusters of unequal size have fewer, as many as Bell and McCaffrey give a mean. So have series
    that outlast their blocks, by Bartlett's formula for a correlation. Neither counts for less than
    two observations a contrast.
    """
    if isinstance(rows, ClusteredRows):
        effective = rows.df_of_mean
    elif rows.overlap > 1:
        first, second = (
            _autocorrelations(rows.sums(x - column_means(x))) for x in (influence, contrasts)
        )
        effective = rows.n / max(2 * float(first @ second) - 1, 1.0)
    else:
        return rows.df
    return min(rows.df, max(effective, 2.0 * contrasts.shape[1]))


def hwang_sun(
    errors: StandardErrors, rows: Rows, k: float, surplus: int, j: float
) -> StandardErrors:
    """The variance times ``(K + J) / (K - r)``, and r fewer of the rows' degrees of freedom."""
    df = np.maximum(errors.df * (1 - surplus / rows.df), 1.0)
    return errors._replace(cov=errors.cov * (k + j) / (k - surplus), df=df)


def _autocorrelations(x: Floats) -> Floats:
    """The columns' average, from lag 0 to a quarter of the length."""
    total = np.zeros(len(x) // 4 + 1)
    for column in x.T:
        sums = np.fft.irfft(np.abs(np.fft.rfft(column, 2 ** (2 * len(x)).bit_length())) ** 2)
        total += sums[: len(total)] / (sums[0] + 1e-300)
    return total / x.shape[1]
