#import "results.typ": *
#import "exhibits.typ": exhibit

= The numbers that differ

== Crudu (2009)

A cause is given only where a rule has checked it, by a match to the digit.

- _Misplaced point:_ print is our number with its decimal point moved by one place.
- _One update:_ GMM's bias and MSE are both those of a single update.
- _Repeated row:_ the whole row is printed in another place too, where it is ours.
- _Shifted row:_ two estimators have our bias and MSE for one other row.
- _Three decimals:_ every MSE of the row is ours, rounded to three decimals.
- _Unfinished run:_ the row is ours if its last replications are left at zero.

#exhibit("crudu2009_causes")

#let et-bias = rows("crudu2009_tables", estimator: "ET", statistic: "bias", cause: "unexplained")
Most of what is unexplained is ET's. Print is the higher in
#et-bias.filter(row => float(row.published) > float(row.reproduced)).len() of its #et-bias.len()
unexplained biases, which suggests a solver that stopped early. We tried R's optimisers with several
starts and forms of the objective, and none gives the printed numbers. Our copy of this paper is also
damaged: columns are doubled, some digits are doubtful, and
#count("crudu2009_tables", verdict: "unprinted") numbers are lost. All printed numbers are
model-transcribed from the scans.

== Ghysels, Khalaf and Vodounou

#let agreeing(estimator) = count("gkv1994_table31", estimator: estimator, verdict: text => text != "differs")
#let candidate(..wanted) = count("gkv1994_causes", verdict: text => text != "differs", ..wanted)
#let bracketless = (candidate: text => "inner brackets" in text, T: 200)
Of the #count("gkv1994_table31", estimator: "gzw") numbers in each column, #agreeing("gzw") agree for
G/ZW, #agreeing("score_h1") for the score estimator with one path, and #agreeing("wald_h1") for the Wald
estimator. For the two asymptotic least squares (ALS) estimators, which part from print near the unit
root, #agreeing("als_identity") and #agreeing("als_weighted") do. We ran other programs that the authors
might have used. They were chosen after seeing the table, so a match is evidence and not proof.

The column for three paths agrees in #agreeing("score_h3") numbers with three paths, and in
#candidate(estimator: "score_h3", candidate: "one path") with one. For ALS, lifting the bounds of the
search changes nothing. Reading the exponents of the paper's (2.4) without their inner brackets matches
#candidate(..bracketless) of the #count("gkv1994_causes", ..bracketless) numbers for the longer series.
The very large printed RMSEs for the shorter series need outliers whose size depends on where an
optimiser gives up, and remain unmatched. No candidate explains the whole Wald column.
