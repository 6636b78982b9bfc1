"""What a user's rows are: which are kept, how they are dated, and how they depend on one another.

Every model reads its data through this package, so that no two can disagree about them.
"""
