#import "results.typ": *
#import "exhibits.typ": ruled

#let agrees(verdict) = verdict in ("exact", "consistent")
#let legible(verdict) = verdict != "unprinted"
#let tally(label, name) = (
  label,
  count(name, verdict: legible),
  ..("exact", "consistent", "differs").map(verdict => count(name, verdict: verdict)),
)

= What reproduces

#ruled(
  columns: (1fr, auto, auto, auto, auto),
  align: (left, right, right, right, right),
  inset: (x: 6pt, y: 4pt),
  header: ([], [Numbers], [To the digit], [Within simulation error], [Not reproduced]),
  ..tally([Crudu (2009), Tables 1 to 5], "crudu2009_tables"),
  ..tally([Crudu (2010), Table 1], "crudu2010_table1"),
  ..tally([Ghysels et al. (1994), Table 3.1], "gkv1994_table31"),
  ..tally([Prokhorov (2010), Example 3], "prokhorov2010_example3"),
)

#let design = (table: 1, n: 256, rho: 0.4, alpha: 0.8, statistic: "mse")
*Crudu (2009).* The seeds were recovered, so we work on the author's own samples. Of the numbers
that do not reproduce, #count("crudu2009_tables", verdict: "differs", table: 1, note: text => text != "") are
evident faults of the print or of our scan, and
#count("crudu2009_tables", verdict: "differs", estimator: "ET", n: 512) more are MSEs of ET in the larger samples.
The printed GMM is closest to one with no lags in its weight matrix, although the text says
Newey-West. This matters. In one persistent design, GMM's MSE is
#number("crudu2009_tables", column: "published", estimator: "GMM", ..design) in print and
#number("crudu2009_tables", estimator: "GMM", ..design) here without lags, but
#number("crudu2009_tables_companion", estimator: "GMM", ..design) with them, against
#number("crudu2009_tables", estimator: "EL", M: 8, L: 1, ..design) for EL. The claim that the weighted
estimators beat GMM _#judgement("crudu2009", "than GMM", "paper")_ in the paper's setting and
_#judgement("crudu2009", "than GMM", "sound")_ with lags. That they beat the sample mean
_#judgement("crudu2009", "sample mean", "sound")_.

#let beats-gmm(long) = {
  let cases = (
    claim: text => "than GMM" in text,
    setting: text => text.starts-with("paper"),
    case: text => ("n=128," in text or "n=256," in text) == long,
  )
  [#count("crudu2010_claims", finding: "supports", ..cases) of #count("crudu2010_claims", ..cases) cases]
}
*Crudu (2010).* These seeds were recovered too. The values behind Figures 1 to 8 are not available,
so we redraw the figures and check only what the text says of them. EL and ET have no solution in up to
#percent(calc.max(..values("crudu2010_figure1", "value", statistic: "no_solution"))) of the samples
of DGP 1, and the paper does not say what it did then. On our reading of its settings, the claim that ET
with the optimal block is best _#judgement("crudu2010", "ET with the optimal block has", "paper")_.
The ranking depends on the sample size: in the two longest series EL and ET beat GMM without lags in
#beats-gmm(true), and in the shorter ones in #beats-gmm(false). Another reading could give another result.

#let agreeing(estimator) = count("gkv1994_table31", estimator: estimator, verdict: agrees)
*Ghysels, Khalaf and Vodounou (1994).* There are no seeds, so agreement can only be statistical. Of the
#count("gkv1994_table31", estimator: "gzw") numbers in each column, #agreeing("gzw") agree for G/ZW and
#agreeing("score_h1") for the score estimator with one path; #agreeing("wald_h1") for the Wald
estimator; and #agreeing("als_identity") and #agreeing("als_weighted") for the two ALS estimators,
which part from print near the unit root. The column for three paths agrees in #agreeing("score_h3")
numbers with three paths, and in
#count("gkv1994_causes", estimator: "score_h3", candidate: "one path", verdict: agrees) with one. The claim that more paths change
little _#judgement("gkv1994", "Raising H", "paper")_. That the Wald estimator beats G/ZW and Durbin's
near the unit root _#judgement("gkv1994", "Wald estimator has a smaller MSE than G/ZW", "paper")_; that
simulation beats maximum likelihood there _#judgement("gkv1994", "than ML", "paper")_.

*Prokhorov (2010).* The paper is analytic. Our general code for the bias, which does not contain the
closed forms of Example 3, is compared with them on a grid, and redraws Figure 1. That GMM's bias is far larger
than QMLE's _#judgement("prokhorov2010", "far larger", "paper")_ in that example, the only one for which the paper claims it. In a factor model
that we simulate, it _#judgement("prokhorov2010", "far larger", "sound: simulated error")_ for the error
variances and _#judgement("prokhorov2010", "far larger", "sound: simulated load")_ for the loadings.

*In fairness to the authors.* We had none of their programs. Our copies of their papers are scans,
and the printed numbers are model-transcribed from them. The scan of Crudu (2009) is damaged: columns
are doubled, some digits are doubtful, and #count("crudu2009_tables", verdict: "unprinted") numbers are
lost. A disagreement may be a fault of the scan or of our reading, and is no evidence by itself of an
error in a paper.
