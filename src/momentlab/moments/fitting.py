"""One fit from start to end: judging the rows, estimating, inferring and warning."""

import numpy as np

from momentlab.core.advice import option
from momentlab.core.arrays import Floats
from momentlab.core.errors import (
    ConvexHullError,
    DataWarning,
    InputError,
    MomentlabWarning,
    announce,
    ignored,
)
from momentlab.inference import ambiguous
from momentlab.inference.independent import IndependentRows
from momentlab.inference.instruments import weakness_warnings
from momentlab.inference.kernels import Hac, KernelRows
from momentlab.inference.rows import Rows
from momentlab.inference.sandwich import sensitivity_by_qr
from momentlab.inference.serial import SerialRows
from momentlab.inference.variance import rows_of
from momentlab.moments import checks
from momentlab.moments.bias import estimated_bias
from momentlab.moments.blocks import choose_block
from momentlab.moments.conditions import Conditions
from momentlab.moments.estimation import MomentEstimate, estimate
from momentlab.moments.identification import neutral_root
from momentlab.moments.linear import LinearConditions
from momentlab.moments.preliminary import preliminary
from momentlab.moments.results import MomentResults
from momentlab.moments.search import Point
from momentlab.moments.settings import Settings
from momentlab.moments.variance import infer, infer_both_ways
from momentlab.numerics.algebra import combine
from momentlab.sample.sample import Sample

Notices = list[MomentlabWarning]


def fit_conditions(
    conditions: Conditions, sample: Sample, settings: Settings, notices: Notices
) -> MomentResults:
    """One fit from start to end, on rows that have been declared."""
    points = preliminary(conditions, settings)
    if sample.kind == "undecided":
        sample = sample.judge(_first_order_terms(conditions, points[0]))
    notices += sample.notices()
    block, source = settings.block or 1, "given"
    if sample.kind == "series" and settings.block is None and settings.hac is None:
        block, source = choose_block(conditions.values(points[0].theta))
    _require_bias_formulas(settings, sample, block)

    rows = rows_of(sample, block, settings.plain)
    if settings.hac is not None:
        rows = _kernel_rows(conditions, settings.hac, settings, points[0])
    notices += ignored("it is for series and clusters", cov_type=settings.plain and not rows.plain)
    if sample.kind == "ambiguous":
        found = estimate(conditions, IndependentRows(sample.n), settings, points)
        inference = infer_both_ways(conditions, rows, settings, found)
    else:
        rows, found = _estimate(conditions, rows, settings, points, notices)
        inference = infer(conditions, rows, settings, found)
    test = inference.f_test or inference.j_test
    if sample.kind == "ambiguous":
        test = ambiguous.weaker_test(inference.j_test, test)

    notices += inference.notices
    notices += checks.about_search(conditions, settings, found, inference)
    notices += checks.about_sample(conditions, rows, settings, inference, test)
    first_stage = bias = None
    if isinstance(conditions, LinearConditions):
        if not settings.classical:
            notices += checks.about_leverage(conditions, rows, inference)
        if conditions.endogenous.any():
            first_stage = conditions.reduced_form(rows).first_stage()
            tool = "set" if len(first_stage) == 1 else "test"
            remedy = f"The Anderson-Rubin {tool} holds however weak they are."
            notices += weakness_warnings(first_stage, remedy)
    else:
        notices += checks.about_jacobian(conditions, found, inference)
    if settings.bias_correct:
        bias = estimated_bias(rows, settings, found, inference)
        notices += checks.about_bias(conditions, found.theta, bias, inference.cov)
        notices += checks.about_corrected_intervals(conditions)
    return MomentResults(
        method=settings.method,
        nobs=conditions.n,
        converged=found.converged,
        warnings=announce(notices),
        cov_type=_cov_type(sample, settings, rows),
        test=inference.lr_test if inference.lr_test and sample.kind == "independent" else test,
        j_test=inference.j_test,
        f_test=inference.f_test,
        lr_test=inference.lr_test,
        _names=conditions.parameters.names,
        _params=found.theta if bias is None else found.theta - bias,
        _cov=inference.cov,
        _df=inference.df,
        _bias=bias,
        _first_stage=first_stage,
        _sample=sample,
        _rows=rows,
        _block_source=source if rows.overlap == block else "shortened",
        _settings=settings,
        _estimate=found,
        _inference=inference,
        _fit_again=fit_conditions,
    )


def _cov_type(sample: Sample, settings: Settings, rows: Rows) -> str:
    if settings.independent_cov_type:
        return settings.independent_cov_type
    return ambiguous.COV_TYPE if sample.kind == "ambiguous" else rows.cov_type


def _kernel_rows(conditions: Conditions, hac: Hac, settings: Settings, first: Point) -> Rows:
    rows = KernelRows(conditions.n, hac, tuple(x == "Intercept" for x in conditions.moment_names))
    if settings.method != "cue":
        return rows
    # A bandwidth that moved with the parameters would distort the criterion.
    return rows.frozen_at(conditions.values(first.theta), settings.center)


def _first_order_terms(conditions: Conditions, point: Point) -> Floats:
    """The series whose means the estimates and the J test depend on, at a first estimate."""
    theta, g = point.theta, conditions.values(point.theta)
    response = sensitivity_by_qr(conditions.jacobian(theta), neutral_root(conditions, theta))
    combinations = np.nan_to_num(response.T)
    if conditions.surplus:
        combinations = np.hstack([combinations, np.eye(g.shape[1])])
    return combine(g, combinations)


def _require_bias_formulas(settings: Settings, sample: Sample, block: int) -> None:
    serial = block > 1 or settings.hac is not None or sample.kind == "ambiguous"
    if not (settings.bias_correct and serial):
        return
    if settings.block is not None:
        raise InputError(
            f"{option('bias_correct', True)} does not apply with {option('block', block)}: "
            "Newey and Smith's formulas are for independent rows or clusters. Leave one out."
        )
    raise InputError(
        f"{option('bias_correct', True)} needs independent rows, but the moments are "
        f"autocorrelated. Leave it out, or give {option('rows', 'independent')} or a cluster if "
        "the rows are a cross-section."
    )


def _estimate(
    conditions: Conditions, rows: Rows, settings: Settings, points: list[Point], notices: Notices
) -> tuple[Rows, MomentEstimate]:
    """Automatic blocks shorten before a likelihood gives up: long ones have a small hull."""
    first = rows.overlap
    while True:
        try:
            found = estimate(conditions, rows, settings, points)
            break
        except ConvexHullError:
            if settings.block is not None or rows.overlap == 1:
                raise
            rows = SerialRows(rows.n, rows.overlap // 2, plain=rows.plain)
    if rows.overlap < first:
        notices.append(
            DataWarning(
                f"Blocks of {first} allowed no positive probabilities, so they were shortened to "
                f"{rows.overlap}. The model may be wrong, or have too many moments."
            )
        )
    return rows, found
