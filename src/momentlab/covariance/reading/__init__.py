"""Matching a model with the caller's observations or covariance matrices."""
