# `snakemake --cores 8 coverage`: the default intervals and tests on a wide grid. Not in the papers,
# and not part of the default run. `ar` and `ma` map lags to coefficients; `noise` is the standard
# deviation of a measurement error; `memory` is the order of fractional integration; `pattern` is a
# fixed cycle in the outcome. A series may keep to some of the `moments`. In place of a mean, it may
# estimate a `slope` by instrumental variables or, if it is independent and normal, a `quantile` or
# the share of an `event`.
coverage:
  means:
    seed: 1
    replications: 2000
    moments: [1, 3, 8]
    series:
      independent: {sample_sizes: [50, 200]}
      lognormal: {shocks: lognormal, sample_sizes: [50, 200]}
      GARCH: {shocks: garch, sample_sizes: [100]}
      stochastic volatility: {shocks: volatility, sample_sizes: [200]}
      AR(.5): {ar: {1: 0.5}, sample_sizes: [100]}
      AR(.8): {ar: {1: 0.8}, sample_sizes: [200]}
      AR(-.6): {ar: {1: -0.6}, sample_sizes: [100]}
      AR(2) with a cycle: {ar: {1: 1.0, 2: -0.7}, sample_sizes: [100]}
      MA(-.5): {ma: {1: -0.5}, sample_sizes: [100]}
      AR(.7) at lag 4: {ar: {4: 0.7}, sample_sizes: [100, 300]}
      AR(.5) at lag 7: {ar: {7: 0.5}, sample_sizes: [365]}
      AR(.7) at lag 12: {ar: {12: 0.7}, sample_sizes: [240, 500]}
      AR(.6) at lag 24: {ar: {24: 0.6}, sample_sizes: [720]}
      MA(.6) at lag 12: {ma: {12: 0.6}, sample_sizes: [300]}
      AR(.9) plus noise: {ar: {1: 0.9}, noise: 2.3, sample_sizes: [100, 400]}
      short AR(.7): {ar: {1: 0.7}, moments: [1, 3], sample_sizes: [60]}
      ARMA(.98, -.93): {ar: {1: 0.98}, ma: {1: -0.93}, moments: [1], sample_sizes: [1000]}
      long memory, d = .2: {memory: 0.2, moments: [1], sample_sizes: [200, 1000]}
      smooth fixed season: {pattern: [0, 4, 7, 8, 7, 4, 0, -4, -7, -8, -7, -4], moments: [1], sample_sizes: [240]}
      fixed December peak: {pattern: [0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 10], moments: [1], sample_sizes: [240]}
      event of 1%: {event: 0.01, moments: [1], sample_sizes: [500, 1000]}
      event of 5%: {event: 0.05, moments: [1], sample_sizes: [250]}
      quantile .99: {quantile: 0.99, moments: [1], sample_sizes: [500, 1000]}
      quantile .95: {quantile: 0.95, moments: [1], sample_sizes: [250]}
  moment_models:
    seed: 2
    replications: 500
    moments: [3]
    methods: [gmm, el]
    series:
      independent: {sample_sizes: [50]}
      lognormal: {shocks: lognormal, sample_sizes: [200]}
      GARCH: {shocks: garch, sample_sizes: [100]}
      AR(.5): {ar: {1: 0.5}, sample_sizes: [100]}
      AR(2) with a cycle: {ar: {1: 1.0, 2: -0.7}, sample_sizes: [100]}
      AR(.7) at lag 4: {ar: {4: 0.7}, sample_sizes: [100]}
      AR(.7) at lag 12: {ar: {12: 0.7}, sample_sizes: [500]}
      AR(.9) plus noise: {ar: {1: 0.9}, noise: 2.3, sample_sizes: [100]}
      slope, AR(.7): {ar: {1: 0.7}, slope: true, sample_sizes: [100]}
  moving_averages:
    seed: 3
    replications: 1000
    methods: [wald, ml]
    series:
      MA(.5): {theta: [0.5], sample_sizes: [50, 200]}
      MA(-.9): {theta: [-0.9], sample_sizes: [100]}
      MA(.5), lognormal: {theta: [0.5], shocks: lognormal, sample_sizes: [200]}
      MA(.5), GARCH: {theta: [0.5], shocks: garch, sample_sizes: [1000]}
      MA(.5), stochastic volatility: {theta: [0.5], shocks: volatility, sample_sizes: [1000]}
      MA(0, -.9): {theta: [0, -0.9], sample_sizes: [200]}
      MA(.6, .3, .2): {theta: [0.6, 0.3, 0.2], sample_sizes: [100]}
      MA(.6, .3), GARCH: {theta: [0.6, 0.3], shocks: garch, sample_sizes: [500]}
      vector MA(1): {theta: [[[0.5, 0.2], [-0.2, 0.4]]], sample_sizes: [50]}
