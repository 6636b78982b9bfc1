"""Crudu (2010): optimal block lengths, Figures 1 to 8, and the coverage of intervals."""
