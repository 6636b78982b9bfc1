"""Z-estimators that use auxiliary information through blockwise GEL weights (Crudu 2010)."""

from momentlab.auxiliary.known import known_moments
from momentlab.auxiliary.means import MeanFits, fit_means
from momentlab.auxiliary.model import AuxiliaryModel
from momentlab.auxiliary.results import AuxiliaryResults

__all__ = ["AuxiliaryModel", "AuxiliaryResults", "MeanFits", "fit_means", "known_moments"]
