"""The path by which users' experiments import `reporting.table`."""

from momentlab.studies.reporting.table import *  # noqa: F403
