"""Warnings that a sample is too small for an estimator: overall, or in some of its moments."""

from collections.abc import Sequence
from itertools import compress

import numpy as np
from scipy import special

from momentlab.core.advice import option
from momentlab.core.arrays import Flags, Floats
from momentlab.core.errors import DataWarning, MomentlabWarning, SpecificationWarning, named
from momentlab.covariance.estimation.inference import CovarianceEstimates, normal_theory
from momentlab.covariance.estimation.linear import weighted_line
from momentlab.covariance.options import CovarianceOptions
from momentlab.covariance.reading.problem import CovarianceProblem
from momentlab.covariance.structures.groups import Groups
from momentlab.covariance.structures.panel import PermanentTransitory
from momentlab.covariance.structures.structure import Expansion
from momentlab.covariance.summaries.samples import Samples, count_moments, shares, unbalanced
from momentlab.numerics.algebra import diagonal, triangle, vech

# A bias of so many standard errors lowers a 95% interval's coverage to 92%.
_HARMLESS = 0.5
# The correction leaves intervals that miss if the bias is larger than this. GMM's estimated bias
# falls short of its true one, and EWMD's is large only where the estimate is far from normal.
_CORRECTABLE = {"qmle": 2.0, "el": 2.0, "ewmd": 0.75, "gmm": 0.75}
# A moment is thin if it has under this share of the rows of its group's best one. Its standard
# error is then twice as large.
_THIN = 0.25
# EWMD is spoilt if weighting each moment by its rows would divide a standard error by this.
_NOISIER = 2.0
# Optimal weights for m moments from n rows make standard errors too small by about m / n of
# themselves, so they need this many rows for each moment.
_ROWS_PER_MOMENT = 10
# With fewer rows of one variable than this for each variable, FIML's 5% test rejects 10% or more.
_ROWS_PER_VARIABLE = 5


def too_biased(model: Groups, options: CovarianceOptions, fit: CovarianceEstimates) -> Floats:
    """Each reported parameter's bias in standard errors, (samples, names), where that is enough to
    spoil its interval, and otherwise zero."""
    relative = model.show(fit.relative_bias)
    limit = _CORRECTABLE[options.method] if options.bias_correct else _HARMLESS
    return np.where(np.abs(relative) > limit, relative, 0.0)


def bias_texts(
    problem: CovarianceProblem, options: CovarianceOptions, fit: CovarianceEstimates
) -> list[str]:
    if fit.bias is not None and fit.bias.withheld[0]:
        return [
            "The bias correction was withheld, and bias is zero: it is so large that its own "
            "expansion fails, as happens where a small sample hardly identifies the model. "
            "Distrust the estimate too."
        ]
    large = too_biased(problem.model, options, fit)[0]
    if not large.any():
        return []
    size = (
        f"{'up to ' * bool(np.count_nonzero(large) > 1)}{np.abs(large).max():.1f} standard errors"
    )
    text = f"The estimated bias of {named(problem.model.reported, large)} is {size}"
    if options.bias_correct:
        text += ". The sample is too small to trust the estimate or its correction."
    else:
        text += ", so intervals miss too often."
        if problem.data[0].values is not None:
            whole = np.abs(large).max() <= _CORRECTABLE[options.method]
            text += f" {option('bias_correct', True)} removes {'it' if whole else 'only a part'}."
    if options.method == "gmm":
        text += " It comes from estimating GMM's weights, which the method qmle does without."
    return [text]


def few_rows_texts(data: Sequence[Samples], options: CovarianceOptions, df: int) -> list[str]:
    """For a fit or a test that inverts the moments' variance, and has ``df`` restrictions.

    The estimated bias does not show this: it vanishes as the rows become as few as the moments.
    """
    method = options.method
    if method == "qmle" or (
        method == "ewmd" and (options.cov_type == "normal" or unbalanced(data))
    ):
        return []
    # Groups share the restrictions in proportion to their moments.
    share = df / count_moments(data)
    rows = min(np.median(_counts(g)[_counts(g) > 0]) / g.covered.sum() for g in data)
    if rows >= _ROWS_PER_MOMENT * share:
        return []
    harm = "the standard errors are too small" * (method != "ewmd")
    harm += " and " * bool(harm and not unbalanced(data))
    harm += "the test of fit rejects too often" * (not unbalanced(data))
    return [
        f"There are only {rows / share:.1f} rows for each of the model's {df} restrictions. That "
        f"is too few to estimate their variance, so {harm}. The method qmle with "
        f"{option('cov_type', 'mlr')} does without its inverse."
    ]


def thin_likelihood_texts(problem: CovarianceProblem, df: int) -> list[str]:
    """FIML's test fits each variable to all the others without restriction, which takes rows."""
    for g, group in enumerate(problem.data if df else ()):
        if group.pairs is None:
            continue
        rows = diagonal(group.pairs)
        few = group.present & (rows < min(_ROWS_PER_VARIABLE * group.present.sum(), group.nobs / 2))
        if few.any():
            is_panel = isinstance(getattr(problem.model.first, "inner", None), PermanentTransitory)
            advice = " If units leave at random, the test of the method ewmd holds." * is_panel
            return [
                f"As few as {rows[few].min():.0f} rows{problem.where(g)} have "
                f"{named(problem.variables, few)}, so the tests of fit reject too often, if they "
                f"exist. The estimates and their intervals hold.{advice}"
            ]
    return []


def _counts(group: Samples) -> Floats:
    """The rows behind each variance and covariance."""
    return vech(np.full_like(group.cov[0], group.nobs) if group.pairs is None else group.pairs)


def pair_notices(
    problem: CovarianceProblem, method: str, pilot: Sequence[Expansion]
) -> list[MomentlabWarning]:
    """For EWMD and GMM in an unbalanced panel. ``pilot`` is the model at QMLE's estimate."""
    return [*_thin_moments(problem, method, pilot), *_selection(problem)]


def _thin_moments(
    problem: CovarianceProblem, method: str, pilot: Sequence[Expansion]
) -> list[MomentlabWarning]:
    counts = [_counts(group) for group in problem.data]
    thin = [(n > 0) & (n < _THIN * n.max()) for n in counts]
    ratios: Floats = np.zeros(1)
    if method == "ewmd" and np.any(thin):
        ratios = _cost_of_equal_weights(problem, pilot, counts)
    if (spoilt := ratios > _NOISIER).any():
        harm = (
            f"EWMD gives them full weight, which makes {named(problem.model.reported, spoilt)} up "
            f"to {ratios[spoilt].max():.0f} times as noisy as need be."
        )
    else:
        thin = [
            few & (n < _ROWS_PER_MOMENT * few.sum()) for n, few in zip(counts, thin, strict=True)
        ]
        harm = "That is too few to estimate their variance, so intervals miss too often."
    places = [_describe(problem, g, counts[g], few) for g, few in enumerate(thin) if few.any()]
    text = f"Some moments are thinly observed: {'; '.join(places[:3])}. {harm} Use the method qmle."
    return [DataWarning(text)] if places else []


def _cost_of_equal_weights(
    problem: CovarianceProblem, pilot: Sequence[Expansion], counts: Sequence[Floats]
) -> Floats:
    """EWMD's standard errors over those with weights in proportion to the rows, for normal data."""
    data = problem.data
    fourth = [normal_theory(group, at.sigma) for group, at in zip(data, pilot, strict=True)]

    def errors(weights: Sequence[Floats]) -> Floats:
        matrices = [np.diag(weight)[None] for weight in weights]
        line = weighted_line([at.slopes for at in pilot], shares(data), matrices)
        return problem.model.show(np.sqrt(diagonal(line.variance(fourth))[0]))

    by_rows = [n / group.nobs for n, group in zip(counts, data, strict=True)]
    return errors([np.sign(n) for n in counts]) / errors(by_rows)


def _describe(problem: CovarianceProblem, g: int, counts: Floats, thin: Flags) -> str:
    """Whole periods, where all their moments are thin, and then single pairs."""
    names, half = problem.variables, triangle(len(problem.variables))
    whole = thin[half.position.diagonal()]
    pairs = [f"{names[j]}~~{names[i]}" for i, j in zip(half.rows, half.columns, strict=True)]
    single = thin & ~whole[half.rows] & ~whole[half.columns]
    parts = [f"those of {named(names, whole)}"] if whole.any() else []
    parts += [named(pairs, single)] if single.any() else []
    fewest, most = counts[thin].min(), counts[thin].max()
    rows = f"{most:.0f}" if fewest == most else f"{fewest:.0f} to {most:.0f}"
    return f"{' and '.join(parts)}{problem.where(g)} have {rows} of {problem.data[g].nobs} units"


def _selection(problem: CovarianceProblem) -> list[MomentlabWarning]:
    """Available pairs mislead if whether a value is missing depends on the row's other values.

    Each variable and its size are compared between the rows that have and lack another.
    """
    for g, group in enumerate(problem.data):
        if group.pairs is None:
            continue
        values = group.moments.values[0][:, group.present]
        names = list(compress(problem.variables, group.present))
        seen, q = np.isfinite(values).astype(float), len(names)
        having, lacking = seen.T @ seen, seen.T @ (1 - seen)
        scores = np.zeros((2, q, q))
        with np.errstate(all="ignore"):
            for score, x in zip(scores, (values, np.abs(values)), strict=True):
                sums = np.nan_to_num((x - np.nanmean(x, axis=0)) / np.nanstd(x, axis=0)).T @ seen
                enough = np.minimum(having, lacking) >= 10
                score[enough] = np.abs(sums * np.sqrt(1 / having + 1 / lacking))[enough]
        # Bonferroni's bound, at 0.1%.
        if scores.max() > -special.ndtri(0.001 / (2 * scores.size)):
            i, j = np.unravel_index(scores.argmax(), scores.shape)[1:]
            text = (
                f"Whether {names[j]!r} is missing depends on {names[i]!r}"
                f"{problem.where(g)}, so the covariances of the available pairs are biased. Use "
                "the method qmle, which allows for that."
            )
            return [SpecificationWarning(text)]
    return []
