"""Why a printed number differs from ours on the same samples. Each cause is a rule that is checked.

With a thousand numbers, any loose rule would explain some by chance. So each asks for a match to
the digit, and all but the first for a match in several numbers at once.
"""

import numpy as np
import pandas as pd

from momentlab.studies.crudu.location import TRUE_MEAN
from momentlab.studies.crudu2009.estimate import variants
from momentlab.studies.machinery.experiment import Experiment
from momentlab.studies.reporting.verdicts import DECIMALS, DIFFERS, explain, rounds_to

DESIGN = ["table", "n", "rho", "alpha"]
# A printed row has a bias and an MSE for each weighted estimator.
_ROW = [*DESIGN, "M", "L"]
_PLACE = ["estimator", "statistic"]


def _throughout(flags: pd.Series, cells: pd.DataFrame, group: list[str]) -> pd.Series:
    return flags.groupby([cells[key] for key in group], dropna=False).transform("all")


def misplaced_point(cells: pd.DataFrame) -> pd.Series:
    """Print is our number, of two digits or more, with its point moved by one place."""
    ours, printed = cells["reproduced"], cells["published"]
    moved = np.isclose(printed, 10 * ours.round(DECIMALS)) | rounds_to(ours / 10, printed)
    return moved & (np.minimum(ours.abs(), printed.abs()) >= 10.0 ** (1 - DECIMALS))


def three_decimals(cells: pd.DataFrame) -> pd.Series:
    """Every MSE of the row is ours rounded to three decimals."""
    fits = np.isclose(cells["published"], cells["reproduced"].round(3))
    weighted = cells["M"].notna() & (cells["statistic"] == "mse")
    return weighted & _throughout(fits | ~weighted, cells, _ROW)


def shifted_row(cells: pd.DataFrame) -> pd.Series:
    """The bias and MSE of two or more estimators are ours for one other row of the table."""
    rows = cells[cells["M"].notna()].assign(row=lambda c: c.groupby(_ROW).ngroup())
    pairs = rows.reset_index().merge(rows, on=["table", "n", *_PLACE], suffixes=("", "_other"))
    pairs = pairs[pairs["row"] != pairs["row_other"]]
    fits = rounds_to(pairs["reproduced_other"], pairs["published"])
    pairs = pairs[_throughout(fits, pairs, ["row", "row_other", "estimator"])]
    # Neighbouring rows are often alike, so only the estimators that differ count as evidence.
    evidence = pairs["estimator"].where(pairs["verdict"] == DIFFERS)
    enough = evidence.groupby([pairs["row"], pairs["row_other"]]).transform("nunique") >= 2
    return pd.Series(cells.index.isin(pairs.loc[enough, "index"]), cells.index)


def repeated_row(cells: pd.DataFrame) -> pd.Series:
    """All the row's numbers are printed in another row too, where they are ours."""
    wide = cells.dropna(subset="M").pivot(index=_ROW, columns=_PLACE)
    printed = wide["published"].astype(float)
    right = rounds_to(wide["reproduced"].astype(float), printed).all(axis=1)
    ours = set(printed[right].itertuples(index=False, name=None))
    copies = {row for row, *numbers in printed.itertuples() if tuple(numbers) in ours}
    return pd.Series([row in copies for row in cells[_ROW].itertuples(index=False)], cells.index)


def one_update(cells: pd.DataFrame, alternative: pd.DataFrame) -> pd.Series:
    """GMM's bias and MSE are both those of the ``alternative`` cells, which have one update."""
    keys = [*DESIGN, *_PLACE]
    other = cells[keys].merge(alternative, "left", keys)["reproduced"].set_axis(cells.index)
    return _throughout(rounds_to(other, cells["published"]), cells, [*DESIGN, "estimator"])


def unfinished_run(cells: pd.DataFrame, experiment: Experiment) -> pd.Series:
    """Print is what comes of leaving a row's last replications at zero, as a stopped run does.

    One number of such replications must give most of the row to the digit, and this cell too.
    """
    columns = {
        (v.estimator, v.length, v.step): v.column for v in variants(experiment.design, False)
    }
    rows = cells[cells["M"].notna() & ~_throughout(cells["verdict"] != DIFFERS, cells, _ROW)]
    frames = {tuple(key.values()): frame for key, frame in experiment.cells()}
    holds = pd.Series(False, cells.index)
    for (*design, length, step), row in rows.groupby(_ROW):
        estimates = frames[tuple(design)][[columns[e, length, step] for e in row["estimator"]]]
        power = np.where(row["statistic"] == "mse", 2, 1)
        change = (0 - TRUE_MEAN) ** power - (estimates.to_numpy() - TRUE_MEAN) ** power
        # Line k has the row's numbers when the last k + 1 estimates are zero.
        stopped = row["reproduced"].to_numpy() + change[::-1].cumsum(axis=0) / len(change)
        fits = rounds_to(stopped, row["published"].to_numpy())
        best = fits[fits.sum(axis=1).argmax()]
        holds[row.index] = best & (2 * best.sum() > len(best))
    return holds


def reverses_ranking(cells: pd.DataFrame) -> pd.Series:
    """Print and we order an MSE differently against GMM's or the mean's, or the reverse."""
    mse = cells[cells["statistic"] == "mse"].reset_index()
    pairs = mse[mse["M"].notna()].merge(mse[mse["M"].isna()], on=DESIGN, suffixes=("", "_rival"))
    printed = pairs["published"] - pairs["published_rival"]
    ours = pairs["reproduced"].round(DECIMALS) - pairs["reproduced_rival"].round(DECIMALS)
    reversed_ = pairs.loc[printed * ours < 0, ["index", "index_rival"]]
    return pd.Series(cells.index.isin(reversed_.to_numpy().ravel()), cells.index)


def explained(cells: pd.DataFrame, experiment: Experiment, single: pd.DataFrame) -> pd.DataFrame:
    """The cells with their causes. ``single`` has the cells of GMM with one update."""
    causes = {"misplaced point": misplaced_point(cells), "one update": one_update(cells, single)}
    if cells["M"].notna().any():
        causes |= {
            "repeated row": repeated_row(cells),
            "shifted row": shifted_row(cells),
            "unfinished run": unfinished_run(cells, experiment),
            "three decimals": three_decimals(cells),
        }
    return explain(cells, causes).assign(negligible=cells["negligible"] & ~reverses_ranking(cells))
