"""Running an experiment's stages in this process, from the project's own config."""

import json
from pathlib import Path

import yaml

from momentlab.studies.machinery.config import resolve_design
from momentlab.studies.machinery.designs import write_design
from momentlab.studies.machinery.experiment import Experiment

ROOT = Path(__file__).parents[2]


def section(paper):
    """A paper's default config, as the jobs see it."""
    config = yaml.safe_load((ROOT / "workflow" / "config" / f"{paper}.yaml").read_bytes())
    return json.loads(json.dumps(config[paper]))


def run(results, name, design, simulate, stages, chunk_size=10**6):
    """Simulate, then run ``stages``, a mapping of each stage to its function."""
    settings = {"seed_shift": 0, "replication_factor": 1, "chunk_size": chunk_size}
    write_design(results, name, resolve_design(design, settings))
    experiment = Experiment(results, name)
    for chunk in experiment.chunks:
        chunk.write_data(simulate(chunk))
        for stage, function in stages.items():
            chunk.write_cells(stage, function(chunk))
    return experiment
