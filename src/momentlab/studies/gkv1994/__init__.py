"""Ghysels, Khalaf and Vodounou (1994): Table 3.1, and what the paper left out."""
