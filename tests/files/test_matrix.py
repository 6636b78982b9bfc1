"""What covariance models need of a file: matrices, incomplete rows, labels, ordered factors."""

import io

import numpy as np
import pandas as pd
import pytest

from momentlab.core.errors import DataWarning, InputError

S = pd.DataFrame([[4, 1.5, 0.25], [1.5, 3, -0.5], [0.25, -0.5, 2]], list("abc"), list("abc"))
LOWER = S.where(np.tri(3, dtype=bool))
MATRICES = {
    "labelled": S.to_csv(),
    "rows in another order": S[::-1].to_csv(),
    "lower": LOWER.to_csv(),
    "upper": LOWER.T.to_csv(),
    "short rows": ",a,b,c\na,4\nb,1.5,3\nc,0.25,-0.5,2\n",
    "means below": S.to_csv() + "Mean,1,2,3\n",
    "printed": S.to_string(),
    "no labels": S.to_csv(index=False),
}


@pytest.mark.parametrize("case", MATRICES)
def test_a_matrix_is_read_by_its_labels(read, case):
    table = read.open(MATRICES[case])
    assert table.is_matrix == (case != "no labels")
    assert table.matrix(["c", "a"]).to_dict() == S.loc[["c", "a"], ["c", "a"]].to_dict()


def test_observations_are_no_matrix(read):
    table = read.open("g,a,b\na,1,2\nb,3,4\na,5,7\n")
    assert not table.is_matrix
    with pytest.raises(InputError, match="not a matrix"):
        table.matrix(["a", "b"])


def test_all_rows_keeps_the_incomplete(read):
    frame = read.open("x,y\n1,\n,2\n3,\n").all_rows(["x", "y"])
    np.testing.assert_equal(frame.to_numpy(), [[1, np.nan], [np.nan, 2], [3, np.nan]])
    with pytest.warns(DataWarning, match="Dropped 1 incomplete row"):
        assert list(read.open(None, "--skip-missing").all_rows(["x"]).x) == [1, 3]


@pytest.mark.parametrize("form", ["firm{}", "{}", "9007199254740992{}", "1.{}"])
@pytest.mark.filterwarnings("ignore:.*read as two labels")
def test_labels_have_no_limit_and_never_merge(read, form):
    content = "id,x\n" + "".join(f"{form.format(i)},0.5\n" for i in range(1200))
    assert read.open(content).all_rows(["id", "x"], labels=["id"]).id.nunique() == 1200


@pytest.mark.parametrize("ordered", [True, False])
def test_an_ordered_factor_stays_ordered(read, ordered):
    answers = pd.Categorical(["low", "high", "low"], ["low", "high"], ordered=ordered)
    pd.DataFrame({"x": answers}).to_parquet(buffer := io.BytesIO())
    assert read(buffer.getvalue(), text=["x"]).x.dtype == answers.dtype
    assert read.open(None).is_ordered("X") == ordered
