"""``momentlab describe``."""

import json

import pytest

from momentlab.cli.main import main

TEXT = "Prices\n\ndate;x;g\nCode;5;1\n2020-03;1,5;a\n2020-02;;b\n2020-01;-2,25;a\nSource: a bank\n"


@pytest.fixture
def path(tmp_path):
    (tmp_path / "data.csv").write_text(TEXT)
    return str(tmp_path / "data.csv")


def test_it_shows_what_the_other_commands_read(path, capsys):
    assert main(["describe", path, "--format", "json"]) == 0
    shown = json.loads(capsys.readouterr().out)
    rows = [shown[key] for key in ("header_row", "first_row", "last_row", "nobs")]
    assert (rows, shown["separator"], shown["date_column"]) == ([3, 5, 7, 3], "semicolon", "date")
    assert [list(column.values()) for column in shown["columns"].values()] == [
        [1, "date", 3, 0, "2020-01-01", "2020-03-01", "2020-03-01", "2020-01-01"],
        [2, "number", 2, 1, -2.25, 1.5, 1.5, -2.25],
        [3, "text", 3, 0, None, None, "a", "a"],
    ]
    assert "run backwards" in shown["notes"][0]
    assert len(shown["warnings"]) == 2


@pytest.mark.parametrize("form", ["text", "csv", "latex"])
def test_chosen_columns_in_each_format(path, capsys, form):
    assert main(["describe", path, "--columns", "V2", "--first-row", "6", "--format", form]) == 0
    out = capsys.readouterr().out
    assert ("V2" in out, "-2.25" in out, "1.5" in out) == (True, True, False)
