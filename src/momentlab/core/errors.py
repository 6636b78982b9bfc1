"""The errors and warnings of momentlab."""

import itertools
import sys
import warnings
from collections.abc import Iterable, Sequence
from types import FrameType
from typing import Any

_MOST_NAMES = 8


class MomentlabError(Exception):
    """Base class of every error that momentlab raises."""


class InputError(MomentlabError, ValueError):
    """The data, the model or an argument cannot be used as given."""


class IdentificationError(InputError):
    """The model does not determine its parameters."""


class EstimationError(MomentlabError, RuntimeError):
    """The input is valid, but no estimate could be computed."""


class ConvexHullError(EstimationError):
    """No positive weights satisfy the moments: zero is outside their convex hull."""


class BackendError(MomentlabError, RuntimeError):
    """A requested backend is missing, or disagrees with the native code."""


class MomentlabWarning(UserWarning):
    """Base class of every warning that momentlab issues."""


class ConvergenceWarning(MomentlabWarning):
    """A search stopped before meeting its tolerance, or some fits of a batch failed."""


class BoundaryWarning(MomentlabWarning):
    """The estimate is on the edge of the parameter space, where Wald inference fails."""


class InadmissibleWarning(MomentlabWarning):
    """The estimate is not a valid model: it has a negative variance, for example."""


class NegativeWeightsWarning(MomentlabWarning):
    """Some Euclidean or adjusted weights are negative."""


class SpecificationWarning(MomentlabWarning):
    """The data speak against an assumption that the estimate rests on."""


class IdentificationWarning(MomentlabWarning):
    """The data determine some parameter weakly or not at all, so its interval is unreliable."""


class DataWarning(MomentlabWarning):
    """The data were trimmed, look suspect, or are too few for reliable inference."""


class OptionWarning(MomentlabWarning):
    """An option was given that does not apply, and was ignored."""


def ignored(reason: str, **given: bool) -> list[MomentlabWarning]:
    """A warning that names the options which were ``given`` but do not apply, and the reason."""
    names = [name for name, is_given in given.items() if is_given]
    if not names:
        return []
    verb = "was" if len(names) == 1 else "were"
    return [OptionWarning(f"{' and '.join(names)} {verb} ignored: {reason}.")]


def named(names: Sequence[str], which: Iterable[Any]) -> str:
    """The names that are flagged, or the first few, for a message."""
    chosen = list(itertools.compress(names, which))
    if len(chosen) <= _MOST_NAMES:
        return ", ".join(chosen)
    return f"{', '.join(chosen[: _MOST_NAMES - 1])} and {len(chosen) - _MOST_NAMES + 1} more"


def announce(*notices: MomentlabWarning | Iterable[MomentlabWarning]) -> tuple[str, ...]:
    """Issue warnings at the caller's own line, and return their texts for the result."""
    flat = [w for d in notices for w in ([d] if isinstance(d, MomentlabWarning) else d)]
    if not flat:
        return ()
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame and frame.f_globals.get("__name__", "").startswith("momentlab."):
        frame, level = frame.f_back, level + 1
    for notice in flat:
        warnings.warn(notice, stacklevel=level)
    return tuple(str(notice) for notice in flat)
