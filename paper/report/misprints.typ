#import "results.typ": *
#import "exhibits.typ": ruled

#let mean-mse = (table: 1, n: 256, rho: 0.4, alpha: 0.4, estimator: "mean", statistic: "mse")
#let wald-rmse = (T: 200, theta: 0.99, estimator: "wald_h1", statistic: "rmse", column: "published")

= Misprints

None changes a conclusion, and some may belong to our scans.

#text(size: 9.5pt, ruled(
  columns: (auto, auto, 1fr),
  inset: (x: 4pt, y: 3.5pt),
  header: ([Paper], [Place], [Correction]),
  [Crudu], [Section 4], [$z_i$ and $w_i$ are printed as block sums. The estimator needs block means],
  [], [2009, Section 2], [The number of blocks rounds $(n - M) slash L$ down, not up],
  [],
  [2009, Table 1],
  [The first MSE of the mean reads #number("crudu2009_tables", column: "published", ..mean-mse) for
    #number("crudu2009_tables", ..mean-mse)],
  [], [2009, Table 3], [The last row of each sample size is labelled with the smaller $alpha$ and has the larger],
  [], [2010, Section 2], [The Cressie-Read carrier is $-(1 + gamma v)^((gamma + 1) slash gamma) slash (1 + gamma)$, which includes ET],
  [Ghysels et al.], [(2.1)], [The minus should be a plus, for (2.4), (2.15) and the table to hold],
  [], [(2.11)], [The summed score is zero at the estimate. The weight needs each observation's score],
  [], [(2.19), (2.20)], [The outer factors need $S_0$, not its inverse],
  [], [Section 3], [An RMSE in the text has lost a zero. The table has #number("gkv1994_table31", ..wald-rmse)],
  [Prokhorov], [(7)], [vec should be vech],
  [], [Theorems 2.1, 2.2], [The multiplier has $q(q + 1) slash 2$ entries, not $q^2$],
  [], [(9)], [$mu$ has the wrong sign, which affects neither variance nor bias],
  [], [Example 2], [Under normality $C = 2 A^(-1)$, not $2 A$],
))
