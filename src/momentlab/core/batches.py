"""Many samples in one call: working through them in slices, and what the call returns."""

import sys
import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import pandas as pd

from momentlab.core.arrays import Flags
from momentlab.core.errors import MomentlabWarning
from momentlab.core.frozen import Frozen

_QUIET_SECONDS = 1.0


def slices(total: int, size: int, label: str) -> Iterator[slice]:
    """Cover ``range(total)`` in slices of ``size``, with a progress bar on a terminal.

    Slices bound the memory of temporaries, and let Ctrl-C through between compiled calls.
    """
    size = max(1, size)
    started, bar = time.monotonic(), None
    try:
        for start in range(0, total, size):
            stop = min(start + size, total)
            yield slice(start, stop)
            if bar is not None:
                bar.update(stop - start)
            elif time.monotonic() - started > _QUIET_SECONDS and sys.stderr and sys.stderr.isatty():
                from tqdm import tqdm

                bar = tqdm(total=total, initial=stop, desc=label, leave=False)
    finally:
        if bar is not None:
            bar.close()


def counted(
    *kinds: tuple[type[MomentlabWarning], Flags, str], noun: str = "fits"
) -> list[MomentlabWarning]:
    """One warning, "3 of 100 fits ...", for each kind of fault that some sample has."""
    return [
        kind(f"{hit.sum()} of {len(hit)} {noun} {text}.") for kind, hit, text in kinds if hit.any()
    ]


@dataclass(frozen=True, eq=False, kw_only=True)
class Batch(Frozen):
    """Estimates for many samples. Where a fit failed, its numbers are NaN.

    Attributes
    ----------
    converged : (samples,) bool
    warnings : tuple of str
        The text of each warning that the call issued.
    """

    converged: Flags
    warnings: tuple[str, ...]

    def __getattribute__(self, name: str) -> Any:
        value = super().__getattribute__(name)
        # A shallow copy, so that adding or dropping a column does not reach the batch.
        return value.copy(deep=False) if isinstance(value, pd.DataFrame) else value

    def to_frame(self) -> pd.DataFrame:
        """One row per sample: each estimate, its standard error as ``NAME_se``, and diagnostics."""
        params, errors = self._estimates()
        parts = [params] if errors is None else [params, errors.add_suffix("_se")]
        diagnostics = {"converged": self.converged, **self._diagnostics()}
        parts.append(pd.DataFrame({k: v for k, v in diagnostics.items() if v is not None}))
        return pd.concat(parts, axis=1).rename_axis("sample").copy()

    # Each model family fills in these two.

    def _estimates(self) -> tuple[pd.DataFrame, pd.DataFrame | None]:
        raise NotImplementedError

    def _diagnostics(self) -> dict[str, Any]:
        return {}
