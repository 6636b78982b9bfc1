"""Model formulas: ``y ~ x``, or ``y ~ x + w | x + z`` with instruments after the bar."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from momentlab.core.errors import InputError
from momentlab.core.inputs import suggest


class Matrices(NamedTuple):
    """The parts of a formula, on the rows that are kept."""

    y: pd.DataFrame
    x: pd.DataFrame
    instruments: pd.DataFrame | None
    rows: slice


def _parse(formula: Any) -> Any:
    import formulaic

    if not isinstance(formula, str):
        raise InputError(f"The formula must be text such as 'y ~ x', not {formula!r}.")
    try:
        parsed: Any = formulaic.Formula(formula)
        names = parsed.required_variables
    except Exception as error:  # the parser lets Python's own syntax errors through
        reason = str(error).splitlines()[0] if str(error) else type(error).__name__
        raise InputError(f"The formula {formula!r} cannot be read: {reason}") from None
    rhs = getattr(parsed, "rhs", None)
    if rhs is None or isinstance(parsed.lhs, tuple) or (isinstance(rhs, tuple) and len(rhs) > 2):
        raise InputError(
            f"The formula {formula!r} must read 'y ~ x', or 'y ~ x + w | x + z' with instruments. "
            "For a mean or a quantile write 'y ~ 1'."
        )
    return parsed, sorted(map(str, names))


def variables(formula: str) -> list[str]:
    """The columns that a formula uses."""
    return list(_parse(formula)[1])


def matrices(formula: str, data: Any, complete: Any) -> Matrices:
    """Evaluate a formula. Rows that it or ``complete`` lacks are trimmed from the ends only."""
    parsed, names = _parse(formula)
    known = [str(name) for name in data.columns]
    for name in names:
        if name not in known:
            raise InputError(
                f"The formula uses {name!r}, which is no column. {suggest(name, known)}"
            )
    try:
        # Rows go by position, since the index may repeat.
        with np.errstate(all="ignore"):
            built = parsed.get_model_matrix(data.reset_index(drop=True), context={})
    except Exception as error:  # a term may be any Python expression
        reason = str(error).splitlines()[0] if str(error) else type(error).__name__
        raise InputError(f"The formula {formula!r} cannot be evaluated: {reason}") from None
    parts = [built.lhs, *(built.rhs if isinstance(built.rhs, tuple) else [built.rhs])]

    kept = parts[0].index.to_numpy()
    kept = kept[complete[kept]]
    if not len(kept):
        raise InputError("No row has all the variables of the model. Check the columns.")
    if (jumps := np.diff(kept) > 1).any():
        raise InputError(
            f"The model's variables are missing or undefined at {data.index.name or 'index'} "
            f"{data.index[kept[jumps.argmax()] + 1]}. Closing a gap would corrupt the blocks: "
            "fill it, or drop such rows yourself if the observations are independent."
        )
    rows = slice(int(kept[0]), int(kept[-1]) + 1)
    y, x, *rest = (pd.DataFrame(part).loc[kept].set_axis(data.index[rows]) for part in parts)
    return Matrices(y, x, rest[0] if rest else None, rows)
