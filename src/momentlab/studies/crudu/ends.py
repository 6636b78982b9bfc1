"""How much of GMM's lead over EL goes away when blocks are circular and adjusted.

Overlapping blocks hold the first and last observations fewer times than the rest, which wastes
data. Circular blocks hold all alike. Adjusted EL adds one artificial block, so it always exists.
"""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import pandas as pd

from momentlab.studies.machinery import monte_carlo
from momentlab.studies.machinery.experiment import Key
from momentlab.studies.reporting.table import Table

_LABELS = {
    "dgp": "DGP",
    "exists": "Where plain EL exists",
    "all": "All samples",
    "lead_removed": "lead removed",
}


def _ratio(top: pd.Series, bottom: pd.Series) -> monte_carlo.Statistic:
    """A ratio of means, with its standard error by the delta method."""
    ratio = top.mean() / bottom.mean()
    return monte_carlo.mean(ratio + (top - ratio * bottom) / bottom.mean())


def _statistics(loss: pd.DataFrame) -> Iterator[dict[str, Any]]:
    kept = loss.dropna()
    found = {("exists", name): _ratio(kept[name], kept["gmm"]) for name in loss if name != "gmm"}
    lead = kept["plain"] - kept["gmm"]
    found["exists", "lead_removed"] = _ratio(kept["plain"] - kept["both"], lead)
    for (samples, name), statistic in found.items():
        yield {"samples": samples, "statistic": name, **statistic, "failed": len(loss) - len(kept)}
    yield {"samples": "all", "statistic": "both", **_ratio(loss["both"], loss["gmm"])}


def ends_table(
    paper: str, losses: Iterable[tuple[Key, pd.DataFrame]], columns: Mapping[str, str], note: str
) -> Table:
    """The table ``PAPER_ends``, from each DGP and n's squared errors.

    ``columns`` gives the column of ``gmm``, and of EL ``plain``, with ``both`` remedies, and
    optionally ``circular`` or ``adjusted`` alone.
    """
    rows = [
        key | row
        for key, loss in losses
        for row in _statistics(loss[list(columns.values())].set_axis(list(columns), axis=1))
    ]
    return Table(
        f"{paper}_ends",
        f"The MSE of EL over that of GMM with automatic lags, in the designs of {paper[-4:]}",
        pd.DataFrame(rows),
        rows=["dgp", "n"],
        columns=["samples", "statistic"],
        labels=_LABELS,
        decimals=2,
        note="EL has the automatic block length. Both means circular and adjusted, and lead "
        f"removed is the share of GMM's lead over plain EL that this removes. {note}".strip(),
    )
