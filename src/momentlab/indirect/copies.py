"""Keeping a user's data safe from a statistic that changes its argument."""

import contextlib
import hashlib
import pickle
from collections.abc import Callable
from functools import partial
from typing import Any

from momentlab.core.inputs import copy_of


def guarded(statistic: Callable[[Any], Any], data: Any) -> Callable[[Any], Any]:
    """``statistic``, made to work on copies if it changes a trial copy of the data.

    It then gets copies of simulated samples too, which may hold the user's regressors. Other
    statistics are spared that cost, and can still recognise the data by identity.
    """
    if (trial := copy_of(data)) is data:
        return statistic
    before = _digest(trial)
    with contextlib.suppress(Exception):  # The call that counts will report it.
        statistic(trial)
    unchanged = before is not None and _digest(trial) == before
    return statistic if unchanged else partial(_on_a_copy, statistic)


def _on_a_copy(statistic: Callable[[Any], Any], sample: Any) -> Any:
    return statistic(copy_of(sample))


def _digest(data: Any) -> bytes | None:
    try:
        return hashlib.sha256(pickle.dumps(data)).digest()
    except Exception:
        return None
