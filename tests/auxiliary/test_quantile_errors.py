"""The reciprocal density behind a quantile's standard error."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.regression.quantile_regression import hall_sheather as statsmodels_width

from momentlab import AuxiliaryModel
from momentlab.auxiliary.equations import hall_sheather


def test_the_width_is_hall_and_sheathers_as_in_statsmodels():
    levels = np.array([0.01, 0.1, 0.5, 0.8])
    assert_allclose(hall_sheather(levels, 300), statsmodels_width(300, levels))


@pytest.mark.parametrize("q", [0.5, 0.9, 0.99])
@pytest.mark.parametrize(("law", "rtol"), [(stats.norm, 0.01), (stats.expon, 0.06)])
def test_an_ideal_sample_gives_the_asymptotic_error(law, rtol, q):
    n, rng = 1000, np.random.default_rng(0)
    y = rng.permutation(law.ppf((np.arange(1, n + 1) - 3 / 8) / (n + 1 / 4)))
    fit = AuxiliaryModel.quantile(y, rng.normal(size=n), q=q).fit("unweighted", block=1)
    assert_allclose(fit.bse, np.sqrt(q * (1 - q) / n) / law.pdf(law.ppf(q)), rtol=rtol)
