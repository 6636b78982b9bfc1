"""Everything that any release offered is still there. released/ has a record of each."""

import json

import pytest
from support import surface
from support.experiments import ROOT

RECORDS = sorted((ROOT / "tests" / "released").glob("*.json"))


@pytest.fixture(params=RECORDS, ids=lambda path: path.stem)
def release(request):
    return json.loads(request.param.read_bytes())


def test_python_calls(release):
    assert surface.broken_calls(release["python"], surface.python_names()) == []


def test_flags(release):
    assert surface.lost(release["flags"], surface.flags()) == []


def test_json_keys_and_csv_columns(release):
    assert surface.lost(release["output"], surface.command_output()) == []


def test_config_keys_and_targets(release):
    assert surface.lost(release["workflow"], surface.workflow_names(ROOT)) == []


@pytest.mark.results
def test_result_files_and_columns(release):
    assert surface.lost(release["results"], surface.result_columns(ROOT / "results")) == []


def test_a_loss_is_noticed():
    assert surface.lost({"a": ["x", "y"], "b": []}, {"a": ["y", "z"]}) == ["b", "a: x"]


@pytest.mark.parametrize(
    ("arguments", "breaks"),
    [
        (["x", "y=", "*z="], False),
        (["x=", "y=", "z=", "*more="], False),
        (["y=", "x=", "*z="], True),
        (["x", "*y=", "*z="], True),
        (["x", "y", "*z="], True),
        (["x", "y="], True),
        (["x", "y=", "*z=", "*more"], True),
    ],
)
def test_a_changed_signature_is_judged_by_the_calls_it_breaks(arguments, breaks):
    assert bool(surface.broken_calls({"f": ["x", "y=", "*z="]}, {"f": arguments})) == breaks
