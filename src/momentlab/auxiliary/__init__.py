"""Z-estimators that use auxiliary information through blockwise GEL weights (Crudu 2010)."""

from momentlab.auxiliary.known import known_moments
from momentlab.auxiliary.means import MeanBatch, fit_means
from momentlab.auxiliary.model import AuxiliaryModel
from momentlab.auxiliary.results import AuxiliaryResults

__all__ = ["AuxiliaryModel", "AuxiliaryResults", "MeanBatch", "fit_means", "known_moments"]
