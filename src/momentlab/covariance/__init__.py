"""Covariance structure models: QMLE, minimum distance, GMM and EL, with their second-order bias."""

from momentlab.covariance.batch import CovarianceBatch, fit_covariance_models
from momentlab.covariance.distributions import PopulationMoments
from momentlab.covariance.model import CovarianceModel
from momentlab.covariance.population import PopulationBias, population_bias
from momentlab.covariance.results import CovarianceResults
from momentlab.covariance.simulation import simulate_covariance_model
from momentlab.covariance.structures.panel import PermanentTransitory, RandomEffects

__all__ = [
    "CovarianceBatch",
    "CovarianceModel",
    "CovarianceResults",
    "PermanentTransitory",
    "PopulationBias",
    "PopulationMoments",
    "RandomEffects",
    "fit_covariance_models",
    "population_bias",
    "simulate_covariance_model",
]
