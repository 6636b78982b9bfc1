#import "results.typ": *

#let share(x) = percent(x, digits: 1)
#let covers(estimator) = span(
  values("crudu2010_coverage", "reproduced", n: 256, estimator: estimator, statistic: "coverage"),
  share,
)
#let ma(procedure) = span(
  values("gkv1994_coverage", "reproduced", T: 200, estimator: "wald", procedure: procedure, statistic: "coverage"),
  share,
)
#let rmse(estimator) = number("gkv1994_sound", digits: 3, T: 200, theta: 0.99, estimator: estimator, statistic: "rmse")

= What the project adds

All three methods run on a user's own data, from Python or the command line, with the code that made
these tables.

- *Auxiliary information.* Any just-identified model, a test of the information, and adjusted GEL for
  samples with no weights. In our longer series, 95% intervals that plug block variances into Theorem 2
  cover #covers("EL, block variance") of the time; the library's default covers #covers("EL, default").
- *Moving averages.* Higher orders and vector models, which the paper only proposes; its table for the
  longer autoregression, which it withheld; and Durbin's estimator and maximum likelihood beside its
  own. For the longer series, Wald intervals cover #ma("Wald interval"), and an inverted test
  #ma("Inverted test"). Nearest the unit root, maximum likelihood has an RMSE of #rmse("ml") against
  #rmse("wald_h20") for the best simulation estimator.
- *Covariance structures.* The bias formulas for any model, extended to an estimated mean; the
  bias-corrected estimators, which the paper leaves as an exercise; and a simulation of both, with
  #whole(designs.prokhorov2010.replications) replications of each design.

#heading(numbering: none)[References]

#set par(hanging-indent: 1.5em, justify: false)
#set text(size: 9.5pt)

Crudu, F. (2009). _Z-Estimators and Auxiliary Information under Weak Dependence._ Working paper,
University of Groningen and CRENoS, October 2009; revised December 2010.

Ghysels, E., L. Khalaf and C. Vodounou (1994). _Simulation Based Inference in Moving Average Models._
CIRANO Scientific Series 94s-11.

Prokhorov, A. (2010). _Second Order Bias of Quasi-MLE for Covariance Structure Models._ Concordia
University, Department of Economics Working Paper 10-001.
