// Each paper's design in words, to stand before its exhibits.

#import "results.typ": *

#let listed(numbers) = numbers.map(str).join(", ", last: " and ")

#let crudu2009 = [
  The task is to estimate the mean of $y_t = 1 + e_t$ from $n$ observations, knowing that
  $u_t = rho e_t + sqrt(1 - rho^2) eta_t$ has mean zero. Each table has its own processes for $e$ and
  $eta$, whose coefficient is $alpha$. Empirical likelihood (EL), exponential tilting (ET) and Euclidean
  likelihood (EU) weight blocks of length $M$ that start $L$ apart, so that the blocks of $u$ average to
  zero. GMM uses both moment conditions, and the sample mean ignores $u$.
]

#let companions = [
  The companion tables have the columns that change when GMM is given automatic lags and the Euclidean
  weights keep their signs. They are not expected to match print.
]

#let crudu2010 = [
  The model is that of 2009, with $rho = #designs.crudu2010.rho$, $L = 1$ and shorter series. OptEL, OptET
  and OptEU take their block lengths from Politis and White's rule, one for $y$ and one for $u$. The
  cross-check and the table of coverage are ours. Figures 1 to 8 ask the paper's questions
  with few lines a panel, and each one's CSV file has every estimator. "GMM, last lag" is the
  program inferred from the 2009 tables, and "GMM, all lags" has Newey and West's automatic number.
]

#let gkv1994 = [
  The task is to estimate $theta$ in $x_t = u_t + theta u_(t-1)$ from $T$ observations, through an
  autoregression of order $p$. Galbraith and Zinde-Walsh (G/ZW) take its first slope. Asymptotic least
  squares (ALS) matches all its slopes with the model's exact ones. The Wald estimator matches them with
  those of $H$ simulated paths, and the score estimator makes the paths' score small. Only Table 3.1 is
  in the paper.
]

#let prokhorov2010 = {
  let design = designs.prokhorov2010
  let shocks = (structural: "the factor and the errors", principal: "the principal components")
  let distributions = design.distributions.pairs().map(((name, found)) => {
    let law = if "gamma_shape" in found [gamma with shape #found.gamma_shape] else [normal]
    [for #emph(name), #shocks.at(found.shocks) are independent and #law]
  })
  [
    Example 3 estimates the covariance $rho$ of a bivariate $t$ distribution whose variances are known.
    The simulation is ours. It fits one factor `f` to $N$ observations of indicators `x1`, `x2`, ..., with
    loadings #listed((1, ..design.loadings)) and error variances #listed(design.error_variances). In
    the names of parameters, `=~` marks a loading and `~~` a variance. The data differ in their
    shocks: #distributions.join("; "). Only skewed principal components break the condition under
    which QMLE is as efficient as EL.
  ]
}
