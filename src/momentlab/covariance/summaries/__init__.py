"""What the estimators need of the data: their moments, and their Gaussian likelihood."""
