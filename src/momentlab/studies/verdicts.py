"""The path by which users' experiments import `reporting.verdicts`."""

from momentlab.studies.reporting.verdicts import *  # noqa: F403
