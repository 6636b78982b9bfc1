"""How a run starts, fails and resumes: the project's shared rules, with a few jobs of no cost."""

import base64
import fcntl
import json
import os
import signal
import socket
import time

import pytest
from support.project import Project

from momentlab.studies.machinery.recovery import recovered

SNAKEFILE = """
configfile: "workflow/config/config.yaml"
include: "workflow/rules/common.smk"

rule slow:
    output: "slow.txt"
    shell: "echo half > {output}; test -e go || sleep 600; echo whole > {output}"

rule settings:
    output: "results/report.pdf"
    params: scheduler=lambda w: workflow.scheduling_settings.scheduler
    shell: "echo {params.scheduler} $MPLCONFIGDIR > {output}"

rule broken:
    output: "results/broken_{case}.txt"
    log: log_file("broken/{case}")
    params: job=job("other", "machinery.files:read_json", surplus="x" * 5000)
    shell: JOB
"""


@pytest.fixture
def project(tmp_path):
    project = Project.lay_out(tmp_path / "study")
    (project.root / "Snakefile").write_text(SNAKEFILE)
    return project


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.workflow
def test_only_a_real_run_recovers_from_a_kill(project):
    output, state = project.root / "slow.txt", project.root / ".snakemake"
    process = project.start("snakemake", "slow", "--cores", "1")
    while process.poll() is None and not (output.exists() and output.read_text()):
        time.sleep(0.05)
    os.killpg(process.pid, signal.SIGKILL)
    process.communicate()
    left = contents(state / "locks") | contents(state / "incomplete") | {output: b"half\n"}
    assert len(left) >= 4

    assert project.planned("slow") == {"slow"}
    project.snakemake("--list-rules")
    project.snakemake("--cleanup-metadata", "other.txt", succeeds=False)
    assert left.items() <= contents(project.root).items()

    (project.root / "go").touch()
    project.snakemake("slow")
    assert output.read_text() == "whole\n"


@pytest.mark.workflow
def test_a_bare_run_needs_no_solver_and_no_home_and_says_what_it_made(project, tmp_path):
    # Nothing can be made under a file, even by root.
    (tmp_path / "file").touch()
    project.environment["HOME"] = str(tmp_path / "file" / "home")
    for name in ("XDG_CACHE_HOME", "MPLCONFIGDIR"):
        project.environment.pop(name, None)
    ending = "\nReport:       results/report.pdf\n"
    assert project.run("snakemake", "--cores", "8", "settings").endswith(
        f"[1/1] settings\n{ending}"
    )
    cache = project.root / ".snakemake" / "cache"
    assert (project.root / "results" / "report.pdf").read_text() == f"greedy {cache}\n"
    assert project.run("snakemake", "--cores", "8", "settings").endswith(f"up to date.\n{ending}")


@pytest.mark.workflow
def test_a_failure_names_the_job_and_shows_the_end_of_its_log(project):
    output = project.snakemake("results/broken_one.txt", succeeds=False)
    ending = output.partition("The job broken one failed.\n")[2]
    assert ending.startswith("Its log, results/quick/logs/broken/one.log, ends:")
    assert "unexpected keyword argument 'surplus'" in ending
    assert len(output) < 3000


@pytest.fixture
def state(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path / ".snakemake"


def leave_unfinished(state, name, cluster_job=None):
    """What Snakemake leaves of a job that was running when it was killed."""
    files = {
        state / "locks" / f"{len(list(state.glob('locks/*')))}.output.lock": f"{name}\n",
        state / "incomplete" / base64.urlsafe_b64encode(name.encode()).decode(): json.dumps(
            {"external_jobid": cluster_job}
        ),
        state.parent / name: "half",
    }
    for path, text in files.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
    return list(files)


def survivors(state, files):
    with recovered(state):
        return [path.exists() for path in files]


def test_a_live_run_is_spared_and_a_dead_one_cleared(state):
    files = leave_unfinished(state, "half.csv")
    with (state / "running").open("w") as live:
        fcntl.flock(live, fcntl.LOCK_SH)
        assert survivors(state, files) == [True] * 3
    assert survivors(state, files) == [False] * 3


def test_a_job_on_a_cluster_keeps_its_output_and_the_locks(state, capsys):
    local, sent = leave_unfinished(state, "a.csv"), leave_unfinished(state, "b.csv", "4711")
    assert survivors(state, local[1:] + sent) == [False] * 2 + [True] * 3
    assert "(4711) may still be writing" in capsys.readouterr().err


def test_a_run_on_another_host_is_spared_even_if_its_lock_is_not_seen(state, monkeypatch, capsys):
    with monkeypatch.context() as elsewhere:
        elsewhere.setattr(socket, "gethostname", lambda: "login2.example")
        elsewhere.setattr(fcntl, "flock", lambda *arguments: None)
        with recovered(state):
            elsewhere.undo()
            files = leave_unfinished(state, "half.csv")
            assert survivors(state, files) == [True] * 3
    assert "A run on login2.example holds the locks" in capsys.readouterr().err
    assert survivors(state, files) == [False] * 3


def test_a_file_system_without_locks_leaves_it_all_to_snakemake(state, monkeypatch):
    def unsupported(*arguments):
        raise OSError("No locks available")

    monkeypatch.setattr(fcntl, "flock", unsupported)
    assert survivors(state, leave_unfinished(state, "half.csv")) == [True] * 3
