"""Fixtures and settings for the whole suite."""

import os

import pytest
from hypothesis import settings

# One thread a process, so that parallel workers do not fight over the cores.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("MPLBACKEND", "Agg")

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption(
        "--require-r",
        action="store_true",
        help="fail, instead of skipping, the tests that need only Debian's R packages",
    )


def pytest_collection_modifyitems(items):
    for item in items:
        if "r" in item.fixturenames:
            item.add_marker(pytest.mark.r)


@pytest.fixture(scope="session")
def r(request):
    """Run R code: ``r("mean(x)", x=array, packages=["gmm"])`` returns a float array."""
    from support.r_session import RSession

    return RSession(pytest.fail if request.config.getoption("--require-r") else pytest.skip)
