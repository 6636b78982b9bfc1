"""Small positive definite systems, for which NumPy's overhead exceeds the work."""

import numpy as np

from momentlab.core.arrays import Floats
from momentlab.numerics.compiled import kernel, reads, writes


@kernel(reads(3), writes(3))
def solve_in_place(gram: Floats, right: Floats) -> None:
    """Overwrite each ``right`` with ``inv(gram) right``, or with NaN if ``gram`` is singular.

    Elimination needs no pivoting here, and its test of singularity has no units.
    """
    k, p = right.shape[1], right.shape[2]
    for r in range(len(gram)):
        a, b = gram[r].copy(), right[r]
        for j in range(k):
            pivot = a[j, j] if a[j, j] > 1e-15 * gram[r, j, j] else np.nan
            for i in range(k):
                if i != j:
                    factor = a[i, j] / pivot
                    for m in range(j, k):
                        a[i, m] -= factor * a[j, m]
                    for m in range(p):
                        b[i, m] -= factor * b[j, m]
            a[j, j] = pivot
        for j in range(k):
            for m in range(p):
                b[j, m] /= a[j, j]
