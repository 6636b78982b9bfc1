# Ghysels, Khalaf and Vodounou (1994). Each estimator is a set of options of
# momentlab.fit_moving_averages.
gkv1994:
  # Table 3.1, and everything else that is computed from its samples.
  table:
    seed: 1994
    replications: 1000
    sample_sizes: [50, 200]
    thetas: [0.1, 0.5, 0.9, 0.99]
    estimators:
      gzw: {method: gzw, lags: 8, mean: 0, variance: 1}
      als_identity: {method: als, weight: identity, lags: 8, mean: 0, variance: 1}
      als_weighted: {method: als, weight: opg, lags: 8, mean: 0, variance: 1}
      wald_h1: {method: wald, weight: opg, paths: 1, lags: 8, mean: 0, variance: 1}
      score_h1: {method: score, weight: opg, paths: 1, lags: 8, mean: 0, variance: 1}
      score_h3: {method: score, weight: opg, paths: 3, pooled: true, lags: 8, mean: 0, variance: 1}
    # The six are run again with this order.
    withheld_lags: 12
    yardsticks:
      durbin: {method: durbin, lags: 8, mean: 0, variance: 1}
      ml: {method: ml, mean: 0, variance: 1}
    # With the library's defaults: the evidence for those, and the audit's sound setting.
    sound:
      wald_h1: {method: wald, paths: 1}
      wald_h3: {method: wald, paths: 3}
      wald_h20: {method: wald, paths: 20}
      score_h1: {method: score, paths: 1}
      score_h3: {method: score, paths: 3}
      score_h20: {method: score, paths: 20}
      als: {method: als}
      gzw: {method: gzw}
      durbin: {method: durbin}
      ml: {method: ml}
  # The figure.
  curve:
    seed: 1995
    replications: 500
    sample_sizes: [50, 200]
    thetas: [0, 0.2, 0.4, 0.6, 0.7, 0.8, 0.9, 0.95, 1]
    estimators:
      wald_h20: {method: wald, paths: 20}
      wald_h1: {method: wald, weight: opg, paths: 1, lags: 8, mean: 0, variance: 1}
      score_h1: {method: score, weight: opg, paths: 1, lags: 8, mean: 0, variance: 1}
      ml: {method: ml}
      als: {method: als}
      gzw: {method: gzw}
      durbin: {method: durbin}
  # Intervals and the over-identification test.
  coverage:
    seed: 1996
    replications: 1000
    sample_sizes: [50, 200]
    thetas: [0.5, 0.9, 0.99]
    estimators:
      wald: {method: wald}
      ml: {method: ml}
  # Beyond the MA(1). theta has a number, or a matrix, for each lag.
  orders:
    seed: 1997
    replications: 200
    sample_size: 200
    models:
      MA(2): {theta: [0.5, 0.3], variance: 1}
      Vector MA(1): {theta: [[[0.5, 0.3], [-0.2, 0.4]]], variance: [[1, 0.5], [0.5, 2]]}
    estimators:
      wald: {method: wald}
      als: {method: als}
      ml: {method: ml}
