#import "results.typ": *
#import "exhibits.typ": exhibit

#let matches(program) = count("crudu2009_gmm", program: program, verdict: "exact")

= What Crudu's programs did <program>

The model is $y_t = 1 + e_t$ and $u_t = rho e_t + sqrt(1 - rho^2) eta_t$, where $u$ is known to have
mean zero. Each step below was found by running candidate programs and counting the printed numbers
that they give to the digit.

*The samples.* Neither version of the paper gives a seed. The later one says that R was used, so we
tried seeding R once per replication, and searched the offset. In this run, replication $i$ follows
#raw("set.seed(" + str(designs.crudu2009.seed) + " + i)") in the 2009 study and
#raw("set.seed(" + str(designs.crudu2010.seed) + " + i)") in the 2010 study, with $e$ drawn before $eta$
by `arima.sim`. That gives #count("crudu2009_tables", estimator: "mean", verdict: "exact") of the
#count("crudu2009_tables", estimator: "mean", verdict: text => text != "unprinted") legible numbers for
the sample mean, and #count("crudu2010_table1", verdict: "exact") of the #count("crudu2010_table1") mean
block lengths, which rules out chance. Where $eta$ is iid, one normal is drawn and dropped first, as
`arima.sim` does for a moving average with coefficient zero. We found this by dropping none to three
draws and counting matches for the Euclidean (EU) estimator, which needs no solver.

*The weight matrix.* Let $g_t = (y_t - b, u_t)'$, let $G_j$ be the mean of $g_t g'_(t-j)$, and take
$m = floor(4 (n slash 100)^(2 slash 9))$ lags, the usual rule. GMM weights by the inverse of
$
  underbrace(G_0 + sum_(j=1)^m (1 - j / (m + 1)) (G_j + G'_j), "as described")
  quad quad "or" quad quad
  underbrace(G_0 + 1 / (m + 1) (G_m + G'_m), "as programmed").
$
The second is what a loop gives if it assigns each term where it should add it. Starting from the sample
mean and updating the weight and $b$ twice, it gives #matches("last_lag") of the
#count("crudu2009_gmm", program: "last_lag") printed GMM numbers to the digit. The first gives
#matches("every_lag").

#exhibit("crudu2009_gmm")

#let beats-gmm(kind, ..wanted) = count(
  "crudu2010_claims",
  claim: text => "than GMM" in text,
  setting: text => text.starts-with(kind),
  ..wanted,
)
*How sure is this?* We have not seen the program, and only the author can confirm it. Three things make
it very likely. The match is to four decimals, over all designs and both sample sizes. A free search
over one lag and its weight, which knows nothing of the formula, picks the formula's own. And in the
2010 version, which played no part in the search, EL and ET with the optimal block beat this GMM in
#beats-gmm("paper", finding: "supports") of #beats-gmm("paper") cases, as its text says, but beat GMM without lags in only #beats-gmm("no lags", finding: "supports"). With
automatic lags, that claim _#judgement("crudu2010", "than GMM", "sound")_. That version prints no GMM number, so
there the program is only our best reading. The slip is an easy one to make, and touches none of the
paper's theorems, which say that the two methods are equally efficient in large samples.

*The 2010 figures.* The values behind Figures 1 to 8 are not available, so the appendix redraws them
and checks what the text says. EL and ET have no solution in up to
#percent(calc.max(..values("crudu2010_figure1", "value", statistic: "no_solution"))) of the samples
of DGP 1, and the paper does not say what it did then. On our reading, the claim that ET with the optimal
block is best _#judgement("crudu2010", "ET with the optimal block has", "paper")_, and the claim that
the optimal block beats the shortest and the longest
_#judgement("crudu2010", "The optimal block gives", "paper")_. Another reading could give another result.
