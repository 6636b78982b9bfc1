#import "results.typ": *
#import "exhibits.typ": exhibit, ruled

= Method

== Comparing with print

A number reproduces _to the digit_ (`exact` in the files) if it rounds to the printed one. On an author's
own samples it is _close_ (`consistent`) if it is within 0.00015 of print, which is one unit of the last
digit after rounding. On other samples it is close within three and a half standard errors of the
difference between two simulations, which keeps false alarms rare among many cells. That is the rule for
Ghysels, Khalaf and Vodounou, who used GAUSS: we draw #whole(designs.gkv1994.replications) replications
of our own. Any other number `differs`. Failed fits are left out of a cell and counted.

A gap is _too small to matter_ (`negligible`) if it is less than the Monte Carlo standard error of the
number itself, and reverses no ranking against GMM or the sample mean. Such a number still differs.
To see that the rule can fail, we also gave it numbers that are wrong.

#exhibit("crudu2009_controls")

== Settings that the papers leave unstated

An _inference_ was chosen because it matches print best. A _choice_ is ours, with nothing to check it by.

#text(size: 9.5pt, ruled(
  columns: (auto, 1fr, auto),
  header: ([Paper], [Setting], [Basis]),
  [Crudu 2009], [An iid series drops its first draw], [Inference],
  [], [GMM's Newey-West sum keeps only its last lag, and the weight is updated twice], [Inference],
  [], [Euclidean weights are replaced by their absolute values and rescaled], [Inference],
  [Crudu 2010], [The block length is the circular one rounded up, as R's `np` did then], [Inference],
  [], [Samples in which EL and ET do not exist are shown both dropped and adjusted], [Choice],
  [], [With separate lengths for $y$ and $u$, both wrap around a circle], [Choice],
  [], [GMM is the program of 2009, and Euclidean weights keep their signs], [Choice],
  [Ghysels et al.], [The model is $u_t + theta u_(t-1)$, with known mean and variance], [Inference],
  [], [Weight (2.11) inverts the mean outer product of each observation's score], [Inference],
  [], [The search for $theta$ covers $[-1, 1]$, since $theta$ and $1 slash theta$ have the same autoregression], [Choice],
))

== The workflow

One command, `make`, rebuilds every number here. The package rebuilds R's random stream in NumPy, so R
is not needed. Every replication has its own seed, so no number depends on how the work is divided. The
text of this report looks its results up in the tables.

#exhibit("findings_rules")
