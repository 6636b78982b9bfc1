"""Plain files: the quick way reads what the general way does, and clean data come back equal."""

import importlib
import pkgutil
import warnings

import linearmodels.datasets
import numpy as np
import pandas as pd
import pytest
import statsmodels.datasets

from momentlab import InputError, read_table
from momentlab.files import delimited


def shipped(package):
    names = [module.name for module in pkgutil.iter_modules(package.__path__) if module.ispkg]
    return [f"{package.__name__}.{name}" for name in names if name != "tests"]


@pytest.mark.parametrize("name", shipped(statsmodels.datasets) + shipped(linearmodels.datasets))
def test_a_published_data_set_comes_back_equal_with_no_notice(tmp_path, name):
    module = importlib.import_module(name)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        data = module.load_pandas().data if "statsmodels" in name else module.load()
    data = data.rename(columns=str.strip)
    data.to_csv(tmp_path / "data.csv", index=False)
    found = read_table(tmp_path / "data.csv")
    assert list(found) == list(data)
    for column, values in data.reset_index(drop=True).items():
        if values.dtype.kind in "fiub" or (values == ".").any():
            values = values.where(values != ".")
            np.testing.assert_array_equal(found[column], values.astype(float), column)
        elif found[column].dtype.kind == "M":
            np.testing.assert_array_equal(found[column], pd.to_datetime(values), column)
        else:
            pd.testing.assert_series_equal(found[column].astype("string"), values.astype("string"))


def long_file():
    rng, n = np.random.default_rng(0), 700
    data = pd.DataFrame({"g": rng.choice(["EU", "AS"], n), "k": rng.integers(1, 9, n)})
    data = data.assign(x=rng.normal(size=n), y=rng.normal(size=n).round(1))
    return data.to_csv(index=False, lineterminator="\n")


# What follows the first 700 rows, and whether the file is still plain.
ENDINGS = {
    "nothing": ("", True),
    "missing values": ("EU,,NA,.\nNA,3,#N/A,\nAS,1,0.5,2\n", True),
    "blank lines at the end": ("\n\n", True),
    "a blank line inside": ("\nEU,1,0.5,2\n", False),
    "a decimal among integers": ("EU,1.5,0.5,2\n", True),
    "a leading zero": ("EU,07,0.5,2\n", True),
    "a trailing zero": ("EU,7,0.5,0.10\n", True),
    "a total": ("Total,7,0.5,2\n", True),
    "a comment": ("# a,1,2,3\nEU,1,0.5,2\n", True),
    "a long integer": ("EU,12345678901234567,0.5,2\n", False),
    "a quoted NA": ('"NA",7,0.5,2\n', False),
    "a line break in a cell": ('"E\nU",7,0.5,2\nEU,7,x,2\n', False),
    "a padded quote": (' "EU",7,0.5,2\n', False),
    "a status letter": ("EU,7,0.5 p,2\n", False),
    "a short row": ("EU,7\nEU,7,0.5,2\n", False),
    "a note": ("Source: us\n", False),
    "a second table": ("\ng,k,x,y\nEU,7,0.5,2\n", False),
}


def outcome(path):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            found = read_table(path)
        except InputError as error:
            found = pd.DataFrame([str(error)])
    return found, [str(warning.message) for warning in caught]


@pytest.mark.parametrize("start", ["", "\ufeffA title\r\n\r\n"], ids=["bare", "titled"])
@pytest.mark.parametrize("ending", ENDINGS)
def test_the_quick_way_reads_what_the_general_way_does(tmp_path, monkeypatch, ending, start):
    text, is_plain = ENDINGS[ending]
    (path := tmp_path / "data").write_bytes((start + long_file() + text).encode())
    general, batches, quick = outcome(path), [], delimited.read_plain
    monkeypatch.setattr(delimited, "_CHUNK", 18_000)
    monkeypatch.setattr(delimited, "read_plain", lambda *a: batches.append(quick(*a)) or batches[0])
    found, notices = outcome(path)
    assert (batches[0] is not None) == is_plain
    pd.testing.assert_frame_equal(found, general[0], check_exact=True)
    assert notices == general[1]


def test_a_row_of_missing_numbers_is_not_blank(tmp_path, monkeypatch):
    monkeypatch.setattr(delimited, "_CHUNK", 18_000)
    data = pd.DataFrame(np.random.default_rng(0).normal(size=(700, 2)), columns=["x", "y"])
    data.iloc[[600, 699]] = np.nan
    data.to_csv(tmp_path / "data", index=False, na_rep="NA")
    pd.testing.assert_frame_equal(read_table(tmp_path / "data"), data, check_exact=True)
