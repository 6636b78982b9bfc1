"""What opens the report: the verdicts on all papers, a figure per finding, and the rule graph.

All of it is made from the papers' finished tables and figures, never from their code.
"""
