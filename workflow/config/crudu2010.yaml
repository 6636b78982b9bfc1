# Crudu (2010). Replication i follows R's set.seed(seed + i).
crudu2010:
  # Table 1 and Figures 1 to 8.
  main:
    seed: 0
    replications: 5000
    sample_sizes: [16, 32, 64, 128, 256]
    rho: 0.8
    dgps:
      1: {e: {ar: [0.8]}, eta: {ma: [0.4]}}
      2: {e: {ar: [0.7, 0.2]}, eta: {ar: [0.4]}}
    block_lengths: [2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16]
    # arch takes a hundred times as long as the native rule, so it checks every tenth replication.
    cross_check_every: 10
  # Intervals, and the test of the auxiliary information. Not in the paper.
  coverage:
    seed: 100000
    replications: 2500
    sample_sizes: [64, 256]
    rho: 0.8
    dgps:
      1: {e: {ar: [0.4]}, eta: {}}
      2: {e: {ar: [0.8]}, eta: {ma: [0.4]}}
      3: {e: {ar: [0.8]}, eta: {ar: [0.8]}}
    # How far the "known" mean of u is from the truth, for the test's power.
    shifts: [0.25, 0.5, 1.0]
    # Options of momentlab.fit_means. The first is the library's default.
    estimators:
      "EL, default": {method: el}
      "EL, block variance": {method: el, cov_type: block}
      "GMM": {method: gmm}
      "Unweighted": {method: unweighted}
