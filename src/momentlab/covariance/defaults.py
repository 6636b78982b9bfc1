"""Completing a model with the parameters that lavaan's ``sem()`` adds unasked."""

from collections import Counter
from collections.abc import Iterable
from itertools import combinations, combinations_with_replacement
from typing import NamedTuple

from momentlab.core.errors import InputError
from momentlab.covariance.structure import check_size
from momentlab.covariance.syntax import Term


class Table(NamedTuple):
    """Every coefficient of a model. Those whose ``value`` is None are free."""

    terms: list[Term]
    observed: list[str]
    latent: list[str]
    exogenous: list[str]


def complete(written: list[Term]) -> Table:
    """Add variances and customary covariances, and give each factor its scale."""
    loadings, slopes, covariances = (
        [term for term in written if term.operator == operator] for operator in ("=~", "~", "~~")
    )
    latent = _unique(term.left for term in loadings)
    indicators = _unique(term.right for term in loadings)
    outcomes = _unique(term.left for term in slopes)
    predictors = _unique(term.right for term in slopes)
    paired = [term.left for term in covariances] + [term.right for term in covariances]
    observed = _unique(indicators + outcomes + predictors + paired, without=latent)
    if not observed:
        raise InputError("The model has no observed variable. Give each factor an indicator.")
    check_size(max(len(observed), len(latent)), 0)
    # A predictor that appears in a ~~ formula is modelled like any other variable.
    exogenous = _unique(predictors, without=latent + indicators + outcomes + paired)

    order = {name: place for place, name in enumerate(latent + observed)}
    for term in covariances:
        term.left, term.right = sorted((term.left, term.right), key=order.__getitem__)
    _check_distinct(written)

    pure_outcomes = _unique(outcomes, without=indicators + predictors)
    pairs = [(name, name) for name in _unique(observed, without=exogenous) + latent]
    pairs += combinations(_unique(latent, without=indicators + outcomes), 2)
    pairs += combinations(sorted(pure_outcomes, key=order.__getitem__), 2)
    pairs += combinations_with_replacement(exogenous, 2)
    given = {(term.left, term.right) for term in covariances}
    exact = _sole_indicators(loadings)
    added = [
        Term(left, "~~", right, 0.0 if left == right and left in exact else None)
        for left, right in pairs
        if (left, right) not in given
    ]
    _fix_first_loadings(loadings)
    _spread_fixed_labels(written)
    return Table(written + added, observed, latent, exogenous)


def _unique(names: Iterable[str], without: Iterable[str] = ()) -> list[str]:
    dropped = set(without)
    return [name for name in dict.fromkeys(names) if name not in dropped]


def _check_distinct(terms: list[Term]) -> None:
    seen: dict[tuple[bool, str, str], Term] = {}
    for term in terms:
        directed = term.operator != "~~"
        if directed and term.left == term.right:
            raise InputError(
                f"The model has {term.name!r}, but a variable cannot explain itself. Remove it."
            )
        ends = (term.right, term.left) if term.operator == "=~" else (term.left, term.right)
        first = seen.setdefault((directed, *ends), term)
        if first is not term:
            also = "" if first.name == term.name else f", once as {first.name!r}"
            raise InputError(f"The model gives {term.name!r} twice{also}. Keep one.")


def _sole_indicators(loadings: list[Term]) -> set[str]:
    """Variables that alone measure a factor, and no other: they have no error of their own."""
    factors = Counter(term.left for term in loadings)
    uses = Counter(term.right for term in loadings)
    return {term.right for term in loadings if factors[term.left] == uses[term.right] == 1}


def _fix_first_loadings(loadings: list[Term]) -> None:
    for term in {term.left: term for term in reversed(loadings)}.values():
        if term.value is None and not term.freed:
            term.value = 1.0 if term.start is None else term.start


def _spread_fixed_labels(terms: list[Term]) -> None:
    """A label that is fixed anywhere is fixed everywhere."""
    fixed: dict[str | None, Term] = {}
    for term in terms:
        if term.label is not None and term.value is not None:
            first = fixed.setdefault(term.label, term)
            if first.value != term.value:
                raise InputError(
                    f"The label {term.label!r} holds {first.name!r} and {term.name!r} equal, but "
                    f"they are fixed at {first.value:g} and {term.value:g}. Change one."
                )
    for term in terms:
        if term.label in fixed:
            term.value = fixed[term.label].value
