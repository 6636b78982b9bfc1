"""Indirect inference and the simulated method of moments, for any simulator."""

from momentlab.indirect.model import IndirectInference
from momentlab.indirect.results import IndirectInferenceResults

__all__ = ["IndirectInference", "IndirectInferenceResults"]
