"""Checking the workflow's config, and resolving it into designs."""

import json
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from momentlab.core.errors import InputError

# Released rule files name this function here.
from momentlab.studies.machinery.designs import write_design as write_design


def check_config(config: Mapping[str, Any], schemas: Path) -> None:
    """Check against ``config.yaml`` in ``schemas``; each other file there describes its own key."""
    paths = sorted(schemas.glob("*.yaml"))
    errors = _errors(config, paths)
    # An upgrade keeps an edited schema and puts its own beside it. What either allows is valid.
    newer = [new if (new := path.with_suffix(".yaml.new")).exists() else path for path in paths]
    if errors and newer != paths:
        places = {tuple(error.absolute_path) for error in _errors(config, newer)}
        errors = [error for error in errors if tuple(error.absolute_path) in places]
    if errors:
        raise InputError("The config is not valid. " + " ".join(map(_explain, errors)))


def _errors(config: Mapping[str, Any], schemas: list[Path]) -> list[Any]:
    import jsonschema
    import yaml

    parts = {path.name.partition(".yaml")[0]: yaml.safe_load(path.read_bytes()) for path in schemas}
    schema = parts.pop("config")
    schema["properties"] |= parts
    # A round trip makes keys text and tuples lists, as the jobs will see them.
    return list(jsonschema.Draft202012Validator(schema).iter_errors(json.loads(json.dumps(config))))


def _explain(error: Any) -> str:
    from momentlab.core.inputs import suggest

    path = [str(part) for part in error.absolute_path]
    if error.validator == "additionalProperties":
        known = error.schema.get("properties", {})
        return " ".join(
            f"Unknown key {'.'.join([*path, key])!r}. {suggest(key, known)}"
            for key in error.instance
            if key not in known
        )
    return f"Key {'.'.join(path) or 'config'!r}: {error.message}."


def has_default_designs(config: Mapping[str, Any], folder: Path) -> bool:
    """Whether the seeds, replications and designs are those of the files in ``folder``."""
    import yaml

    papers = [path.stem for path in (folder / "schemas").glob("*.yaml") if path.stem != "config"]
    defaults = {p: yaml.safe_load((folder / f"{p}.yaml").read_bytes())[p] for p in papers}
    defaults |= {"seed_shift": 0, "replication_factor": 1}
    return all(
        json.dumps(config.get(key, value)) == json.dumps(value) for key, value in defaults.items()
    )


def resolve_design(section: Mapping[str, Any], config: Mapping[str, Any]) -> dict[str, Any]:
    """An experiment's section, with the global seed shift, scale and chunking applied."""
    total = max(2, math.ceil(round(section["replications"] * config["replication_factor"], 6)))
    size = int(config["chunk_size"])
    return {
        **section,
        "seed": int(section["seed"] + config["seed_shift"]),
        "replications": total,
        "chunks": [f"{start + 1}-{min(start + size, total)}" for start in range(0, total, size)],
    }
