"""A user's own set-up of R reaches neither our output nor our process's life."""

import json
import os
import shutil
import subprocess
import sys

import pytest

from momentlab.blocklength.r_installation import find_r
from momentlab.studies.machinery.environment import np_folder

CHATTY = 'cat("Hello 9.9.9\\n"); message("Welcome"); .Last <- function() cat("Bye\\n")\n'
ask = find_r.__wrapped__


@pytest.fixture
def plain(r):
    """The installation with no profile. Skips without R and rpy2."""
    assert r.robjects
    return find_r()


@pytest.fixture
def profile(tmp_path, monkeypatch, plain):
    monkeypatch.setenv("R_PROFILE_USER", str(tmp_path / "Rprofile"))
    yield tmp_path / "Rprofile"
    find_r.cache_clear()


@pytest.mark.parametrize("text", [CHATTY, 'stop("broken")\n', "quit()\n"])
def test_a_profile_does_not_change_the_answers(profile, plain, text):
    profile.write_text(text)
    assert ask() == plain


def test_a_stale_r_home_gives_way_to_the_path(plain, monkeypatch, tmp_path):
    monkeypatch.setenv("R_HOME", str(tmp_path / "gone"))
    assert ask() == plain
    monkeypatch.setenv("PATH", str(tmp_path))
    assert ask() is None


def test_np_in_a_chatty_profiles_library_is_found_in_silence(profile, tmp_path, monkeypatch):
    """A stand-in for np, so that R is really started in the process that prints the JSON."""
    source, library = tmp_path / "np", tmp_path / "my library"
    (source / "R").mkdir(parents=True)
    library.mkdir()
    (source / "DESCRIPTION").write_text("Package: np\nVersion: 0.0\n")
    (source / "NAMESPACE").write_text("export(b.star)\n")
    (source / "R" / "np.R").write_text("b.star <- function(data, round) cbind(10, 10)\n")
    install = [shutil.which("R"), "CMD", "INSTALL", "--no-test-load", "-l", library, source]
    subprocess.run(install, check=True, capture_output=True)
    profile.write_text(f'{CHATTY}.libPaths("{library}")\n')
    monkeypatch.setenv("R_HOME", str(tmp_path / "gone"))
    find_r.cache_clear()
    assert np_folder("auto").startswith(f"{library.resolve() / 'np'} ")
    assert np_folder("native") == ""

    code = (
        "import json, momentlab as ml; from momentlab.inference import block_length as selection; "
        "selection.native_lengths = lambda x: 10 + 0 * x[:, :2]; "
        "print(json.dumps(ml.block_length(range(30)).to_dict()))"
    )
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (json.loads(run.stdout)["backend"], run.stderr) == ("np", "")


def test_auto_falls_back_where_r_home_is_stale_and_there_is_no_other_r(plain, tmp_path):
    code = "import momentlab as ml; print(ml.block_length([t % 7 for t in range(50)]).backend)"
    environment = os.environ | {"R_HOME": str(tmp_path), "PATH": str(tmp_path)}
    assert subprocess.check_output([sys.executable, "-c", code], env=environment) == b"native\n"
