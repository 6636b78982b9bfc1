"""No number of a release moves, unless the upgrade notes say why."""

import json
import re

import numpy as np
import pytest
from support.experiments import ROOT
from support.released_fits import numbers

NOTHING = "(?!)"
# The cases that have moved since each release.
MOVED = {
    "0.2.0": {
        # An undated table is no longer taken for a series, so it has no blocks.
        "params": r"auxiliary, cross-section, e|(moments|auxiliary), undated series, (?!one|unw)",
        # The same, and the default variances for series and for clusters.
        "inference": r"(moments|auxiliary), (declared blocks|dated|cross|undated|array|clusters)",
    },
    "0.3.0": {"params": NOTHING, "inference": NOTHING},
}


@pytest.fixture(scope="module")
def now():
    return numbers()


@pytest.mark.parametrize("part", ["params", "inference"])
@pytest.mark.parametrize("release", MOVED)
def test_just_the_listed_cases_have_moved(now, release, part):
    then = json.loads((ROOT / "tests" / "released" / "numbers" / f"{release}.json").read_text())
    moved = [
        case
        for case, found in then.items()
        if not np.allclose(now[case][part], found[part], rtol=1e-5, atol=1e-9, equal_nan=True)
    ]
    assert moved == [case for case in then if re.match(MOVED[release][part], case)]
