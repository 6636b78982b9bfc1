"""Finding the parameters that a model does not determine."""

import numpy as np

from momentlab.core.arrays import Floats
from momentlab.core.errors import IdentificationError
from momentlab.covariance.structure import Structure
from momentlab.numerics.algebra import diagonal, vech


def undetermined(structure: Structure, theta: Floats, cov: Floats, tolerance: float) -> list[str]:
    """The parameters that can move together at ``theta`` and leave Sigma as it is."""
    jacobian = _standardised_jacobian(structure, theta, cov)
    if not np.isfinite(jacobian).all():
        return []
    lengths = np.linalg.norm(jacobian, axis=1, keepdims=True)
    jacobian /= np.where(lengths > 0, lengths, 1.0)
    vectors, values, _ = np.linalg.svd(jacobian, full_matrices=structure.df < 0)
    null = vectors[:, np.count_nonzero(values > tolerance) :]
    involved = np.linalg.norm(null, axis=1) > 1e3 * tolerance
    return [name for name, j in structure.positions.items() if involved[j]]


def require_identified(structure: Structure, theta: Floats, cov: Floats) -> None:
    """Refuse a model whose Jacobian lacks full rank at arbitrary points around ``theta``.

    ``theta`` itself may be special: at a covariance of zero, say, sound models lose rank too.
    """
    generator = np.random.default_rng(0)
    with np.errstate(all="ignore"):
        lengths = np.linalg.norm(_standardised_jacobian(structure, theta, cov), axis=1)
        units = np.where(lengths > 1e-100, 1 / lengths, 1.0)
        points = theta + units * generator.uniform(-0.1, 0.1, (3, len(theta)))
        involved = min((undetermined(structure, x, cov, 1e-9) for x in points), key=len)
    if not involved and structure.df >= 0:
        return
    p = len(structure.names)
    count = f"it has {p} parameters for {p + structure.df} variances and covariances, and "
    raise IdentificationError(
        f"The model is not identified: {count * (structure.df < 0)}"
        f"{listed(involved or list(structure.names))} can change without changing the implied "
        "covariances. Fix one of them, hold two of them equal, or add variables."
    )


def listed(names: list[str]) -> str:
    """Names for a message."""
    return ", ".join(names[:30]) + (f" and {len(names) - 30} more" if len(names) > 30 else "")


def _standardised_jacobian(structure: Structure, theta: Floats, cov: Floats) -> Floats:
    spread = np.sqrt(diagonal(cov))
    return vech(structure.expand(theta[None]).jacobian[0] / np.outer(spread, spread))
