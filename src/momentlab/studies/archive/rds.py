"""Every table in one file that R reads with ``readRDS``. Writing it needs no R."""

from pathlib import Path

import numpy as np
import pandas as pd
import rdata

from momentlab.studies.machinery.files import atomic, read_json


def _for_r(table: Path) -> pd.DataFrame:
    """A table's cells in R's types. Only an empty field is missing: text may say "None"."""
    frame = pd.read_csv(table, keep_default_na=False, na_values=[""], float_precision="round_trip")
    for name, column in frame.items():
        kind = pd.api.types.infer_dtype(column)
        if kind == "string":
            frame[name] = column.astype(pd.StringDtype("python"))
        elif kind == "boolean":
            frame[name] = column.astype("boolean")
        elif kind == "integer" and column.abs().max() <= np.iinfo(np.int32).max:
            frame[name] = column.astype("Int32")
        else:
            # The nullable type becomes NA in R, where NumPy's would become NaN.
            frame[name] = column.astype("Float64")
    frame.index = pd.RangeIndex(1, len(frame) + 1)
    return frame


def write_tables(results: Path, rules: list[str]) -> None:
    """Write ``tables.rds``: a list of data frames, named like the CSV files of these rules."""
    entries = [e for rule in rules for e in read_json(results / "catalogue" / f"{rule}.json")]
    names = [entry["name"] for entry in entries if "body" in entry]
    tables = {name: _for_r(results / "tables" / f"{name}.csv") for name in names}
    with atomic(results / "tables.rds") as partial:
        # gzip would record the time, so that equal tables gave different files.
        rdata.write_rds(partial, tables, compression="bzip2")
