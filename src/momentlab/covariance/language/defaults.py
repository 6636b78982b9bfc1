"""Completing a model with the parameters that lavaan's ``sem()`` adds unasked."""

from collections import Counter
from collections.abc import Iterable
from itertools import combinations, combinations_with_replacement
from typing import NamedTuple

from momentlab.core.errors import InputError, MomentlabWarning, SpecificationWarning
from momentlab.core.inputs import suggest
from momentlab.covariance.language.syntax import Product, Term
from momentlab.covariance.structures.groups import suffix
from momentlab.covariance.structures.structure import check_size

# What group_equal can hold equal. Each operator has a kind for observed and for latent variables.
KINDS = (
    "loadings",
    "intercepts",
    "means",
    "regressions",
    "residuals",
    "residual.covariances",
    "lv.variances",
    "lv.covariances",
)
# What sem() adds and lavaan() does not, under the names of lavaan's switches without "auto.".
AUTOMATIC = ("fix.first", "fix.single", "var", "cov.lv.x", "cov.y", "int.ov.free")


class Conventions(NamedTuple):
    """The options of `CovarianceModel` that change the defaults."""

    meanstructure: bool = False
    growth: bool = False
    std_lv: bool = False
    orthogonal: bool = False
    fixed_x: bool = True
    group_equal: tuple[str, ...] = ()
    group_partial: tuple[str, ...] = ()
    auto: tuple[str, ...] = AUTOMATIC


class Table(NamedTuple):
    """Every coefficient of one group's model. Those whose ``value`` is None are free.

    ``labels`` are those that the user wrote, ``definitions`` the lines with ``:=``, and
    ``constraints`` those with ``==``, ``<`` or ``>``.
    """

    terms: list[Term]
    observed: list[str]
    latent: list[str]
    predictors: list[str]
    fixed_x: bool
    labels: set[str]
    definitions: list[Term]
    constraints: list[Term]


class Roles(NamedTuple):
    """The model's variables, by the places in which they appear."""

    observed: list[str]
    latent: list[str]
    indicators: list[str]
    outcomes: list[str]
    causes: list[str]
    predictors: list[str]

    @property
    def products(self) -> list[Product]:
        return [name for name in self.observed if isinstance(name, Product)]


def roles(written: list[Term]) -> Roles:
    """Sort the variables, in lavaan's order."""
    loadings, slopes, covariances, intercepts = (
        [term for term in written if term.operator == sign] for sign in ("=~", "~", "~~", "~1")
    )
    latent = _unique(term.left for term in loadings)
    indicators = _unique(term.right for term in loadings if term.right)
    outcomes = _unique(term.left for term in slopes)
    causes = _unique(term.right for term in slopes)
    others = [term.left for term in covariances + intercepts] + [t.right for t in covariances]
    # A product with an outcome in it, as in moderated mediation, cannot be taken as given.
    moved = [x for x in causes if isinstance(x, Product) and set(x.parts) & set(outcomes)]
    observed = _unique(indicators + outcomes + moved + causes + others, without=latent)
    for name in observed:
        if isinstance(name, Product) and set(name.parts) & set(latent):
            raise InputError(
                f"{name!r} is a product with a factor, and only observed variables can be "
                "multiplied. Use products of the indicators."
            )
    if not observed:
        raise InputError("The model has no observed variable. Give each factor an indicator.")
    check_size(max(len(observed), len(latent)), 0)
    # A cause whose own moments the model mentions is modelled like any other variable.
    predictors = _unique(causes, without=latent + indicators + outcomes + moved + others)
    return Roles(observed, latent, indicators, outcomes, causes, predictors)


def complete(written: list[Term], groups: int = 1, rules: Conventions | None = None) -> list[Table]:
    """A table for each group, with variances, customary covariances, means and factors' scales."""
    rules, names = rules or Conventions(), roles(written)
    definitions = [term for term in written if term.operator == ":="]
    constraints = [term for term in written if term.operator in ("==", "<", ">")]
    means = rules.meanstructure or rules.growth or any(term.operator == "~1" for term in written)
    each = []
    for g in range(groups):
        terms = [term.in_group(g, groups) for term in written if term.is_coefficient]
        terms = _without_placeholders(terms)
        terms += _variances(terms, names, rules, g)
        terms += _intercepts(terms, names, rules, g) if means else []
        each.append(terms)
    _label_equals(each)
    labels = {term.label for terms in each for term in terms if term.label is not None}
    if rules.group_equal:
        _hold_equal(each, names, rules, labels)
    _spread_fixed_labels([term for terms in each for term in terms])
    shared = names.observed, names.latent, names.predictors, rules.fixed_x, labels
    return [Table(terms, *shared, definitions, constraints) for terms in each]


def implicit_restrictions(
    written: list[Term], tables: list[Table], rules: Conventions
) -> list[MomentlabWarning]:
    """Warnings about restrictions that the syntax implies, and that are seldom meant."""
    texts, first = [], tables[0]
    labels = _unique(filter(None, (term.label or term.equal for term in written)))
    if labels and len(tables) > 1 and not rules.group_equal:
        a = labels[0] if labels[0].isidentifier() else "a"
        texts.append(
            f"A single label holds its parameter equal across the groups: {', '.join(labels)}. "
            f"Write c({a}1, {a}2) to let it differ, or c({a}, {a}) if that is meant."
        )
    linked = {x for t in first.terms if t.operator == "~~" and t.left != t.right for x in t.ends}
    texts += [
        f"The product {name!r} is not exogenous, and the model takes it to be uncorrelated with "
        "its own parts, as lavaan does. That spoils the standard errors and the test of fit. "
        f"Add its covariances, as in {' + '.join(name.parts)} ~~ {name}."
        for name in first.observed
        if isinstance(name, Product)
        and name not in {*first.predictors, *linked}
        and not any(t.operator in ("~", "=~") and t.ends[0] == name for t in first.terms)
    ]
    return [*map(SpecificationWarning, texts)]


def _find(text: str, each: list[list[Term]], purpose: str) -> Term:
    """The term of this name, whatever its spaces and the order of a covariance's sides."""
    spellings: dict[str, Term] = {}
    for g, terms in enumerate(each):
        spellings |= {term.name + suffix(g): term for term in terms}
        spellings |= {f"{t.right}~~{t.left}{suffix(g)}": t for t in terms if t.operator == "~~"}
    spellings = {"".join(name.split()): term for name, term in spellings.items()}
    if (term := spellings.get("".join(text.split()))) is None:
        raise InputError(f"The model has no {text!r} to {purpose}. {suggest(text, spellings)}")
    return term


def _label_equals(each: list[list[Term]]) -> None:
    """``equal("f=~x2")*x3`` gives both terms one label: the other's own, or else its name."""
    terms = [term for group in each for term in group]
    for term in terms:
        if term.equal is not None:
            other = _find(term.equal, each, "be equal to")
            other.label = other.label or term.label or term.equal
            replaced = term.label or other.label
            for one in terms:
                one.label = other.label if one is term or one.label == replaced else one.label


def _without_placeholders(terms: list[Term]) -> list[Term]:
    """``p =~ 0`` only declares a factor, and so does ``p =~ 0*x`` beside ``x ~ p``."""
    slopes = {(term.right, term.left) for term in terms if term.operator == "~"}
    return [
        term
        for term in terms
        if term.operator != "=~"
        or (term.right and not (term.value == 0 and (term.left, term.right) in slopes))
    ]


def _variances(terms: list[Term], names: Roles, rules: Conventions, group: int) -> list[Term]:
    """Give each factor its scale, and return the variances and covariances still to add."""
    order = {name: place for place, name in enumerate(names.latent + names.observed)}
    covariances = [term for term in terms if term.operator == "~~"]
    for term in covariances:
        term.left, term.right = sorted((term.left, term.right), key=order.__getitem__)
    _check_distinct(terms)
    loadings = [term for term in terms if term.operator == "=~"]
    modelled = _unique(names.observed, names.predictors) + names.latent
    fixed: dict[str, float | None] = {} if "var" in rules.auto else dict.fromkeys(modelled, 0.0)
    if not rules.std_lv:
        if "fix.first" in rules.auto:
            _fix_scales({term.left: term for term in reversed(loadings)}.values())
    else:
        _fix_scales(t for t in covariances if t.left == t.right and t.left in names.latent)
        # With equal loadings, the first group's variance of 1 scales the factor in all groups.
        scaled = group and "loadings" in rules.group_equal
        fixed |= dict.fromkeys(names.latent, None if scaled else 1.0)
    if "fix.single" in rules.auto:
        fixed |= dict.fromkeys(_sole_indicators(loadings), 0.0)

    last = _unique(names.outcomes, without=names.indicators + names.causes)
    pairs = [(name, name) for name in modelled]
    if "cov.lv.x" in rules.auto:
        pairs += combinations(_unique(names.latent, without=names.indicators + names.outcomes), 2)
    if "cov.y" in rules.auto:
        pairs += combinations(sorted(last, key=order.__getitem__), 2)
    pairs += combinations_with_replacement(names.predictors, 2)
    given = {(term.left, term.right) for term in covariances}
    added = [Term(left, "~~", right) for left, right in pairs if (left, right) not in given]
    for term in added:
        if term.left == term.right:
            term.value = fixed.get(term.left)
        elif rules.orthogonal and term.right in names.latent:
            term.value = 0.0
    return added


def _intercepts(terms: list[Term], names: Roles, rules: Conventions, group: int) -> list[Term]:
    """Observed variables have free intercepts and factors none. A growth curve reverses that."""
    observed = names.observed if "int.ov.free" in rules.auto else []
    free = names.predictors + (names.latent if rules.growth else observed)
    if group and "intercepts" in rules.group_equal and "means" not in rules.group_equal:
        free += names.latent
    given = [term.left for term in terms if term.operator == "~1"]
    missing = _unique(names.observed + names.latent, without=given)
    return [Term(name, "~1", "", None if name in free else 0.0) for name in missing]


def _kind(term: Term, names: Roles) -> str:
    latent = term.left in names.latent
    if term.operator == "~1":
        return "means" if latent else "intercepts"
    if term.operator != "~~":
        return "loadings" if term.operator == "=~" else "regressions"
    if term.left == term.right:
        return "lv.variances" if latent else "residuals"
    if latent and term.right not in names.latent:
        return ""
    return "lv.covariances" if latent else "residual.covariances"


def _hold_equal(each: list[list[Term]], names: Roles, rules: Conventions, labels: set[str]) -> None:
    """Give one label to each term of the chosen kinds, unless the user has labelled it."""
    for kind in rules.group_equal:
        if kind not in KINDS:
            raise InputError(f"{kind!r} cannot be held equal across groups. {suggest(kind, KINDS)}")
    partial = {_find(text, each[:1], "leave free").name for text in rules.group_partial}
    across: dict[str, list[Term]] = {}
    for term in (term for terms in each for term in terms):
        if _kind(term, names) in rules.group_equal and term.left not in names.predictors:
            across.setdefault(term.name, []).append(term)
    for name, terms in across.items():
        unsettled = any(term.value is None for term in terms)
        if unsettled and name not in partial and not any(t.label in labels for t in terms):
            for term in terms:
                # The line break keeps this label apart from any that a user can write.
                term.label = f"{name}\n"


def _unique(names: Iterable[str], without: Iterable[str] = ()) -> list[str]:
    dropped = set(without)
    return [name for name in dict.fromkeys(names) if name not in dropped]


def _check_distinct(terms: list[Term]) -> None:
    seen: dict[tuple[bool, str, str], Term] = {}
    for term in terms:
        if term.operator != "~~" and term.left == term.right:
            raise InputError(
                f"The model has {term.name!r}, but a variable cannot explain itself. Remove it."
            )
        first = seen.setdefault(term.slot, term)
        if first is not term:
            also = "" if first.name == term.name else f", once as {first.name!r}"
            raise InputError(f"The model gives {term.name!r} twice{also}. Keep one.")


def _sole_indicators(loadings: list[Term]) -> set[str]:
    """Variables that alone measure a factor, and no other: they have no error of their own."""
    factors = Counter(term.left for term in loadings)
    uses = Counter(term.right for term in loadings)
    return {term.right for term in loadings if factors[term.left] == uses[term.right] == 1}


def _fix_scales(terms: Iterable[Term]) -> None:
    """The first loading or the variance that scales a factor is 1, unless it has NA or a value."""
    for term in terms:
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
                    f"The label {term.label.strip()!r} holds {first.name!r} and {term.name!r} "
                    f"equal, but they are fixed at {first.value:g} and {term.value:g}. Change one."
                )
    for term in terms:
        if term.label in fixed:
            term.value = fixed[term.label].value
