"""Moment estimators for small samples: any moment conditions or simulator, auxiliary information,
moving averages and covariance structures.

Each name is imported on first use, so that importing the package costs nothing.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from momentlab.auxiliary import *  # noqa: F403
    from momentlab.core.comparison import compare as compare
    from momentlab.core.errors import *  # noqa: F403
    from momentlab.core.results import TestResult as TestResult
    from momentlab.covariance import *  # noqa: F403
    from momentlab.files import read_table as read_table
    from momentlab.indirect import *  # noqa: F403
    from momentlab.inference.block_length import BlockLengths as BlockLengths
    from momentlab.inference.block_length import block_length as block_length
    from momentlab.moments import *  # noqa: F403
    from momentlab.moving_average import *  # noqa: F403

__version__ = "0.3.0"

_EXPORTS = {
    "auxiliary": "AuxiliaryModel AuxiliaryResults MeanBatch fit_means known_moments",
    "inference.block_length": "BlockLengths block_length",
    "core.comparison": "compare",
    "core.errors": (
        "MomentlabError InputError IdentificationError EstimationError ConvexHullError "
        "BackendError MomentlabWarning ConvergenceWarning BoundaryWarning InadmissibleWarning "
        "NegativeWeightsWarning SpecificationWarning DataWarning OptionWarning "
        "IdentificationWarning"
    ),
    "core.results": "TestResult",
    "covariance": (
        "CovarianceBatch CovarianceModel CovarianceResults PermanentTransitory PopulationBias "
        "PopulationMoments RandomEffects fit_covariance_models population_bias "
        "simulate_covariance_model"
    ),
    "files": "read_table",
    "indirect": "IndirectInference IndirectInferenceResults",
    "moments": "MomentModel MomentResults",
    "moving_average": "MovingAverage MovingAverageBatch MovingAverageResults fit_moving_averages",
}
_MODULES = {name: module for module, names in _EXPORTS.items() for name in names.split()}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'momentlab' has no attribute {name!r}")
    return getattr(importlib.import_module(f"momentlab.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return [*_MODULES, "__version__"]


if not TYPE_CHECKING:
    __all__ = list(_MODULES)
