"""Dynamic panels: difference and system GMM, and the same moments by CUE and likelihoods."""

from momentlab.moments.dynamic.model import DynamicPanel
from momentlab.moments.dynamic.results import DynamicPanelResults

__all__ = ["DynamicPanel", "DynamicPanelResults"]
