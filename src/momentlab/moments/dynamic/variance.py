"""Variances that allow for an estimated weight. The textbook's are far too small in panels."""

import numpy as np

from momentlab.core.arrays import Floats
from momentlab.inference.sandwich import sandwich
from momentlab.moments.conditions import Conditions
from momentlab.moments.dynamic.steps import Step, Steps
from momentlab.moments.estimation import MomentEstimate
from momentlab.moments.variance import MomentInference


def clustered(steps: Steps, step: Step) -> Floats:
    """The sandwich around the first step's Omega. For the second it is ``(G' W G)^-1 / n``."""
    return sandwich(step.response, steps.omega) / steps.conditions.n


def _through_weight(conditions: Conditions, earlier: Floats, step: Step) -> Floats:
    """D, (p, p): the derivative of an estimate in the ``earlier`` one that gave its weight.

    Column j is ``response (dOmega / dtheta_j) W mean(g)``.
    """
    g, n = conditions.values(earlier), conditions.n
    multiplier = step.root.T @ (step.root @ conditions.mean(step.theta))
    jacobian, gradients = conditions.derivatives(earlier, g @ multiplier / n, multiplier)
    return np.asarray(step.response @ (jacobian + g.T @ gradients / n))


def windmeijer(steps: Steps, second: Step) -> Floats:
    """Windmeijer's (2005) variance of two-step GMM: ``V2 + D V2 + V2 D' + D V1 D'``."""
    d = _through_weight(steps.conditions, steps.first.theta, second)
    plain = clustered(steps, second)
    return np.asarray(plain + d @ plain + plain @ d.T + sandwich(d, clustered(steps, steps.first)))


def windmeijer_iterated(found: MomentEstimate, inference: MomentInference) -> Floats:
    """The same expansion at a fixed point of the steps: ``(I - D)^-1 V (I - D)^-T``."""
    step = Step(found.theta, inference.root, inference.response)
    d = _through_weight(found.objective.conditions, found.theta, step)
    return sandwich(np.linalg.inv(np.eye(len(d)) - d), inference.plain_cov)
