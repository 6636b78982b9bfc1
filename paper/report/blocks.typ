#import "results.typ": *
#import "exhibits.typ": exhibit

#let of(paper, statistic, samples: "exists") = values(paper + "_ends", "reproduced", samples: samples, statistic: statistic)
#let excess(..wanted) = span(of(..wanted), ratio => percent(ratio - 1))

= Circular, adjusted blocks close most of the gap to GMM

With its lags in place, GMM is ahead of EL in short series. Overlapping blocks hold the first and last
observations fewer times than the rest, which wastes data. _Circular_ blocks wrap around, and hold all
alike. _Adjusted_ EL adds one artificial block, so that a solution always exists and the weights are
less extreme.

#exhibit("crudu2010_ends")

In the designs of 2010, plain EL's MSE exceeds GMM's by #excess("crudu2010", "plain"). With both
changes the excess is #excess("crudu2010", "both"), so #span(of("crudu2010", "lead_removed"), percent)
of GMM's lead goes away. Neither change does as much alone. In the longer series of 2009 the excess is
#excess("crudu2009", "plain") without them and #excess("crudu2009", "both") with them.

#exhibit("crudu2009_ends")

*Recommendation.* For the smallest error in a short series, use GMM with automatic lags. If you use
EL, give it `circular=True, adjusted=True`: it then costs little beside GMM, and has an answer in every
sample. That includes samples in which the information is false, so look at its test first. Adjusted
weights can be negative. Where they must be positive, as for a distribution, use circular blocks alone.
