"""The frame that the commands share: exit codes, streams and formats."""

import csv
import gzip
import io
import json
import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from momentlab import __version__
from momentlab.blocklength import block_length
from momentlab.cli import block_length as command
from momentlab.cli.main import COMMANDS, main
from momentlab.core.errors import DataWarning, announce

SERIES = np.random.default_rng(0).normal(size=(120, 2)).cumsum(axis=0)
NATIVE = ["--backend", "native"]


@pytest.fixture
def data(tmp_path):
    path = tmp_path / "data.csv"
    pd.DataFrame(SERIES, columns=["x", "=1+y_%"]).to_csv(path, index=False)
    return str(path)


def program(*argv, **options):
    return subprocess.run([sys.executable, "-m", "momentlab.cli", *argv], check=False, **options)


def test_help_loads_nothing_heavy():
    code = (
        "import sys; from momentlab.cli.main import COMMANDS, main\n"
        "for argv in ['--help'], ['--version'], *([name, '--help'] for name in COMMANDS):\n"
        "    assert main(argv) == 0\n"
        "assert not {'numpy', 'pandas', 'pyarrow'} & set(sys.modules)"
    )
    out = subprocess.run([sys.executable, "-c", code], check=True, stdout=subprocess.PIPE).stdout
    assert all(f"usage: momentlab {name}".encode() in out for name in COMMANDS)
    assert __version__.encode() in out


def test_json_has_the_librarys_numbers(data, capsys):
    assert main(["block-length", data, "--columns", "X", *NATIVE, "--format", "json"]) == 0
    out, err = capsys.readouterr()
    expected = block_length(pd.DataFrame({"X": SERIES[:, 0]}), backend="native")
    lengths = {"stationary": expected.stationary["X"], "circular": expected.circular["X"]}
    content = json.loads(out)
    assert (content["backend"], content["lengths"]) == ("native", {"X": lengths})
    assert (content["warnings"], err) == (list(expected.to_dict().get("warnings", ())), "")


def test_names_stay_text_in_csv_and_latex(data, capsys):
    argv = ["block-length", *NATIVE, "--columns", "x", "=1+y_%", data, "--format"]
    assert main([*argv, "csv"]) == 0
    rows = list(csv.reader(io.StringIO(capsys.readouterr().out)))
    assert [row[0] for row in rows[1:]] == ["x", "'=1+y_%"]
    assert main([*argv, "latex"]) == 0
    assert r"=1+y\_\% &" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("form", "name"), [("csv", "Größe"), ("latex", "Größe"), ("text", "Gr\\xf6")]
)
def test_formats_for_programs_are_utf_8_on_any_terminal(form, name):
    content = "\n".join(["Größe", *map(str, np.diff(SERIES[:, 0]))]).encode()
    argv = ["block-length", "-", *NATIVE, "--format", form]
    environment = os.environ | {"PYTHONIOENCODING": "ascii"}
    assert (
        name in program(*argv, input=content, capture_output=True, env=environment).stdout.decode()
    )


def test_notices_go_to_stderr_once_and_into_the_json(tmp_path, capsys):
    path = tmp_path / "data.csv"
    path.write_text("x\nNA\n" + "\n".join(map(str, np.diff(SERIES[:, 0]))))
    assert main(["block-length", str(path), *NATIVE, "--format", "json"]) == 0
    out, err = capsys.readouterr()
    (notice,) = json.loads(out)["warnings"]
    assert notice.startswith("Trimmed 1 row")
    assert err == f"momentlab: warning: {notice}\n"


def test_a_repeated_warning_is_printed_once_and_cannot_drive_the_terminal(monkeypatch, capsys):
    def run(args):
        announce(DataWarning("a\x1b[2J"), DataWarning("a\x1b[2J"))

    monkeypatch.setattr(command, "run", run)
    assert main(["block-length", "data"]) == 0
    assert capsys.readouterr().err == "momentlab: warning: a\\x1b[2J\n"


@pytest.mark.parametrize(
    ("argv", "cause"),
    [
        ([], "COMMAND"),
        (["blocks"], "invalid choice"),
        (["block-length", "--columns", "x"], "required: FILE"),
        (["block-length", "absent.csv"], "no file 'absent.csv'"),
        (["block-length", "."], "folder"),
        (["block-length", "DATA"], "--columns"),
        (["block-length", "DATA", "--columns", "z"], "no column 'z'"),
        (["block-length", "DATA", "--col", "x"], "block-length --help"),
        (["block-length", "DATA", "--encoding", "hex"], "--encoding"),
        (["block-length", "DATA", "--separator", "ab"], "--separator"),
        (["block-length", "DATA", "--decimal", "x"], "--decimal"),
        (["block-length", "DATA", "--last-row", "0"], "--last-row"),
    ],
)
def test_a_mistake_exits_2_with_one_message(data, capsys, argv, cause):
    assert main([data if word == "DATA" else word for word in argv]) == 2
    out, err = capsys.readouterr()
    assert (out, err.count("\n")) == ("", 1)
    assert err.startswith("momentlab: error: ")
    assert cause in err


@pytest.mark.parametrize("wrapped", [False, True])
def test_ctrl_c_exits_130(monkeypatch, capsys, wrapped):
    def run(args):
        try:
            raise KeyboardInterrupt
        except KeyboardInterrupt as interrupt:
            if wrapped:
                raise SystemError from interrupt
            raise

    monkeypatch.setattr(command, "run", run)
    assert main(["block-length", "data"]) == 130
    assert capsys.readouterr().err == "momentlab: interrupted\n"


@pytest.mark.skipif(os.name != "posix", reason="Windows reports a closed pipe differently")
def test_compressed_standard_input_and_a_closed_pipe():
    reader, writer = os.pipe()
    os.close(reader)
    content = gzip.compress("\n".join(map(str, np.diff(SERIES[:, 0]))).encode())
    done = program(
        "block-length", "-", *NATIVE, input=content, stdout=writer, stderr=subprocess.PIPE
    )
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")
