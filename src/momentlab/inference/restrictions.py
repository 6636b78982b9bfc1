"""Restrictions on parameters, as text or as a matrix."""

import itertools
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from momentlab.core.arrays import Floats
from momentlab.core.errors import InputError
from momentlab.core.expressions import Expression, mark_names
from momentlab.core.inputs import as_floats, by_name
from momentlab.core.parameters import named_values, require_known

Gaps = Callable[[Floats], Floats]


def read_restrictions(restrictions: Any, values: Any, names: Sequence[str]) -> Gaps:
    """A function of the parameters that is zero where the restrictions hold."""
    if isinstance(restrictions, Mapping) and values is None:
        fixed = named_values(restrictions, "restrictions")
        require_known(fixed, names, "restrictions")
        rows = np.eye(len(names))[[list(names).index(name) for name in fixed]]
        return _from_matrix(rows, list(fixed.values()), names)
    texts = [restrictions] if isinstance(restrictions, str) else restrictions
    if isinstance(texts, list | tuple) and all(isinstance(text, str) for text in texts):
        if values is not None:
            raise InputError('values goes with a matrix. In text, write "x = 1".')
        return _from_text(",".join(texts), names)
    return _from_matrix(restrictions, values, names)


def _from_text(text: str, names: Sequence[str]) -> Gaps:
    pairs: list[tuple[Expression, Expression]] = []
    # Names are marked first, since they may hold commas and equals signs themselves.
    for equation in filter(str.strip, re.split(r"[,;\n]", mark_names(text, names))):
        sides = re.split("==?", equation) if "=" in equation else [equation, "0"]
        pairs += itertools.pairwise(Expression.parse(side, names) for side in sides)
    if not pairs:
        raise InputError(f'There is no restriction to test. Write one, such as "{names[0]} = 0".')
    return lambda theta: np.array([left(theta) - right(theta) for left, right in pairs])


def _from_matrix(restrictions: Any, values: Any, names: Sequence[str]) -> Gaps:
    if hasattr(restrictions, "to_frame"):  # a Series is one row
        restrictions = restrictions.to_frame(0).T
    if hasattr(restrictions, "columns") and restrictions.columns.dtype.kind != "i":
        require_known(dict.fromkeys(restrictions.columns), names, "restrictions")
        restrictions = restrictions.reindex(columns=list(names), fill_value=0.0)
    if hasattr(restrictions, "iloc") and restrictions.ndim == 2:
        values = by_name(values, list(map(str, restrictions.index)), "values")
    matrix = np.atleast_2d(as_floats(restrictions, "restrictions"))
    if matrix.ndim != 2 or matrix.shape[1] != len(names) or not matrix.size:
        raise InputError(
            f"restrictions must have a column for each of {', '.join(names)}, "
            f"not shape {matrix.shape}."
        )
    right = np.ravel(as_floats(0.0 if values is None else values, "values"))
    if right.size not in (1, len(matrix)):
        raise InputError(f"values must hold {len(matrix)} numbers, one for each restriction.")
    if not (np.isfinite(matrix).all() and np.isfinite(right).all()):
        raise InputError("restrictions and values must be finite.")
    return lambda theta: matrix @ theta - right
