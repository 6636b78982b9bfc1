"""Prokhorov (2010): Figure 1, and a simulation of the bias formulas."""
