#import "results.typ": *
#import "exhibits.typ": entry, exhibit, grid-of

#let tally(paper, column) = whole(int(value("findings_verdicts", column: column, paper: text => paper in text)))

We recomputed every table of three papers on moment estimators in small samples, and tested what
their texts claim. Most numbers reproduce, and most of Crudu's do so to the last printed digit. The main
finding is that the advantage which Crudu reports over the generalised method of moments (GMM) very likely comes from a slip in a program.
We had none of the authors' programs and worked from scans, so a disagreement may be a fault of the
scan or of our reading.

= Findings

== Most printed numbers reproduce

#exhibit("findings_agreement")

#let verdicts = entry("findings_verdicts")
#text(size: 9.5pt, grid-of(verdicts, (1fr, ..(auto,) * 6), gap: 5pt))
#block(above: 0.6em, text(size: 8pt, verdicts.note))

We recovered Crudu's seeds, so those tables come from the author's own samples, and nothing can be put
down to simulation error. Of the #tally("Crudu (2009)", "differs") numbers that differ,
#count("crudu2009_tables", verdict: "differs", estimator: "ET") belong to one estimator, exponential
tilting (ET), and make up most of the cloud above the diagonal. Ghysels, Khalaf and Vodounou's draws
are unknown, so agreement with them can only be statistical. Prokhorov's paper is analytic: our general
code for the bias, which does not contain its closed forms, is compared with them on a grid.

== Crudu's advantage over GMM very likely comes from a slip in a program

#exhibit("findings_gmm")

#let cases(kind, ..wanted) = count(
  "crudu2009_claims",
  claim: text => "than GMM" in text,
  setting: text => text.starts-with(kind),
  ..wanted,
)
Crudu estimates a mean with the help of a second series whose mean is known. The paper weights blocks
of observations by empirical likelihood (EL) or its relatives, and reports smaller mean squared errors
(MSEs) than GMM with a Newey-West weight matrix. We get the printed GMM numbers only if the Newey-West
sum keeps its last lag and loses the others. Against that GMM, the weighted estimators win
#cases("paper", finding: "supports") of #cases("paper") comparisons and lose
#cases("paper", finding: "contradicts"). Against the same program with every lag, they win
#cases("described", finding: "supports") and lose #cases("described", finding: "contradicts"). The rest
are too close to call. The method itself is sound: the claim that it beats the sample mean
_#judgement("crudu2009", "sample mean", "sound")_, and it comes close to GMM. @program has the evidence. The
one circle far from its dot is matched by the same program with one update in place of two.

== Near the unit root, simulation helps, and maximum likelihood helps more

#exhibit("findings_unit_root")

Ghysels, Khalaf and Vodounou estimate a moving average by matching an autoregression fitted to the
data with one fitted to simulated paths. Their claim that this Wald estimator beats Galbraith and
Zinde-Walsh's (G/ZW) and Durbin's near the unit root
_#judgement("gkv1994", "Wald estimator has a smaller MSE than G/ZW", "paper")_. The suggestion that
simulation beats maximum likelihood there _#judgement("gkv1994", "than ML", "paper")_. The claim that
more paths change little _#judgement("gkv1994", "Raising H", "paper")_: the printed column for three
paths is what one path gives.

== Prokhorov's formulas hold, and correcting by them removes most of the bias

#exhibit("findings_bias")

Prokhorov derives the bias of order $1 slash N$ of the Gaussian quasi-maximum likelihood estimator
(QMLE) of a covariance structure, and compares it with those of GMM and EL. The paper has no
simulation, so we added one. That GMM's bias is far larger than QMLE's
_#judgement("prokhorov2010", "far larger", "paper")_ in the paper's example, the only one for which it
is claimed. In our factor model it _#judgement("prokhorov2010", "far larger", "sound: simulated error")_
for the error variances and _#judgement("prokhorov2010", "far larger", "sound: simulated load")_ for
the loadings. The correction removes bias but does little for the MSE, and in the smallest samples it
can be wild.
