"""Linear algebra on stacks of symmetric matrices. A failure gives NaN in its own matrix only."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from momentlab.core.arrays import Flags, Floats, Ints

# So many numbers fit a processor's second cache.
_CACHED = 1 << 14


class Triangle(NamedTuple):
    """The k = q (q + 1) / 2 distinct entries of a symmetric matrix, column by column."""

    rows: Ints
    columns: Ints
    position: Ints  # (q, q): where each entry is in vech
    copies: Floats  # (k,): how often each appears in the matrix


@cache
def triangle(q: int) -> Triangle:
    """The index arrays for q variables."""
    columns, rows = np.triu_indices(q)
    position = np.empty((q, q), dtype=np.intp)
    position[rows, columns] = position[columns, rows] = np.arange(len(rows))
    return Triangle(rows, columns, position, np.where(rows == columns, 1.0, 2.0))


def vech(matrices: Floats) -> Floats:
    """Stack the lower triangle: (..., q, q) becomes (..., k)."""
    half = triangle(matrices.shape[-1])
    return np.ascontiguousarray(matrices[..., half.rows, half.columns])


def unvech(vectors: Floats, q: int) -> Floats:
    """The inverse of `vech`."""
    return vectors.take(triangle(q).position, axis=-1)


def trace_form(vectors: Floats, q: int) -> Floats:
    """The symmetric W with ``tr(W X) = w' vech(X)`` for every symmetric X."""
    return unvech(vectors / triangle(q).copies, q)


def products(z: Floats) -> Floats:
    """``vech(z z')`` for each row: (..., q) becomes (..., k).

    Each column of the result is contiguous, which takes a third of the time that rows would.
    """
    columns, q = np.ascontiguousarray(np.atleast_2d(z).mT), z.shape[-1]
    result = np.empty((*columns.shape[:-2], q * (q + 1) // 2, columns.shape[-1]))
    for j, first in enumerate(triangle(q).position.diagonal()):
        own = result[..., first : first + q - j, :]
        np.multiply(columns[..., j:, :], columns[..., j, None, :], out=own)
    return result.mT if z.ndim > 1 else result[:, 0]


def normal_fourth(sigma: Floats) -> Floats:
    """``V(vech(z z'))`` for normal z: ``s_ik s_jl + s_il s_jk``, of shape (..., k, k)."""
    i, j = triangle(sigma.shape[-1])[:2]
    first, second = sigma.take(i, axis=-2), sigma.take(j, axis=-2)
    fourth = first.take(i, axis=-1) * second.take(j, axis=-1)
    fourth += first.take(j, axis=-1) * second.take(i, axis=-1)
    return fourth


def diagonal(matrices: Floats) -> Floats:
    """The diagonal of each matrix."""
    return matrices.diagonal(0, -2, -1)


def unit_diagonal(matrices: Floats) -> tuple[Floats, Floats]:
    """Divide rows and columns by the root of the diagonal, where it is positive, and return it."""
    entries = diagonal(matrices)
    scale = np.sqrt(np.where(entries > 0, entries, 1.0))
    return matrices / (scale[..., :, None] * scale[..., None, :]), scale


def _each(operation: Callable[..., Floats], *stacks: Floats) -> Floats:
    """NumPy refuses a whole stack for one bad matrix, so find that one by halving."""
    try:
        return operation(*stacks)
    except np.linalg.LinAlgError:
        half = len(stacks[0]) // 2
        if not half:
            return np.full(stacks[-1].shape, np.nan)
        parts = slice(half), slice(half, None)
        return np.concatenate([_each(operation, *(a[part] for a in stacks)) for part in parts])


def pivots(matrices: Floats) -> Floats:
    """The diagonal of the Cholesky factor; NaN where the matrix is not positive definite."""
    try:
        return diagonal(np.linalg.cholesky(matrices))
    except np.linalg.LinAlgError:
        pass
    # NumPy refuses a whole stack for one such matrix, so eliminate in all of them together.
    rest, found = matrices, np.empty(matrices.shape[:-1])
    with np.errstate(all="ignore"):
        for j in range(matrices.shape[-1]):
            found[..., j] = np.where(rest[..., 0, 0] > 0, np.sqrt(rest[..., 0, 0]), np.nan)
            column = rest[..., 1:, 0] / found[..., j, None]
            rest = rest[..., 1:, 1:] - column[..., :, None] * column[..., None, :]
    return np.where(np.isnan(found[..., -1:]), np.nan, found)


def positive_definite(matrices: Floats) -> Flags:
    """Which matrices are positive definite."""
    return np.asarray(pivots(matrices)[:, -1] > 0)


def invert(matrices: Floats) -> Floats:
    """Inverses of general square matrices."""
    return _each(np.linalg.inv, matrices)


def solve(matrices: Floats, right: Floats) -> Floats:
    """``matrices^-1 right``, with ``right`` of shape (samples, n, columns)."""
    return _each(np.linalg.solve, matrices, right)


def invert_covariance(matrices: Floats) -> Floats:
    """Inverses; NaN where a matrix is not safely positive definite, whatever its units."""
    scaled, scale = unit_diagonal(matrices)
    inverse = invert(scaled)
    # The diagonal now holds variance inflation factors.
    safe = positive_definite(scaled) & (np.abs(diagonal(inverse)).max(axis=1) < 1e11)
    inverse[~safe] = np.nan
    return inverse / (scale[:, :, None] * scale[:, None, :])


def block_diagonal(blocks: Sequence[Floats]) -> Floats:
    """Stacks of square matrices as the diagonal blocks of one stack."""
    if len(blocks) == 1:
        return blocks[0]
    ends = np.cumsum([block.shape[-1] for block in blocks])
    whole = np.zeros((len(blocks[0]), ends[-1], ends[-1]))
    for block, end in zip(blocks, ends, strict=True):
        part = slice(end - block.shape[-1], end)
        whole[:, part, part] = block
    return whole


def joined(parts: Sequence[Floats]) -> Floats:
    """Concatenate along the last axis. One part alone is not copied."""
    return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=-1)


def column_means(x: Floats) -> Floats:
    """As a product, which for tall arrays is several times as fast as ``mean``."""
    return np.full(len(x), 1 / len(x)) @ x


def combine(x: Floats, matrix: Floats) -> Floats:
    """``x @ matrix`` with each column contiguous, which makes work on a tall result much faster."""
    return np.asarray(matrix.T @ x.T).T


def condense(*blocks: Floats) -> Floats:
    """R of the QR decomposition of these columns (n, .): few rows with the same cross-products.

    Slices that fit the cache are decomposed first, which takes a third of the time.
    """
    n, width = len(blocks[0]), sum(block.shape[1] for block in blocks)
    step = max(_CACHED // width, 16 * width)
    slices = (np.vstack([x[i : i + step].T for x in blocks]).T for i in range(0, n, step))
    parts = [np.linalg.qr(part, mode="r") for part in slices]
    return np.asarray(np.linalg.qr(np.vstack(parts), mode="r") if len(parts) > 1 else parts[0])


def group_sums(x: Floats, groups: Ints) -> Floats:
    """The sums (groups, k) of the rows of x (n, k), whose groups are numbered from zero."""
    sums = np.empty((x.shape[1], groups.max() + 1))
    for total, column in zip(sums, x.T, strict=True):
        total[:] = np.bincount(groups, column)
    return sums.T
