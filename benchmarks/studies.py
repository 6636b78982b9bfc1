"""Crudu's two studies beside a loop in R."""

import json
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import yaml
from numpy.testing import assert_allclose

from benchmarks.races import Heat, Race, table
from benchmarks.timing import in_r
from momentlab.studies.crudu2009 import estimate as estimate2009
from momentlab.studies.crudu2009 import simulate as simulate2009
from momentlab.studies.crudu2010 import block_lengths
from momentlab.studies.crudu2010 import estimate as estimate2010
from momentlab.studies.crudu2010 import simulate as simulate2010
from momentlab.studies.machinery.config import resolve_design, write_design
from momentlab.studies.machinery.experiment import Experiment


def crudu_studies() -> Iterator[Race]:
    """The workflow's own stages in full, files included, against R on ten replications."""
    config = {}
    for name in ("config", "crudu2009", "crudu2010"):
        config |= json.loads(
            json.dumps(yaml.safe_load(Path(f"workflow/config/{name}.yaml").read_bytes()))
        )
    # The R loop has no cross-check with arch either.
    main = config["crudu2010"]["main"] | {"cross_check_every": 10**9}
    native = partial(block_lengths.lengths, backend="native")
    studies = {
        "crudu2009": (
            config["crudu2009"],
            simulate2009,
            {"estimates": estimate2009.estimates},
            "EL_M4_L1",
        ),
        "crudu2010": (
            main,
            simulate2010,
            {"block_lengths": native, "estimates": estimate2010.estimates},
            "EL_M4",
        ),
    }
    heats = []
    with tempfile.TemporaryDirectory() as folder:
        for name, (section, simulate, stages, column) in studies.items():
            [(elapsed, answer)] = in_r(name, [np.arange(1, 11)[:, None]])
            theirs = elapsed * section["replications"] / 10
            write_design(Path(folder), name, resolve_design(section, config))
            experiment, start = Experiment(Path(folder), name), time.process_time()
            for chunk in experiment.chunks:
                chunk.write_data(simulate.samples(chunk))
                for stage, function in stages.items():
                    chunk.write_cells(stage, function(chunk))
            heats.append(Heat(name, time.process_time() - start, theirs))
            found = np.concatenate([frame[column].iloc[:10] for _, frame in experiment.cells()])
            assert_allclose(answer, found, atol=1e-5)
    yield Race("Simulate and estimate a study", "an R loop", heats, 50)


def rows() -> Iterator[list[str]]:
    return table(crudu_studies)
