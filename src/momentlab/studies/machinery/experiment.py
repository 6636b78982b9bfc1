"""An experiment's files: its design, and the samples and estimates of each chunk."""

import json
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from momentlab.core.errors import InputError
from momentlab.studies.machinery.files import atomic, read_json

if TYPE_CHECKING:
    import pandas as pd

Design = Mapping[str, Any]
Key = dict[str, Any]
# A design cell's key, and its columns with one entry per replication.
Cell = tuple[Key, Mapping[str, Any]]


@dataclass(frozen=True)
class Experiment:
    """A Monte Carlo experiment under the folder ``results``."""

    results: Path
    name: str

    @cached_property
    def design(self) -> Design:
        """Its part of the config, with the seed shifted and the replications scaled."""
        return dict(read_json(self.results / "designs" / f"{self.name}.json"))

    @property
    def chunks(self) -> list["Chunk"]:
        """The chunks of the current design, whatever else earlier runs left in the folder."""
        return [Chunk(self, label) for label in self.design["chunks"]]

    def cells(
        self, stage: str = "estimates", columns: list[str] | None = None
    ) -> Iterator[tuple[Key, "pd.DataFrame"]]:
        """Each cell's key and all its replications. Only one cell is in memory at a time."""
        return _read_cells([chunk.path(stage) for chunk in self.chunks], columns)


@dataclass(frozen=True)
class Chunk:
    """Consecutive replications of an experiment, labelled ``first-last`` and counted from 1."""

    experiment: Experiment
    label: str

    @property
    def design(self) -> Design:
        """The experiment's design."""
        return self.experiment.design

    @property
    def replications(self) -> range:
        """The replications' numbers."""
        first, last = map(int, self.label.split("-"))
        return range(first, last + 1)

    def generators(self, *stream: int) -> Iterator[np.random.Generator]:
        """One generator per replication, whatever the chunking. ``stream`` separates their uses."""
        for replication in self.replications:
            sequence = np.random.SeedSequence(self.design["seed"], spawn_key=(replication, *stream))
            yield np.random.default_rng(sequence)

    def path(self, stage: str) -> Path:
        """The chunk's file in a stage: ``data``, ``block_lengths`` or ``estimates``."""
        suffix = "npz" if stage == "data" else "parquet"
        return self.experiment.results / stage / self.experiment.name / f"{self.label}.{suffix}"

    def data(self) -> Any:
        """The simulated arrays by name. Each look-up reads the file."""
        return np.load(self.path("data"))

    def cells(
        self, stage: str, columns: list[str] | None = None
    ) -> Iterator[tuple[Key, "pd.DataFrame"]]:
        """Each cell's key and this chunk's replications."""
        return _read_cells([self.path(stage)], columns)

    def write_data(self, arrays: Iterable[tuple[str, Any]]) -> None:
        """Store named arrays one at a time, as a NumPy ``.npz`` file."""
        import zipfile

        with atomic(self.path("data")) as partial, zipfile.ZipFile(partial, "w") as archive:
            for name, array in arrays:
                # ZipInfo's fixed date makes equal samples equal files.
                with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w", force_zip64=True) as member:
                    np.save(member, array, allow_pickle=False)

    def write_cells(self, stage: str, cells: Iterable[Cell]) -> None:
        """Store cells as one Parquet table, with a row group per cell.

        All cells have the same keys and columns, and keep each one's type.
        """
        import pyarrow as pa
        import pyarrow.parquet as pq

        numbers, writer = np.array(self.replications), None
        with atomic(self.path(stage)) as partial:
            for key, columns in cells:
                fixed = {name: pa.repeat(value, len(numbers)) for name, value in key.items()}
                metadata = {"momentlab.keys": json.dumps(list(key))}
                table = pa.table({**fixed, "replication": numbers, **columns}, metadata=metadata)
                if writer is None:
                    writer = pq.ParquetWriter(partial, table.schema, use_dictionary=list(key))
                writer.write_table(table.cast(writer.schema), row_group_size=len(numbers))
            if writer is None:
                raise InputError(f"The design of {self.experiment.name} has no cells.")
            writer.close()


def _read_cells(
    paths: list[Path], columns: list[str] | None = None
) -> Iterator[tuple[Key, "pd.DataFrame"]]:
    """Read the cells that `Chunk.write_cells` stored, joined across files."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    footers = [pq.read_metadata(path) for path in paths]
    keys = json.loads(footers[0].metadata[b"momentlab.keys"])
    wanted = None if columns is None else [*keys, "replication", *columns]
    for group in range(footers[0].num_row_groups):
        parts = []
        for path, footer in zip(paths, footers, strict=True):
            # Opened one at a time: there may be more chunks than file handles.
            with pq.ParquetFile(path, metadata=footer) as file:
                parts.append(file.read_row_group(group, wanted, use_threads=False))
        table = pa.concat_tables(parts)
        key = {name: table[name][0].as_py() for name in keys}
        yield key, table.drop_columns(keys).to_pandas(use_threads=False).set_index("replication")
