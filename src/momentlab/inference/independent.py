"""Independent rows."""

from dataclasses import dataclass

from momentlab.core.arrays import Floats
from momentlab.inference.rows import Rows


@dataclass(frozen=True, eq=False)
class IndependentRows(Rows):
    """White's (1980) variance, ``sum(x_i x_i') / n^2``, with the normal distribution."""

    default_type = "independent"

    @property
    def textbook(self) -> bool:
        return True

    @property
    def df(self) -> float:
        return self.n - 1

    @property
    def units(self) -> str:
        return f"{self.n} independent rows"

    def sums(self, x: Floats) -> Floats:
        return x

    def spread(self, weights: Floats) -> Floats:
        return weights

    def explanation(self) -> str:
        return "Standard errors are robust to heteroskedasticity, as in White (1980)."
