"""The estimators: their criteria, the search, and their variance and bias."""
