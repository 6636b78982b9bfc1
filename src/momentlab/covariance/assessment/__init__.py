"""How well a model fits: tests, indices, residuals and modification indices."""
