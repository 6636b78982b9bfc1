# Crudu (2009), Tables 1 to 5. Replication i follows R's set.seed(seed + i).
crudu2009:
  seed: 64
  replications: 1000
  sample_sizes: [256, 512]
  rhos: [0.4, 0.8]
  alphas: [0.4, 0.8]
  # Table k is DGP k. Each coefficient here is multiplied by alpha. {} is iid.
  dgps:
    1: {e: {ar: [1]}, eta: {}}
    2: {e: {ma: [1]}, eta: {}}
    3: {e: {ar: [1]}, eta: {ma: [1]}}
    4: {e: {ma: [1]}, eta: {ar: [1]}}
    5: {e: {ar: [1]}, eta: {ar: [1]}}
  # Block length M and step L.
  blocks: [[8, 1], [8, 8], [4, 1], [4, 4]]
  # Each estimator is a set of options of momentlab.fit_means. These are closest to print.
  # bandwidth: last is the study's own, a Newey-West sum that keeps only its last lag. With 0 there
  # are no lags, and with auto or a number every lag is kept.
  estimators:
    mean: {method: unweighted}
    GMM: {method: gmm, bandwidth: last}
    EL: {method: el}
    ET: {method: et}
    EU: {method: eu, absolute: true}
  # These replace their namesakes in the companion tables.
  companions:
    GMM: {method: gmm, bandwidth: auto}
    EU: {method: eu}
