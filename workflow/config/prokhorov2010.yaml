# Prokhorov (2010). Figure 1 has no settings. These are for the simulation, which the paper lacks.
prokhorov2010:
  seed: 2010
  replications: 1500
  # A replication's smaller samples are the first rows of its largest.
  sample_sizes: [50, 100, 200, 400, 800]
  # One factor. The first indicator's loading is 1, and these are the others.
  loadings: [0.9, 0.8, 0.7]
  error_variances: [0.4, 0.5, 0.5, 0.6]
  factor_variance: 1.0
  # The independent shocks are the factor and the errors (structural), which makes QMLE as
  # efficient as EL, or the principal components, which does not. They are gamma, or else normal.
  distributions:
    normal: {shocks: structural}
    skewed: {shocks: structural, gamma_shape: 4}
    rotated: {shocks: principal, gamma_shape: 4}
