"""What a program written against this release may rely on, and what a later one has lost of it.

At a release, after `make`: ``python tests/support/surface.py > tests/released/VERSION.json``.
"""

import argparse
import contextlib
import dataclasses
import importlib
import inspect
import io
import json
import re
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import yaml

import momentlab
from momentlab.cli.main import COMMANDS, main

# The paths that docs/extending.md shows.
STUDY_NAMES = {
    "experiment": "Chunk Experiment",
    "monte_carlo": "mean mse rmse",
    "verdicts": "compare_with_print tally",
    "table": "Table",
    "figure": "Figure line_style",
    "claims": "paired evidence claims_table",
    "notebook": "open_results show_figures",
}
CALLS = {
    "block-length": ["--columns", "a", "--backend", "native"],
    "aux": ["--model", "a ~ b", "--known", "c=0"],
    "ma": ["--columns", "a"],
    "cov": ["--model", "f =~ a + b + c + d", "--bias-correct"],
    "gmm": ["--model", "a ~ b | c + d"],
}


def _arguments(function):
    """Names in order: ``*`` marks a keyword-only one, and ``=`` one with a default."""
    marks = {"KEYWORD_ONLY": "*", "VAR_POSITIONAL": "*...", "VAR_KEYWORD": "**..."}
    return [
        marks.get(p.kind.name, "") + name + ("" if p.default is p.empty else "=")
        for name, p in inspect.signature(function).parameters.items()
        if name not in ("self", "cls") and not name.startswith("_")
    ]


def _describe(name, value):
    if not inspect.isclass(value):
        return {name: _arguments(value)}
    if issubclass(value, BaseException):
        return {name: [], **{f"{name} is a {base.__name__}": [] for base in value.__mro__[1:-2]}}
    # Users receive results; they do not build them.
    received = name.endswith(("Results", "Result", "Batch", "BlockLengths", "PopulationBias"))
    found = {name: [] if received else _arguments(value)}
    fields = [f.name for f in dataclasses.fields(value)] if dataclasses.is_dataclass(value) else []
    for member in {*dir(value), *fields}:
        if not member.startswith("_"):
            item = getattr(value, member, None)
            found[f"{name}.{member}"] = (
                _arguments(item) if inspect.isroutine(item) and callable(item) else []
            )
    return found


def python_names():
    """Each public name and member, with its arguments."""
    public = {name: getattr(momentlab, name) for name in momentlab.__all__}
    for module, names in STUDY_NAMES.items():
        imported = importlib.import_module(f"momentlab.studies.{module}")
        public |= {f"studies.{module}.{name}": getattr(imported, name) for name in names.split()}
    return {k: v for name, value in public.items() for k, v in _describe(name, value).items()}


def flags():
    """Each command's flags, with their choices."""
    found = {}
    for command, (module, _) in COMMANDS.items():
        parser = argparse.ArgumentParser()
        importlib.import_module(f"momentlab.cli.{module}").add_arguments(parser)
        for action in parser._actions:
            for flag in action.option_strings or [action.dest]:
                found[f"{command} {flag}"] = [str(choice) for choice in action.choices or ()]
    return found


def _paths(value, prefix=""):
    if not isinstance(value, dict):
        return []
    return [
        p for key, item in value.items() for p in (prefix + key, *_paths(item, f"{prefix}{key}/"))
    ]


def command_output():
    """The JSON keys and CSV columns that each command prints."""
    draws = np.random.default_rng(5).standard_normal((120, 5))
    found = {}
    with tempfile.TemporaryDirectory() as folder:
        file = str(Path(folder) / "data.csv")
        pd.DataFrame(draws[:, :4] + draws[:, 4:], columns=list("abcd")).to_csv(file, index=False)
        for command in CALLS.keys() & COMMANDS.keys():
            for style in ("json", "csv"):
                with contextlib.redirect_stdout(io.StringIO()) as out:
                    assert main([command, file, *CALLS[command], "--format", style]) == 0
                text = out.getvalue()
                keys = _paths(json.loads(text)) if style == "json" else text.split()[0].split(",")
                found[f"{command} {style}"] = keys
    return found


def _schema_keys(schema, prefix=""):
    if isinstance(schema, list):
        return [key for part in schema for key in _schema_keys(part, prefix)]
    if not isinstance(schema, dict):
        return []
    keys = [f"{prefix}={choice}" for choice in schema.get("enum", ())]
    for word, part in schema.items():
        if word in ("properties", "$defs"):
            for name, item in part.items():
                keys += [f"{prefix}/{name}", *_schema_keys(item, f"{prefix}/{name}")]
        else:
            keys += _schema_keys(part, prefix)
    return keys


def workflow_names(root):
    """The config's keys and choices, and the targets of Snakemake and make."""
    schemas = (root / "workflow" / "config" / "schemas").glob("*.yaml")
    found = {path.name: _schema_keys(yaml.safe_load(path.read_bytes())) for path in schemas}
    rules = "".join(path.read_text("utf-8") for path in (root / "workflow" / "rules").glob("*.smk"))
    found["rules"] = sorted(re.findall(r"^rule (\w+):", rules, re.M))
    found["make"] = re.findall(r"^([a-z-]+):", (root / "Makefile").read_text("utf-8"), re.M)
    return found


def result_columns(results):
    """The columns of every table, figure and file of estimates, and the provenance's keys."""
    found = {"provenance.json": list(json.loads((results / "provenance.json").read_bytes()))}
    for path in [*results.glob("tables/*.csv"), *results.glob("figures/*.csv")]:
        name = path.relative_to(results).as_posix()
        found[name] = [] if ".wide." in name else list(pd.read_csv(path, nrows=0).columns)
    for folder in [*results.glob("estimates/*"), *results.glob("block_lengths/*")]:
        first = min(folder.glob("*.parquet"))
        found[folder.relative_to(results).as_posix()] = pq.read_schema(first).names
    return found


def lost(then, now):
    """The entries, and the items of their lists, that are gone."""
    gone = [name for name in then if name not in now]
    kept = (name for name in then if name in now)
    return gone + [
        f"{name}: {item}" for name in kept for item in then[name] if item not in now[name]
    ]


def broken_calls(then, now):
    """The names that are gone, or that some call which worked no longer fits."""

    def bare(argument):
        return argument.strip("*=")

    def fits(old, new):
        by_position = [bare(a) for a in old if not a.startswith("*")]
        if [bare(a) for a in new if not a.startswith("*")][: len(by_position)] != by_position:
            return False
        required = {bare(a) for a in new if not a.endswith("=") and "..." not in a}
        return set(map(bare, old)) <= set(map(bare, new)) and required <= {
            bare(a) for a in old if not a.endswith("=")
        }

    return [name for name in then if name not in now or not fits(then[name], now[name])]


if __name__ == "__main__":
    sections = {
        "python": python_names(),
        "flags": flags(),
        "output": command_output(),
        "workflow": workflow_names(Path()),
        "results": result_columns(Path("results")),
    }
    blocks = (
        f'"{section}": {{\n'
        + ",\n".join(
            f"  {json.dumps(name)}: {json.dumps(entries[name])}" for name in sorted(entries)
        )
        + "\n}"
        for section, entries in sections.items()
    )
    print("{\n" + ",\n".join(blocks) + "\n}")
