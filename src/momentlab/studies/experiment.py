"""The path by which users' experiments import `machinery.experiment`."""

from momentlab.studies.machinery.experiment import *  # noqa: F403
