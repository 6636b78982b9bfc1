"""Finding the parameters that a model does not determine."""

from collections.abc import Sequence

import numpy as np

from momentlab.core.arrays import Floats
from momentlab.core.errors import IdentificationError
from momentlab.core.streams import generator
from momentlab.covariance.structures.groups import Groups
from momentlab.covariance.summaries.moments import contributions
from momentlab.covariance.summaries.samples import Samples, count_moments, incomplete
from momentlab.inference.sandwich import undetermined
from momentlab.numerics.algebra import diagonal, joined


def unidentified(
    model: Groups, theta: Floats, data: Sequence[Samples], tolerance: float
) -> list[str]:
    """The parameters that can move together at ``theta`` and leave the moments as they are."""
    jacobian = _standardised_jacobian(model, theta, data)
    if model.constraints.equal.any():
        lengths = np.linalg.norm(jacobian, axis=0)
        slopes = model.constraints.expand(theta[None])[1][0, model.constraints.equal]
        sizes = np.linalg.norm(slopes / np.where(lengths > 0, lengths, 1.0), axis=1, keepdims=True)
        jacobian = np.vstack([jacobian, slopes / np.where(sizes > 0, sizes, 1.0)])
    if not np.isfinite(jacobian).all():
        return []
    # The triangular factor has the same null space, and is far smaller.
    involved = undetermined(np.asarray(np.linalg.qr(jacobian, mode="r")), model.names, tolerance)
    return [name for name, j in model.positions.items() if model.names[j] in involved]


def require_identified(model: Groups, data: Sequence[Samples], given: Floats | None) -> None:
    """Refuse a model whose Jacobian lacks full rank at arbitrary points around its start.

    The start itself may be special: at a covariance of zero, say, sound models lose rank too.
    """
    with np.errstate(all="ignore"):
        theta = next(model.starts(data, given))[0]
        lengths = np.linalg.norm(_standardised_jacobian(model, theta, data), axis=0)
        units = np.where(lengths > 1e-100, 1 / lengths, 1.0)
        moves = generator(0, "identification").uniform(-0.1, 0.1, (3, len(theta)))
        points = model.constraints.project(theta + units * moves)
        involved = min((unidentified(model, x, data, 1e-9) for x in points), key=len)
    p, k = len(model.names) - int(model.constraints.equal.sum()), count_moments(data)
    if not involved and p <= k:
        return
    means = model.first.has_means
    count = f"it has {p} parameters for {k} {'means, ' * means}variances and covariances, and "
    raise IdentificationError(
        f"The model is not identified: {count * (p > k)}"
        f"{listed(involved or list(model.names))} can change without changing the implied "
        f"{'means and ' * means}covariances{' that some row has' * incomplete(data)}. "
        "Fix one of them, hold two of them equal, or add variables."
    )


def listed(names: Sequence[str]) -> str:
    """Names for a message."""
    return ", ".join(names[:30]) + (f" and {len(names) - 30} more" if len(names) > 30 else "")


def _standardised_jacobian(model: Groups, theta: Floats, data: Sequence[Samples]) -> Floats:
    """(moments, p), for the moments that are observed in the first sample."""
    parts = []
    for at, group in zip(model.expand(theta[None]), data, strict=True):
        units = contributions(np.sqrt(diagonal(group.cov[0])), group.has_means)
        parts.append((at.slopes[0] / units)[:, group.covered])
    return joined(parts).T
