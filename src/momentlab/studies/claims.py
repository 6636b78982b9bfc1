"""The path by which users' experiments import `reporting.claims`."""

from momentlab.studies.reporting.claims import *  # noqa: F403
