"""Variances, tests and intervals that every estimator shares."""
