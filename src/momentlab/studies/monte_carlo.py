"""The path by which users' experiments import `machinery.monte_carlo`."""

from momentlab.studies.machinery.monte_carlo import *  # noqa: F403
