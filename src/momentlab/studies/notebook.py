"""The path by which users' experiments import `reporting.notebook`."""

from momentlab.studies.reporting.notebook import *  # noqa: F403
