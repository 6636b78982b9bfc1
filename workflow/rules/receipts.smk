# Every job leaves a receipt, and runs again once the content that it records has changed.

from momentlab.studies.machinery.planning import plan_from_receipts

JOB += " --inputs {input:q} --outputs {output:q}"
plan_from_receipts(JOB, RESULTS)
