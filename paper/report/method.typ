#import "results.typ": *
#import "exhibits.typ": ruled

= Method

== Comparing with print

A number reproduces _to the digit_ (`exact` in the files) if it rounds to the printed one. It is
_within simulation error_ (`consistent`) if it is close enough to a value that does. On an author's
own samples, that is two Monte Carlo standard errors. On other samples it is three and a half standard
errors of the difference between two simulations, which keeps false alarms rare among many cells.
Otherwise it `differs`. Failed fits are left out of a cell and counted.

== The seeds

Neither version of Crudu's paper gives a seed. The later one says that R was used, so we tried
seeding R once per replication, and searched the offset against the printed tables. In this run,
replication $i$ follows #raw("set.seed(" + str(designs.crudu2009.seed) + " + i)") in the 2009 study and
#raw("set.seed(" + str(designs.crudu2010.seed) + " + i)") in the 2010 study, with $e$ drawn before $eta$ by
`arima.sim`. With the recovered offsets, so many digits match that chance is ruled out: here
#count("crudu2009_tables", estimator: "mean", verdict: "exact") of the
#count("crudu2009_tables", estimator: "mean", verdict: text => text != "unprinted") legible numbers for
the sample mean, and #count("crudu2010_table1", verdict: "exact") of the #count("crudu2010_table1") mean
block lengths. The package rebuilds R's random stream in NumPy, so R is not needed.

Ghysels, Khalaf and Vodounou used GAUSS, and we did not recover their draws. We use
#whole(designs.gkv1994.replications) replications of our own.

== Settings that the papers leave unstated

An _inference_ was chosen because it matches print best. A _choice_ is ours, with nothing to check it by.

#text(size: 9.5pt, ruled(
  columns: (auto, 1fr, auto),
  header: ([Paper], [Setting], [Basis]),
  [Crudu 2009], [GMM's weight matrix has no lags. This is close to print, but not exact], [Inference],
  [], [Euclidean weights are replaced by their absolute values and rescaled], [Inference],
  [Crudu 2010], [The block length is the circular one rounded up, as R's `np` did then], [Inference],
  [], [Samples in which EL and ET do not exist are shown both dropped and adjusted], [Choice],
  [], [With separate lengths for $y$ and $u$, both wrap around a circle], [Choice],
  [], [GMM is shown without and with lags, and Euclidean weights keep their signs], [Choice],
  [Ghysels et al.], [The model is $u_t + theta u_(t-1)$, with known mean and variance], [Inference],
  [], [Weight (2.11) inverts the mean outer product of each observation's score], [Inference],
  [], [The search for $theta$ covers $[-1, 1]$, since $theta$ and $1 slash theta$ have the same autoregression], [Choice],
))

== The numbers that differ

#let late = (verdict: "differs", estimator: "ET", n: 512, statistic: "mse")
In Crudu (2009), #count("crudu2009_tables", ..late) of them are MSEs of ET in the larger samples that
are worse in print than those of EL and EU beside them. A solver that stopped early would do that, but
this is a guess.

#let agreeing(..wanted) = count("gkv1994_causes", verdict: text => text != "differs", ..wanted)
#let bracketless = (candidate: text => "inner brackets" in text, T: 200)
For Table 3.1 we ran other programs that the authors might have used, on the same samples. They were
chosen after seeing the table, so a match is evidence and not proof. One path in place of three
accounts for the last column. For ALS, lifting the bounds of the search changes nothing. Reading the
exponents of (2.4) without their inner brackets matches #agreeing(..bracketless) of the
#count("gkv1994_causes", ..bracketless) numbers for the longer series. The very large printed RMSEs for
the shorter series need outliers whose size depends on where an optimiser gives up, and remain
unmatched. No candidate explains the whole Wald column.
