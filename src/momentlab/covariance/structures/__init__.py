"""The models Sigma(theta) and mu(theta), with their derivatives and starting values."""
