import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from support.experiments import ROOT

from momentlab import InputError
from momentlab.studies.archive import compare, describe, manifest
from momentlab.studies.machinery.config import check_config, write_design

# As format version 1 stores it. Every later release must read this.
VERSION_1 = """{"format_version": 1, "commit": null, "sha256": {
 "a.txt": "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad"}}"""


def test_a_version_1_manifest_is_read_and_checked(tmp_path):
    (tmp_path / manifest.NAME).write_text(VERSION_1)
    sums = manifest.read(tmp_path)
    assert list(manifest.faults(tmp_path, sums)) == ["a.txt: missing"]
    for text, faults in (("abc", []), ("abd", ["a.txt: the checksum differs"])):
        (tmp_path / "a.txt").write_text(text)
        assert list(manifest.faults(tmp_path, sums)) == faults
    assert manifest.build({"a.txt": b"abc"}, None) == json.loads(VERSION_1)


@pytest.mark.parametrize(
    ("text", "message"),
    [(None, "make archive"), ("{", "damaged"), (VERSION_1.replace(": 1", ": 99"), "version 99")],
)
def test_an_unusable_manifest_is_explained(tmp_path, text, message):
    if text:
        (tmp_path / manifest.NAME).write_text(text)
    with pytest.raises(InputError, match=message):
        manifest.read(tmp_path)


@pytest.mark.parametrize("suffix", ["csv", "parquet"])
@pytest.mark.parametrize(
    ("column", "values", "expected"),
    [
        ("reproduced", [1 + 1e-8, np.nan], None),
        ("reproduced", [1 + 5e-5, np.nan], "row 1 (n=16), column reproduced"),
        ("reproduced", [1, 0.0], "row 2 (n=32), column reproduced"),
        ("reproduced", ["1.0", "oops"], "row 2 (n=32), column reproduced"),
        ("verdict", ["exact", "exact"], "row 2 (n=32), column verdict"),
        ("extra", 0, "rows or columns differ"),
    ],
)
def test_differences_are_named(tmp_path, suffix, column, values, expected):
    frame = pd.DataFrame(
        {"n": [16, 32], "reproduced": [1, np.nan], "verdict": ["exact", "differs"]}
    )
    old, new = tmp_path / f"old.{suffix}", tmp_path / f"new.{suffix}"
    for path, table in ((old, frame.assign(**{column: values})), (new, frame)):
        getattr(table, f"to_{suffix}")(path, index=False)
    found = list(compare.differences("t", old, new, compare.TOLERANCE))
    assert [expected in line for line in found] == ([] if expected is None else [True])


@pytest.mark.parametrize(("change", "faults"), [(1e-4, 0), (1e-2, 1)])
def test_a_single_replication_has_a_wider_tolerance(tmp_path, change, faults):
    for name, value in ("old", 0.5 + change), ("new", 0.5):
        pd.DataFrame({"replication": [1], "EL": [value]}).to_parquet(tmp_path / f"{name}.parquet")
    files = tmp_path / "old.parquet", tmp_path / "new.parquet"
    assert len(list(compare.differences("t", *files, compare.TOLERANCE))) == faults


def test_people_in_the_citation_become_zenodos_creators(tmp_path, monkeypatch):
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_bytes())
    citation["authors"] = [
        {"name": "A group", "website": "https://example.org"},
        {"family-names": "Family", "given-names": "Given", "email": "given@example.org"},
        {
            "family-names": "Family",
            "name-particle": "van",
            "affiliation": "A university",
            "orcid": "https://orcid.org/0000-0000-0000-000X",
        },
    ]
    citation["references"][0]["authors"] = citation["authors"][:2]
    (tmp_path / "CITATION.cff").write_text(yaml.safe_dump(citation))
    monkeypatch.chdir(tmp_path)
    deposit = describe.zenodo()
    assert deposit["license"] == "mit"
    assert not deposit.keys() & {"doi", "related_identifiers"}
    assert "Scientific Series 94s-11. CIRANO" in deposit["references"][1]
    assert deposit["creators"] == [
        {"name": "A group"},
        {"name": "Family, Given"},
        {"name": "van Family", "affiliation": "A university", "orcid": "0000-0000-0000-000X"},
    ]
    assert deposit["references"][0].startswith("A group; Family, Given (2009).")


def test_a_depositors_doi_and_repository_reach_zenodo(tmp_path, monkeypatch):
    mine = "doi: 10.0000/example\nrepository-code: https://example.org/code\n"
    (tmp_path / "CITATION.cff").write_bytes((ROOT / "CITATION.cff").read_bytes() + mine.encode())
    monkeypatch.chdir(tmp_path)
    deposit = describe.zenodo()
    assert deposit["doi"] == "10.0000/example"
    assert deposit["related_identifiers"][0]["identifier"] == "https://example.org/code"


def test_the_provenance_of_0_1_0_still_fills_the_readme(tmp_path, monkeypatch):
    stored = Path(__file__).with_name("provenance-0.1.0.json")
    run = json.loads(stored.read_bytes())
    shutil.copy(stored, tmp_path / "provenance.json")
    for name in run["experiments"]:
        write_design(tmp_path, name, {"chunks": ["1-2"]})
    monkeypatch.chdir(ROOT)
    readme = describe.readme(tmp_path, [], {}, wheels=False)
    assert "came from Linux x86_64, with Python 3.11" in readme
    assert "| `crudu2009` | 64 | 1000 |" in readme


def test_the_config_that_0_1_0_archived_is_still_valid():
    run = json.loads(Path(__file__).with_name("provenance-0.1.0.json").read_bytes())
    check_config(run["config"], ROOT / "workflow" / "config" / "schemas")
    with pytest.raises(InputError):
        check_config(run["config"] | {"chunk_size": 0}, ROOT / "workflow" / "config" / "schemas")
