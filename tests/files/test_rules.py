"""The narrower rules of the reader, most beside a case in which they must not apply."""

import io
import zipfile

import pandas as pd
import pyarrow as pa
import pytest

from momentlab import InputError, read_table
from momentlab.files import table
from momentlab.files.dates import as_datetimes, read_dates
from momentlab.files.grid import Cells


def frame(text, **options):
    return read_table(io.StringIO(text), **options)


def years(*cells):
    instants = read_dates(Cells.from_arrow(pa.array(cells))).readings[0]
    return list(pd.DatetimeIndex(as_datetimes(instants)).dropna().year)


def test_an_empty_header_row_is_refused():
    text = "Title\n\nx,y\n1.5,2\n2.5,3\n"
    with pytest.raises(InputError, match="Row 2 is empty"):
        frame(text, header_row=2)
    assert list(frame(text, header_row=3)) == ["x", "y"]


def test_dates_with_spaces_are_one_column():
    assert frame("Jan 2020\nFeb 2020\nMar 2020\n").shape == (3, 1)


def test_a_row_counter_shows_that_a_comma_is_no_decimal_mark():
    lines = ["1,5\n", "2,25\n", "3,5\n", "4,75\n", "5,5\n"]
    assert list(frame("".join(lines)).V2) == [5, 25, 5, 75, 5]
    with pytest.raises(InputError, match="may be one number or several"):
        frame("".join(lines[:4]))


def test_a_line_without_a_comma_shows_that_the_others_are_decimals():
    assert list(frame("7,5\n3\n2,25\n4,5\n").V1) == [7.5, 3, 2.25, 4.5]


@pytest.mark.parametrize("header", ["2018;2019;2020", "2020;2019;2018", "2000;2010;2020"])
def test_years_above_other_whole_numbers_are_names(read, header):
    assert read.open(f"{header}\n5;7;3\n6;2;8\n").names == tuple(header.split(";"))


@pytest.mark.parametrize("text", ["2018;2019\n1990;2005\n1985;1970\n", "1950;2000\n5;7\n6;2\n"])
def test_years_above_years_or_far_apart_may_be_data(text):
    with pytest.raises(InputError, match="may be data or the names"):
        frame(text)


def test_a_word_for_one_number_of_a_sound_last_row_is_a_fault_and_no_note(read):
    content = "x,y\n1.5,2\n2.5,3\n3.5,4\n"
    with pytest.raises(InputError, match="'refused' in row 5"):
        read(content + "refused,5\n")
    assert len(read(content + "refused,\n")) == 3
    assert read.said("Left out row 5")


def test_words_below_labelled_rows_are_a_note_unless_they_are_as_wide_as_the_table(read):
    content = "name,x\nAnn,1.5\nBo,2.5\nCy,3.5\n"
    assert len(read(content + "Prepared by us\n")) == 3
    assert read.said("Left out row 5")
    with pytest.raises(InputError, match="'refused' in row 5"):
        read(content + "Di,refused\n")


def test_short_years_run_on_in_a_series_but_not_among_scattered_dates():
    assert years("Jan-39", "Jan-40", "Jan-41") == [1939, 1940, 1941]
    assert years("Jan-39", "Jan-85", "Jan-41") == [2039, 1985, 1941]


def test_a_few_numbers_that_read_as_years_are_no_dates():
    assert years(2001, 2002, 7654321) == [2001, 2002]
    assert years(2001, 1234567, 7654321) == []


@pytest.mark.parametrize(("ordered", "levels"), [(False, None), (True, ["1", "2"])])
def test_a_factor_of_numbers_stays_numbers_unless_it_is_ordered(ordered, levels):
    assert Cells.from_arrow(pa.array(pd.Categorical([1, 2, 1], ordered=ordered))).levels == levels


def test_an_empty_archive_is_refused(read):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr("folder/", "")
    with pytest.raises(InputError, match="archive is empty"):
        read(content.getvalue())


def test_a_large_file_keeps_a_columns_text_until_its_last_use(read, monkeypatch):
    monkeypatch.setattr(table, "_LARGE_FILE_ROWS", 1)
    result = read("x,y\n1.5,2\n2.5,3\n", "x,y,V1")
    assert list(result.x) == list(result.V1) == [1.5, 2.5]
