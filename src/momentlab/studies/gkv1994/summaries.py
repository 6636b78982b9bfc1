"""What the tables and the figure share: labels, and accuracy by cell."""

from collections.abc import Iterable
from typing import Any

import pandas as pd

from momentlab.studies.machinery import monte_carlo
from momentlab.studies.machinery.experiment import Key

AUTHORS = "Ghysels, Khalaf and Vodounou"
LABELS: dict[Any, str] = {
    "theta": "θ",
    "rmse": "RMSE",
    "bias": "Bias",
    "gzw": "G/ZW",
    "durbin": "Durbin",
    "ml": "ML",
    "als": "ALS",
    "als_identity": "ALS, identity",
    "als_weighted": "ALS, weighted",
    "wald": "Wald",
    "score": "Score",
    **{f"{m}_h{h}": f"{m.title()}, H = {h}" for m in ("wald", "score") for h in (1, 3, 20)},
}
_STATISTICS = {"rmse": monte_carlo.rmse, "bias": monte_carlo.mean}


def accuracy(cells: Iterable[tuple[Key, pd.DataFrame]], columns: dict[str, str]) -> pd.DataFrame:
    """The RMSE and bias of each estimator in ``columns``, which names its column of estimates."""
    rows = [
        {**key, "estimator": name, "statistic": s, **f(frame[column].to_numpy() - key["theta"])}
        for key, frame in cells
        for name, column in columns.items()
        for s, f in _STATISTICS.items()
    ]
    return pd.DataFrame(rows).sort_values(["theta", "T"], kind="stable", ignore_index=True)
