"""R for the tests: live, or from its frozen answers."""

import functools
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support.frozen_r import Answers

from momentlab.blocklength.r_np import import_robjects


class RSession:
    """Evaluates R code on NumPy and pandas inputs.

    ``mode`` is ``frozen`` (stored answers only), ``require`` (R itself) or ``freeze`` (R itself,
    storing its answers).
    """

    def __init__(self, mode):
        self.mode = mode
        self.missing = pytest.skip if mode == "frozen" else pytest.fail
        self._answers = functools.cache(lambda module: Answers(module, fresh=mode == "freeze"))

    @functools.cached_property
    def robjects(self):
        try:
            return import_robjects()
        except Exception as error:  # rpy2 raises many kinds when R is absent or too old
            self.missing(f"R is not available through rpy2: {error}")

    def _to_r(self, value):
        ro = self.robjects
        if isinstance(value, str):
            return ro.StrVector([value])
        if isinstance(value, pd.DataFrame):
            return ro.DataFrame({name: self._to_r(value[name]) for name in value})
        array = np.asarray(value, dtype=float)
        vector = ro.FloatVector(array.ravel(order="F"))
        return ro.r["array"](vector, dim=ro.IntVector(array.shape)) if array.ndim > 1 else vector

    def _from_r(self, value):
        ro = self.robjects
        if isinstance(value, ro.vectors.ListVector):
            items = {name: self._from_r(item) for name, item in value.items()}
            return pd.DataFrame(items) if isinstance(value, ro.DataFrame) else items
        if isinstance(value, ro.vectors.StrVector):
            return list(value)
        shape = ro.r["dim"](value)
        array = np.array(list(ro.r["as.numeric"](value)))
        return array.reshape(tuple(shape), order="F") if shape else array

    def __call__(self, code, packages=(), **variables):
        """Numbers return as arrays, strings as lists, lists as dicts, data frames as such."""
        answers = self._answers(_calling_module())
        if self.mode == "frozen":
            if (answer := answers.find(code, variables)) is None:
                pytest.fail(f"{answers.path.name} lacks this answer: run pytest --freeze-r on it")
            return answer
        answer = self.live(code, packages, **variables)
        if self.mode == "freeze":
            answers.add(code, variables, answer)
        return answer

    def live(self, code, packages=(), **variables):
        """The same, but never frozen: for tests of R itself, and for long answers."""
        ro = self.robjects
        for package in packages:
            if not ro.r(f"(suppressWarnings(suppressMessages(require({package}))))")[0]:
                self.missing(f"the R package {package} is not installed")
        scope = ro.r["new.env"]()
        for name, value in variables.items():
            scope[name] = self._to_r(value)
        return self._from_r(ro.r["eval"](ro.r["parse"](text=code), scope))


def _calling_module():
    """The nearest test module or conftest on the stack."""
    frame = sys._getframe()
    while not (path := Path(frame.f_code.co_filename)).name.startswith(("test_", "conftest")):
        frame = frame.f_back
    return path
