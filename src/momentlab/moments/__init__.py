"""GMM and generalized empirical likelihood for any moment conditions."""

from momentlab.moments.model import MomentModel
from momentlab.moments.results import MomentResults

__all__ = ["MomentModel", "MomentResults"]
