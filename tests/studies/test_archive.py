import json

import numpy as np
import pandas as pd
import pytest

from momentlab import InputError
from momentlab.studies.archive import compare, manifest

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
