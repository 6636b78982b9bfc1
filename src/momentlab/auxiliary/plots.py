"""The picture of a weighted fit."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from momentlab.auxiliary.estimation import Weights
from momentlab.core.arrays import Floats
from momentlab.core.errors import MomentlabError
from momentlab.core.inputs import check_choice

if TYPE_CHECKING:
    from momentlab.auxiliary.results import AuxiliaryResults


def _path(fit: "AuxiliaryResults", widths: list[int], j: int) -> Floats:
    """Parameter ``j`` and its standard error at each width; NaN where there is no estimate."""
    settings, sample, start = fit._weights.settings, fit._sample, fit._unweighted.root
    m = fit._equations.moments(start.params)
    path = np.full((len(widths), 2), np.nan)
    for row, width in zip(path, widths, strict=True):
        option: dict[str, Any] = {"block" if settings.blockwise else "bandwidth": width}
        try:
            changed = replace(settings, cov_type=fit.cov_type, **option)
            weights = Weights.find(m, sample.f, sample.names, changed)
            (root, variance, _), _ = weights.estimates(fit._equations, start)
        except MomentlabError:
            continue
        if root.converged:
            row[:] = root.params[j], np.sqrt(variance.cov[0, j, j])
    return path


def plot_fit(fit: "AuxiliaryResults", parameter: str | None) -> Any:
    """See `AuxiliaryResults.plot`."""
    import matplotlib.pyplot as plt
    from matplotlib.ticker import MaxNLocator

    names = list(fit.params.index)
    if parameter is None:
        parameter = next((name for name in names if name != "Intercept"), names[0])
    j = names.index(check_choice(parameter, "parameter", names))
    figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.4), layout="constrained")

    weights = fit.weights
    index = weights.index
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    ordered = index.dtype.kind in "iufM" and index.is_monotonic_increasing
    left.plot(index if ordered else np.arange(fit.nobs), fit.nobs * weights, color="#0072B2", lw=1)
    left.axhline(1, color="black", lw=0.8, ls=":")
    left.set(title="Weights over time", xlabel="Observation", ylabel="n × weight")

    blockwise, windows = fit._weights.settings.blockwise, fit._weights.windows
    used, least = (windows.length, windows.step) if blockwise else (windows.pad, 0)
    most = max(used, min(max(2 * used, 16), fit.nobs // 3))
    widths = sorted({used, *np.linspace(least, most, 24).round().astype(int).tolist()})
    estimates, errors = _path(fit, widths, j).T
    right.plot(widths, estimates, "o-", color="#0072B2", ms=3, label="estimate ± standard error")
    right.fill_between(
        widths, estimates - errors, estimates + errors, color="#0072B2", alpha=0.15, lw=0
    )
    right.axhline(fit.unweighted.params.iloc[j], color="black", lw=0.8, ls="--", label="unweighted")
    right.plot(used, fit.params.iloc[j], "D", color="#D55E00", label="this fit")
    if (absent := np.isnan(estimates)).any():
        floor = right.get_xaxis_transform()
        missing = np.array(widths)[absent]
        right.plot(missing, 0.03 + 0 * missing, "kx", transform=floor, label="no estimate")
    right.set_title(parameter, parse_math=False)
    right.set_xlabel("Block length M" if blockwise else "Bandwidth")
    right.xaxis.set_major_locator(MaxNLocator(integer=True))
    right.legend(frameon=False, fontsize="small")
    return figure
