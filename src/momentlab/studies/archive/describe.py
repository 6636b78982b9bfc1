"""The archive's README and its Zenodo metadata."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from string import Template
from typing import Any

import yaml

from momentlab.studies.archive.codebook import codebook
from momentlab.studies.archive.compare import PER_REPLICATION, TOLERANCE
from momentlab.studies.machinery.config import has_default_designs
from momentlab.studies.machinery.files import read_json
from momentlab.studies.machinery.summary import VERDICT_TABLE, verdict_rows

_LIBRARIES = ("numpy", "scipy", "pandas", "numba", "arch", "matplotlib", "snakemake", "typst")


def _rows(rows: Iterable[Iterable[Any]]) -> str:
    return "\n".join("| " + " | ".join(map(str, row)) + " |" for row in rows)


def _map(catalogues: Iterable[Path]) -> Iterator[tuple[str, ...]]:
    for entry in (entry for path in catalogues for entry in read_json(path)):
        folder, suffix = ("tables", "csv") if "body" in entry else ("figures", "pdf")
        module = entry["function"].partition(":")[0].replace(".", "/")
        yield (
            entry["caption"].partition(". ")[0].replace("|", r"\|"),
            f"`{entry['rule']}`",
            f"`src/momentlab/studies/{module}.py`",
            f"`results/{folder}/{entry['name']}.{suffix}`",
        )


def _verdicts(results: Path) -> list[list[str]]:
    """The rules of 0.1.0 make no such table."""
    table = results / "tables" / VERDICT_TABLE
    return verdict_rows(table)[1:] if table.exists() else []


def _caution(config: dict[str, Any]) -> str:
    """What a reader must know first, if these are not the default run's results."""
    if config["replication_factor"] < 1:
        return (
            f"**This is a trial run, with {config['replication_factor']:g} of the replications: "
            "too few to judge the papers by. Do not deposit it.** `make verify` checks these "
            "results, and `make` replaces them with those of the full run.\n\n"
        )
    if not has_default_designs(config, Path("workflow/config")):
        return (
            "**These results are not those of the default seeds, replications and designs.** "
            "`results/provenance.json` has their config. `make verify` checks them, and `make` "
            "replaces them with those of the default run.\n\n"
        )
    return ""


def _wall_clock(run: dict[str, Any]) -> str:
    """Earlier releases did not record it."""
    seconds = run.get("wall_seconds")
    return f"{seconds:.0f} s ({seconds / 60:.1f} minutes)" if seconds else "an unrecorded span"


def readme(results: Path, catalogues: Iterable[Path], source: dict[str, Any], wheels: bool) -> str:
    """Fill in ``paper/archive-readme.md`` from the run's provenance and the source's commit."""
    run = read_json(results / "provenance.json") | source
    machine, rules = run["machine"], run["rules"]
    changed = ", with uncommitted changes" if run["modified"] else ""
    network = (
        f"The `wheels/` folder has every package for Python {run['python'].rpartition('.')[0]} on "
        f"{machine['system']}, so no network is needed. Elsewhere, add `WHEELHOUSE=` to `make`."
        if wheels
        else "Setting up needs the network once, to install them from PyPI."
    )
    return Template(Path("paper/archive-readme.md").read_text(encoding="utf-8")).substitute(
        version=run["momentlab"],
        commit=f"commit `{run['commit']}`{changed}" if run["commit"] else "no recorded commit",
        caution=_caution(run["config"]),
        wall_clock=_wall_clock(run),
        python=run["python"],
        libraries=", ".join(f"{name} {run['packages'][name]}" for name in _LIBRARIES),
        network=network,
        block_lengths=run["block_length_source"],
        machine=f"{machine['cores']} cores of {machine['processor']}, {machine['system']}",
        operating_system=machine.get("operating_system", machine["system"]),
        codebook=codebook(results, list(run["experiments"])),
        cpu_seconds=round(sum(rule["cpu_seconds"] for rule in rules.values())),
        peak_mb=max((rule["peak_mb"] for rule in rules.values()), default=0),
        tolerance=f"{TOLERANCE:g}",
        per_replication=PER_REPLICATION,
        verdicts=_rows(_verdicts(results)),
        seeds=_rows((f"`{k}`", *values.values()) for k, values in run["experiments"].items()),
        rules=_rows((f"`{name}`", *values.values()) for name, values in rules.items()),
        map=_rows(_map(catalogues)),
    )


def _name(author: dict[str, str]) -> str:
    """An organisation's name, or a person's as "Family, Given"."""
    family = " ".join(author[key] for key in ("name-particle", "family-names") if key in author)
    parts = family, author.get("given-names"), author.get("name-suffix")
    return author.get("name") or ", ".join(filter(None, parts)) or author["alias"]


def _creator(author: dict[str, str]) -> dict[str, str]:
    """Zenodo takes one name, an affiliation and a bare ORCID, and refuses any other key."""
    orcid = author.get("orcid", "").rpartition("/")[2]
    creator = {"name": _name(author), "affiliation": author.get("affiliation"), "orcid": orcid}
    return {key: value for key, value in creator.items() if value}


def zenodo() -> dict[str, Any]:
    """Zenodo's deposit metadata, from ``CITATION.cff``."""
    citation = yaml.safe_load(Path("CITATION.cff").read_bytes())

    def cite(work: dict[str, Any]) -> str:
        names = "; ".join(map(_name, work["authors"]))
        series = " ".join(str(work[key]) for key in ("collection-title", "number") if key in work)
        parts = [f"{names} ({work['year']})", work["title"], series]
        parts += [work.get("institution", {}).get("name"), work.get("notes", "").rstrip(".")]
        return ". ".join(filter(None, parts)) + "."

    deposit = {
        "upload_type": "software",
        "title": citation["title"],
        "description": citation["abstract"],
        "creators": [_creator(author) for author in citation["authors"]],
        "version": str(citation["version"]),
        "access_right": "open",
        # Zenodo's vocabulary has SPDX's identifiers in lower case.
        "license": citation["license"].lower(),
        "keywords": citation["keywords"],
        "references": [cite(work) for work in citation["references"]],
    }
    if "doi" in citation:
        deposit["doi"] = citation["doi"]
    if "repository-code" in citation:
        link = {"identifier": citation["repository-code"], "relation": "isSupplementTo"}
        deposit["related_identifiers"] = [link]
    return deposit
