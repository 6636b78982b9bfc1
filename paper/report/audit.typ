#import "exhibits.typ": claims

= The claims in words

Each claim is split into cases, such as one pair of estimators in one design. A case is a paired
difference on the same samples, usually of squared errors. It _supports_ or _contradicts_ the claim
when it lies more than two standard errors from the dividing line. A claim _holds_ if most cases
support it and none contradicts it, and _mostly holds_ if most support it but some contradict it. It
_fails_ if more cases contradict it than support it, and is otherwise _not shown_. Cases share samples,
so the counts describe the evidence and are not a test. `tables/PAPER_claims.csv` has every difference
with its standard error. A judgement is _unsettled_ if it changes on other seeds, as the next section shows.

The _paper_ setting is our best reading of what the authors did, and _described_ is what Crudu's text
says. The _sound_ one is what we would advise today. Where a claim is vague, the threshold that makes it testable is ours.

#claims("crudu2009")
#claims("crudu2010")
#claims("gkv1994")
#claims("prokhorov2010")
