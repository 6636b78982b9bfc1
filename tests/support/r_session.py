"""Live R for the tests."""

import numpy as np
import pandas as pd

from momentlab.blocklength.r_np import import_robjects


class RSession:
    """Evaluates R code on NumPy and pandas inputs. ``missing`` skips or fails the test."""

    def __init__(self, missing):
        self.missing = missing
        try:
            self.robjects = import_robjects()
        except Exception as error:  # rpy2 raises many kinds when R is absent or too old
            missing(f"R is not available through rpy2: {error}")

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
        ro = self.robjects
        for package in packages:
            if not ro.r(f"(suppressWarnings(suppressMessages(require({package}))))")[0]:
                self.missing(f"the R package {package} is not installed")
        scope = ro.r["new.env"]()
        for name, value in variables.items():
            scope[name] = self._to_r(value)
        return self._from_r(ro.r["eval"](ro.r["parse"](text=code), scope))
