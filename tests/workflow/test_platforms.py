"""What the project says that it runs on. `make check-lock` resolves the lock for each."""

import re
import runpy
import subprocess
import sys
import tomllib

import pytest
import yaml
from packaging.requirements import Requirement
from support.experiments import ROOT
from support.project import Project

SUPPORTED = runpy.run_path(ROOT / "envs" / "check_python.py")
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
REQUIREMENTS = [
    Requirement(line)
    for lines in (PROJECT["dependencies"], *PROJECT["optional-dependencies"].values())
    for line in lines
]


@pytest.mark.parametrize("page", ["README.md", "paper/archive-readme.md"])
def test_the_readme_names_what_is_checked_and_nothing_else(page):
    assert set(SUPPORTED["PLATFORMS"]) == {
        ("Linux", "x86_64"),
        ("Linux", "aarch64"),
        ("Darwin", "arm64"),
    }
    *others, last = SUPPORTED["PYTHONS"]
    claim = (
        f"Linux (x86-64 or ARM64) or macOS {SUPPORTED['MACOS'].removesuffix('.0')} or later "
        f"(Apple Silicon), with Python {', '.join(others)} or {last} and `make`"
    )
    text = " ".join((ROOT / page).read_text().split())
    assert claim in text
    assert not re.search(r"Python 3\.\d+ or later", text)


@pytest.mark.parametrize(("minor", "code", "words"), [(9, 1, "too old"), (99, 0, "C compiler")])
def test_another_python_is_told_which_to_use(minor, code, words):
    script = (
        f"import runpy, platform, sys; sys.version_info = (3, {minor}); "
        "runpy.run_path('envs/check_python.py', run_name='__main__')"
    )
    run = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True)
    assert run.returncode == code
    assert re.search(f"{words}.*make PYTHON=python3", run.stdout + run.stderr)


def test_the_lock_satisfies_every_requirement_and_names_no_host():
    lock = "".join(path.read_text() for path in (ROOT / "envs").glob("requirements*.txt"))
    assert "://" not in lock
    pins = re.findall(r"^([\w-]+)==(\S+)", lock, re.M)
    # `make r` chooses rpy2's version.
    for wanted in (r for r in REQUIREMENTS if r.name != "rpy2"):
        versions = [version for name, version in pins if name == wanted.name]
        assert versions, f"{wanted} is not locked: run make lock"
        assert all(version in wanted.specifier for version in versions), wanted


@pytest.mark.parametrize(
    ("name", "broken"),
    [
        ("nbconvert", "7.16.4"),  # fails with mistune 3.1
        ("snakemake-executor-plugin-slurm", "2.0.0"),  # has no --slurm-status-command
        ("rdata", "0.11.2"),  # cannot write
        ("snakemake", "9.1.0"),  # names its log handlers otherwise
    ],
)
def test_the_lower_bounds_exclude_versions_that_cannot_run_the_workflow(name, broken):
    assert any(r.name == name and broken not in r.specifier for r in REQUIREMENTS)


@pytest.mark.workflow
def test_no_rule_claims_a_conda_environment_and_snakemakes_linter_finds_nothing_else(tmp_path):
    project = Project.lay_out(tmp_path)
    assert not [p.name for p in tmp_path.glob("workflow/rules/*") if "    conda:" in p.read_text()]
    lints = re.findall(r"^ +\* (.*)", project.run("snakemake", "--lint", succeeds=False), re.M)
    assert set(lints) == {"Specify a conda environment or container for each rule.:"}


def test_hosted_ci_only_calls_make_targets():
    targets = set(re.findall(r"^([a-z-]+):", (ROOT / "Makefile").read_text(), re.M))
    jobs = yaml.safe_load((ROOT / ".github/workflows/ci.yml").read_bytes())["jobs"].values()
    commands = [step["run"].split() for job in jobs for step in job["steps"] if "run" in step]
    assert {"test", "lint", "check-lock"} <= {words[1] for words in commands}
    assert all(words[0] == "make" and words[1] in targets for words in commands)


@pytest.mark.parametrize(
    ("target", "tools", "command"),
    [
        ("notebooks", "jupyter", "-m jupyterlab"),
        ("docs", "docs dev", "-m sphinx"),
        ("all", "", "snake"),
    ],
)
def test_a_make_target_installs_its_own_tools_and_no_others(target, tools, command):
    plan = ["make", "--dry-run", "--always-make", "WHEELHOUSE=", target]
    commands = subprocess.check_output(plan, cwd=ROOT, text=True)
    assert re.findall(r"envs/requirements-(\w+)", commands) == tools.split()
    assert command in commands
