"""Further points to search from."""

import numpy as np

from momentlab.core.arrays import Floats
from momentlab.core.streams import generator
from momentlab.inference.sandwich import sensitivity_by_qr
from momentlab.moments.conditions import Conditions
from momentlab.moments.criteria import FixedWeight


def scatter(conditions: Conditions, centre: Floats, count: int) -> list[Floats]:
    """Points between the bounds, or where one is missing, around zero and around ``centre``."""
    lower, upper = conditions.parameters.bounds
    rng, shape, turn = generator(0, "starts"), (count, len(centre)), np.arange(count)[:, None]
    # The centre may or may not show the parameters' scale, and overflow is the usual fault of a
    # poor start, so the points take turns.
    sizes = np.where((centre == 0) | (turn % 4 > 1), 1.0, np.abs(centre))
    sizes = sizes * 10 ** rng.uniform(-1, 0.5, (count, 1))
    points = centre * (turn % 2) + sizes * rng.standard_normal(shape)
    with np.errstate(invalid="ignore"):
        points = np.where(points < lower, 2 * lower - points, points)
        points = np.where(points > upper, 2 * upper - points, points)
        between = lower + (upper - lower) * rng.uniform(size=shape)
    return list(np.where(np.isfinite(between), between, points))


def scatter_near(distance: FixedWeight, theta: Floats, count: int) -> list[Floats]:
    """Points from 1 to 30 standard errors away from an efficient estimate."""
    conditions, rng = distance.conditions, generator(0, "starts near the estimate")
    slopes = distance.root @ conditions.jacobian(theta)
    errors = sensitivity_by_qr(slopes, np.eye(len(slopes))) / np.sqrt(conditions.n)
    draws = rng.standard_normal((count, len(slopes))) * np.geomspace(1, 30, count)[:, None]
    return list(np.clip(theta + np.nan_to_num(draws @ errors.T), *conditions.parameters.bounds))
