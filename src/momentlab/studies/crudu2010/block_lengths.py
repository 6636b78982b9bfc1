"""The optimal block length of every series, and arch's cross-check of it."""

import logging
from collections.abc import Iterator

import numpy as np

from momentlab.blocklength import r_np
from momentlab.blocklength.arch_check import cross_check
from momentlab.inference.block_length import Backend, block_length
from momentlab.studies.crudu2010.simulate import stored
from momentlab.studies.machinery.experiment import Cell, Chunk

log = logging.getLogger(__name__)


def lengths(chunk: Chunk, backend: Backend) -> Iterator[Cell]:
    """Unrounded circular lengths of ``y`` and ``u``. The key records the backend really used."""
    checked = np.array(chunk.replications) % chunk.design["cross_check_every"] == 0
    for position, (key, y, u) in enumerate(stored(chunk)):
        columns = {}
        for name, series in {"y": y, "u": u}.items():
            found = block_length(series.T, backend=backend)
            columns[name] = found.circular.to_numpy()
            columns[f"{name}_arch"] = other = np.full(len(series), np.nan)
            columns[f"{name}_same_bandwidth"] = same = np.zeros(len(series), dtype=bool)
            if checked.any():
                other[checked], same[checked] = cross_check(series[checked], columns[name][checked])
        if found.backend == "np":
            source = "np::b.star {np} in R {R}, checked against the native code"
            source = source.format(**r_np.versions())
        else:
            reason = r_np.missing() if backend == "auto" else "the config asks for it"
            source = f"the native code, because {reason}"
        if not position:
            log.info("Block lengths come from %s.", source)
        yield {**key, "backend": found.backend, "source": source}, columns
