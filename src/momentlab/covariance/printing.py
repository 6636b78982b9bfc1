"""The facts and notes around a summary's table."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

from momentlab.core.results import TestResult
from momentlab.covariance.assessment.fit_statistics import FitStatistics
from momentlab.covariance.structures.groups import suffix
from momentlab.covariance.summaries.samples import count_incomplete, incomplete

_TESTS = {"qmle": "Chi-square", "ewmd": "Residual test", "gmm": "J test", "el": "EL ratio"}


def data_facts(fit: FitStatistics, groups: Sequence[str]) -> list[tuple[str, Any]]:
    """The groups' sizes, and the use of incomplete rows."""
    facts: list[tuple[str, Any]] = []
    if groups:
        sizes = zip(groups, fit.data, strict=True)
        facts.append(("Groups", ", ".join(f"{name} ({group.nobs})" for name, group in sizes)))
    if incomplete(fit.data):
        how = "full information" if fit.options.method == "qmle" else "available pairs"
        facts.append(("Incomplete rows", f"{count_incomplete(fit.data)}, used by {how}"))
    return facts


def test_facts(
    fit: FitStatistics, scaled: TestResult | None, bollen_stine: TestResult | None
) -> list[tuple[str, Any]]:
    """Each test of fit that there is, under its name."""
    plain = _TESTS[fit.options.method] if fit.pilot is None else "Residual test"
    who = "Yuan-Bentler" if fit.options.cov_type == "mlr" else "Satorra-Bentler"
    tests = [(plain, fit.test), (who, scaled and f"{scaled}"), ("Bollen-Stine", bollen_stine)]
    return [(name, test) for name, test in tests if test is not None]


def restrictions(
    equal: Iterable[tuple[str, ...]], constraints: Sequence[str], groups: Sequence[str]
) -> list[str]:
    """What is held equal or constrained, and how the groups' parameters are named."""
    notes, across = [], []
    for names in equal:
        if names == tuple(names[0] + suffix(g) for g in range(len(groups))):
            across.append(names[0])
        else:
            notes.append(f"Held equal: {', '.join(names)}.")
    if across:
        notes.append(f"Held equal across groups: {', '.join(across)}.")
    if constraints:
        notes.append(f"Constraints: {'; '.join(constraints)}.")
    if groups:
        notes.append(f"Names that end in .g2 are of the second group, {groups[1]}.")
    return notes


def gaps(fit: FitStatistics, converged: bool) -> list[str]:
    """Why a test or an index is missing, unless a warning has said so."""
    method = fit.options.method
    if method == "qmle" and converged and math.isnan(fit.test.statistic):
        return [
            "There is no test of fit: too few rows have some of the variables together for "
            "their unrestricted likelihood to have a maximum. lr_test, aic and bic still hold."
        ]
    if fit.pilot is not None and converged and math.isnan(fit.test.statistic):
        return ["There is no test of fit: the model implies no valid covariance matrix."]
    if method == "el" and math.isnan(fit.baseline.statistic) and fit.test.statistic > fit.df:
        return ["There is no CFI: no positive weights make the variables uncorrelated."]
    return []
