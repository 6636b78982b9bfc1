# What each column of the Parquet files holds, for the archive's README. A folder under results/
# maps its columns to their meaning; * stands for any text, and the first match counts. Those under
# `all` apply in every folder.
all:
  replication: The replication's number, from 1. With the seed, it fixes the sample
  n: The sample size
  T: The length of the series
  theta: The true MA(1) coefficient
  dgp: The data-generating process, as numbered in the config
  estimator: The estimator, as named in the config
block_lengths/crudu2010:
  backend: "`np` or `native`: the code that gave the lengths"
  source: The same in words, with versions
  y: The unrounded optimal circular block length of the series y
  u: The same for the auxiliary series u
  "*_arch": That series' length by the arch package. NaN where it was not cross-checked
  "*_same_bandwidth": Whether arch chose the same bandwidth, and so must give the same length
estimates/crudu2009:
  table: The paper's table, which fixes the data-generating process
  rho: The correlation between the shocks of y and of the auxiliary series u
  alpha: The AR or MA coefficient of the series
  mean: The sample mean of y. This and the columns below all estimate the mean of y
  "*_companion*": An estimator of the companion tables, named like those of the main tables
  GMM: GMM, in the paper's setting
  "*_M*_L*": EL, ET or Euclidean (EU) weights, from blocks of length M that start L apart
  "gmm.*": A candidate for the author's GMM program, named by how it forms the weight matrix
  "ends.*": EL with the automatic block length, either plain or both circular and adjusted
estimates/crudu2010:
  mean: The sample mean of y. This and the columns below all estimate the mean of y
  GMM: GMM, whose Newey-West sum keeps only its last lag
  GMM_no_lags: GMM with no lags in its weight matrix
  GMM_lags: GMM with an automatic bandwidth
  "Opt*": EL, ET or Euclidean (EU) weights, with y and u each in circular blocks of its optimal length
  "Max*": The same weights, with the longer of the two lengths for both
  "Circular*": EL weights with that longer length, in circular blocks
  "*_M*": The same weights with fixed blocks of length M. `_adjusted` marks the adjusted weights
estimates/crudu2010_coverage:
  estimate: The estimate of the mean of y
  lower: The lower end of its 95% interval
  upper: The upper end
  pvalue: The p-value of the test of the auxiliary information, which is true
  "pvalue_*": The same when the information is wrong by this much
estimates/gkv1994:
  "paper.*": The named estimator of theta, in the paper's setting
  "withheld.*": The same with the longer autoregression, whose results the paper does not print
  "sound.*": The named estimator, as the library runs it
  "cause.*": A variant of the named estimator, tried as the cause of a printed number that differs
estimates/gkv1994_curve:
  "*": The named estimator of theta
estimates/gkv1994_coverage:
  estimate: The estimate of theta
  pvalue: The p-value of the over-identification test
  "*.lower": The lower end of the named kind of 95% interval, cut to [-1, 1]
  "*.upper": Its upper end
estimates/gkv1994_orders:
  model: The moving average, as named in the config
  parameter: The coefficient
  "true": Its true value
  estimate: Its estimate
  se: Its estimated standard error
estimates/prokhorov2010:
  distribution: The distribution of the data, as named in the config
  admissible: Whether the estimate is a valid model, with no negative variance
  "bias *": The estimated second-order bias of that parameter
  "control *": The error of one sample second moment, used as a control variate
  "f=~*": The uncorrected estimate of a loading
  "*~~*": The uncorrected estimate of a variance
