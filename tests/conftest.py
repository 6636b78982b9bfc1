"""Fixtures and settings for the whole suite."""

import os

import pytest
from hypothesis import settings

# One thread a process, so that parallel workers do not fight over the cores.
os.environ.setdefault("OMP_NUM_THREADS", "1")
# Tests of exact equality need one path throughout. test_compiled.py compares the two.
os.environ.setdefault("MOMENTLAB_COMPILE", "always")
os.environ.setdefault("MPLBACKEND", "Agg")

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption(
        "--require-r",
        action="store_true",
        help="ask R itself instead of its frozen answers, and fail if it or a package is missing",
    )
    parser.addoption(
        "--freeze-r",
        action="store_true",
        help="ask R itself, and rewrite its frozen answers; run whole modules, in one process",
    )


def pytest_collection_modifyitems(items):
    for item in items:
        if "r" in item.fixturenames:
            item.add_marker(pytest.mark.r)


@pytest.fixture(scope="session")
def r(request):
    """Run R code: ``r("mean(x)", x=array, packages=["gmm"])`` returns a float array."""
    from support.r_session import RSession

    modes = [mode for mode in ("freeze", "require") if request.config.getoption(f"--{mode}-r")]
    return RSession(modes[0] if modes else "frozen")
