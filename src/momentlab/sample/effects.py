"""Fixed effects that are absorbed: taken out of every variable instead of being estimated."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from momentlab.core.arrays import Flags, Floats, Ints
from momentlab.core.errors import EstimationError, InputError
from momentlab.sample.keys import read_column

# Of the alternating projections, for variables of unit size.
_TOLERANCE = 1e-12


def read_effects(absorb: Any, source: Any, index: pd.Index | None, size: int) -> pd.DataFrame:
    """For each effect, each row's level as a number; -1 if it has none."""
    names = [absorb] if isinstance(absorb, str) else absorb
    if not (isinstance(names, list | tuple) and names and all(isinstance(x, str) for x in names)):
        raise InputError("absorb must be the name of a column, or a list of such names.")
    columns = {name: read_column(name, source, index, size, "absorb") for name in names}
    return pd.DataFrame({name: pd.factorize(column)[0] for name, column in columns.items()})


def singletons(effects: pd.DataFrame, kept: Flags) -> Flags:
    """The kept rows that are alone at a level of some effect, once other such rows have gone.

    They would be fitted exactly, so they add nothing but would count as observations.
    """
    left = kept.copy()
    while True:
        alone = np.zeros(len(left), dtype=bool)
        for codes in effects.to_numpy().T:
            alone[left] |= np.bincount(codes[left])[codes[left]] == 1
        if not alone.any():
            return kept & ~left
        left &= ~alone


@dataclass(frozen=True, eq=False)
class Effects:
    """The effects' ``names``, and their levels (n, effects) on the rows in use."""

    names: tuple[str, ...]
    codes: Ints

    def count(self, clusterings: tuple[Ints, ...] = ()) -> int:
        """The coefficients that the effects stand for, with the constant, as fixest counts them.

        Each effect has a level of reference. One that is nested in clusters costs those nothing.
        """
        counted = (
            len(np.unique(codes)) - 1
            for codes in self.codes.T
            if not any(pd.Series(each).groupby(codes).nunique().max() == 1 for each in clusterings)
        )
        return 1 + sum(counted)

    def removed_from(self, values: Floats, weights: Floats | None) -> Floats:
        """The residuals of each column's (weighted) regression on the effects' dummies."""
        import pyhdfe

        several = self.codes.shape[1] > 1
        algorithm = pyhdfe.create(
            self.codes,
            drop_singletons=False,
            compute_degrees=False,
            residualize_method="map" if several else "within",
            options={"tol": _TOLERANCE} if several else None,
        )
        centred = values - values.mean(axis=0)
        scale = centred.std(axis=0) + 1e-300
        try:
            left = algorithm.residualize(
                centred / scale, None if weights is None else weights[:, None]
            )
        except RuntimeError as error:
            raise EstimationError(f"The effects could not be absorbed: {error}") from None
        return np.asarray(left * scale)
