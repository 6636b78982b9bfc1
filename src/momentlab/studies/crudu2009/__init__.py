"""Crudu (2009): bias and MSE of the weighted mean, Tables 1 to 5."""
