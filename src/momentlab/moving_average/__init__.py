"""Moving averages of one series or several, by indirect inference and by classical estimators."""

from momentlab.moving_average.batch import MovingAverageBatch, fit_moving_averages
from momentlab.moving_average.model import MovingAverage
from momentlab.moving_average.results import MovingAverageResults

__all__ = ["MovingAverage", "MovingAverageBatch", "MovingAverageResults", "fit_moving_averages"]
