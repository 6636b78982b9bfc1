"""Packing source and results into one file, the same to the byte for the same contents."""

import gzip
import io
import json
import os
import subprocess
import sys
import tarfile
from pathlib import Path
from typing import Any

from momentlab import __version__
from momentlab.studies.archive import describe, manifest
from momentlab.studies.archive.contents import source_files
from momentlab.studies.machinery.experiment import Experiment
from momentlab.studies.machinery.files import atomic, read_json
from momentlab.studies.machinery.provenance import source_commit

# 1980-01-02: fixed, and late enough for the zip files that pip builds from the source.
_TIME = 315_619_200


def _json(value: Any) -> bytes:
    return (json.dumps(value, indent=1, ensure_ascii=False) + "\n").encode()


def _result_files(results: Path, rules: list[str], papers: list[str]) -> list[Path]:
    """The current run's files, and nothing that an earlier config left beside them."""
    files = [results / "report.pdf", results / "provenance.json", results / "tables.rds"]
    files += [results / "notebooks" / f"{p}.{end}" for p in papers for end in ("ipynb", "html")]
    for name in read_json(results / "provenance.json")["experiments"]:
        files.append(results / "designs" / f"{name}.json")
        for chunk in Experiment(results, name).chunks:
            files += filter(Path.exists, map(chunk.path, ("block_lengths", "estimates")))
    for rule in rules:
        files.append(results / "catalogue" / f"{rule}.json")
        for entry in read_json(files[-1]):
            folder = results / ("tables" if "body" in entry else "figures")
            files += folder.glob(f"{entry['name']}.*")
    return files


def write_tar(target: Path, root: str, files: dict[str, Path | bytes]) -> None:
    """A gzipped tar with sorted names, and no owner, time or mode of this machine."""
    with (
        atomic(target) as partial,
        partial.open("wb") as raw,
        gzip.GzipFile("", "wb", compresslevel=6, fileobj=raw, mtime=0) as packed,
        tarfile.open(fileobj=packed, mode="w") as tar,
    ):
        for name, content in sorted(files.items()):
            with io.BytesIO(content) if isinstance(content, bytes) else content.open("rb") as file:
                member = tarfile.TarInfo(f"{root}/{name}")
                member.mtime, member.mode = _TIME, 0o755 if name == ".ci/run" else 0o644
                member.size = file.seek(0, os.SEEK_END)
                file.seek(0)
                tar.addfile(member, file)


def pack(results: Path, name: str, rules: list[str], papers: list[str], wheels: bool) -> None:
    """Write ``archive/NAME``. ``rules`` are those that made the tables and figures."""
    files: dict[str, Path | bytes] = {path.as_posix(): path for path in source_files()}
    for path in _result_files(results, rules, papers):
        files[f"results/{path.relative_to(results).as_posix()}"] = path
    if wheels:
        files |= {f"wheels/{path.name}": path for path in (results / "wheels").glob("*.whl")}
    # In an unpacked archive the project's own README has been set aside already.
    library = Path("README-library.md")
    files[library.name] = library if library.is_file() else files["README.md"]
    catalogues = [results / "catalogue" / f"{rule}.json" for rule in rules]
    # Of the source being packed, which may be newer than the results if it does not affect them.
    source = source_commit()
    files["README.md"] = describe.readme(results, catalogues, source, wheels).encode()
    files[".zenodo.json"] = _json(describe.zenodo())
    files[manifest.NAME] = _json(manifest.build(files, source["commit"]))
    write_tar(results / "archive" / name, f"momentlab-{__version__}", files)


def fetch_wheels(results: Path) -> None:
    """Collect a wheel of all that the workflow and the tests need, building any that has none."""
    command = [sys.executable, "-m", "pip", "wheel", "--quiet", "--require-hashes"]
    command += [f"--requirement=envs/requirements{tools}.txt" for tools in ("", "-dev")]
    command += ["--wheel-dir", str(results / "wheels")]
    subprocess.run(command, check=True, env=os.environ | {"SOURCE_DATE_EPOCH": str(_TIME)})
