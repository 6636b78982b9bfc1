"""The path by which users' experiments import `reporting.figure`."""

from momentlab.studies.reporting.figure import *  # noqa: F403
