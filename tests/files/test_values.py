"""Numbers, missing values and categories."""

import re

import numpy as np
import pytest

from momentlab.core.errors import InputError


def column(*cells, separator=";", other="a"):
    return f"other{separator}x\n" + "".join(f'{other}{separator}"{cell}"\n' for cell in cells)


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1,234.5", "12,345,678", "1,000"], [1234.5, 12345678, 1000]),
        (["1.234,5", "12.345.678", "1.000"], [1234.5, 12345678, 1000]),
        (["1 234,5", "2\u00a0000", "3\u202f000"], [1234.5, 2000, 3000]),
        (["1'234.5", "2\u2019000"], [1234.5, 2000]),
        (["12,34,567.5", "1,000"], [1234567.5, 1000]),
        (["1,234", "0,5"], [1.234, 0.5]),
        (["1.234", "0.125"], [1.234, 0.125]),
        (["\u22121.5", "(2.5)", "3.5-", "+.5", "- 4"], [-1.5, -2.5, -3.5, 0.5, -4]),
        (["$1,200.50", "-$3.00", "($4.00)", "$-5"], [1200.5, -3, -4, -5]),
        (["1,5 \u20ac", "2 \u20ac"], [1.5, 2]),
        (["1,5E-3", "0,2D+03"], [0.0015, 200]),
        (["TRUE", "false"], [1, 0]),
        (["'1.5", " 2 ", "\uff13.\uff15"], [1.5, 2, 3.5]),
    ],
)
def test_spellings_of_numbers(read, cells, expected):
    assert list(read(column(*cells)).x) == expected
    assert read.notices == []


@pytest.mark.parametrize(
    ("cells", "separator"),
    [
        (["1,234", "2,500"], ";"),
        (["1.234", "2.500"], ";"),
        (["1,234", "2,500"], ","),
        (["1.234", "987"], "\t"),
    ],
)
def test_an_ambiguous_mark_needs_the_flag(read, cells, separator):
    content = column(*cells, separator=separator)
    with pytest.raises(InputError, match=f"'{cells[0]}' in row 2.*--decimal"):
        read(content)
    firsts = {read(content, "x", "--decimal", mark).x.iloc[0] for mark in ("point", "comma")}
    assert firsts == {1.234, 1234}


def test_other_columns_settle_the_mark(read):
    assert read(column("1.234", "2.500", other="0,5")).x.iloc[0] == 1234
    assert read(column("1.234", "2.500", other="0.5")).x.iloc[0] == 1.234
    assert read(column("1,234", "2,500", other="0.5", separator=",")).x.iloc[0] == 1234
    for content in (
        column("1.234", "2.500", other="2020.1"),
        column("1.234", "2.500", other='"0,5"', separator=","),
    ):
        with pytest.raises(InputError, match="--decimal"):
            read(content)


def test_three_decimals_are_decimals_among_commas_and_ambiguous_elsewhere(read):
    assert read(column("1.234", "2.500", separator=",")).x.iloc[0] == 1.234
    assert read.notices == []
    assert read(column("101.125", "100", separator=",")).x.iloc[0] == 101.125
    assert read("x\n1.234\n2.500\n").x.iloc[0] == 1.234
    assert read.said("'1.234' in row 2", "--decimal comma")


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["1.5", "2,5", "3.5"], "both '1.5' in row 2 and '2,5' in row 3"),
        (["1.234", "2,5", "3.125"], "--decimal"),
        (["5%", "0.04"], "percentages"),
        (["$5", "\u00a34"], "currencies"),
        (["1", "Inf", "2"], "infinite in row 3"),
        (["1", "1e999", "2"], "infinite in row 3"),
        (["1", "1.5\u00b2", "2"], "row 3, which is not a number"),
        (["1", "1,23,4", "2"], "row 3, which is not a number"),
        (["1", "(-2)", "2"], "row 3, which is not a number"),
        (["1", "03.04.2020", "2"], "It is a date"),
        (["NA", "."], "no values"),
    ],
)
def test_faults_name_the_cell(read, cells, message):
    with pytest.raises(InputError, match=message):
        read(column(*cells))


def test_the_flag_is_not_overruled(read):
    with pytest.raises(InputError, match=r"'1.5' in row 2.*decimal comma"):
        read(column("1.5", "2"), "x", "--decimal", "comma")


def test_percentages_are_fractions(read):
    np.testing.assert_allclose(read(column("5%", "-1,5 %")).x, [0.05, -0.015])
    assert read.said("fractions")


@pytest.mark.parametrize("mark", ["", "NA", ".", "#N/A", "nan", "..", ":", "#DIV/0!", ".a", "NULL"])
def test_marks_of_missing_values(read, mark):
    assert list(read(column(mark, "1,5", mark, "2"), series=False).x) == [1.5, 2]
    assert read.said("Dropped 2 incomplete rows of 4 (rows 2, 4)")


def test_a_dash_may_be_zero(read):
    read(column("1", "-", "2"), series=False)
    assert "stands for zero" in read.notices[0]


def test_codes_for_missing_values(read):
    content = column("1", "2", "-999.0", "3", "2", "1", "refused", "4")
    read(content, "x", "--missing", "refused", series=False)
    assert "--missing=-999" in read.notices[0]
    frame = read(content, "x", "--missing", "refused", "--missing", "-999", series=False)
    assert list(frame.x) == [1, 2, 3, 2, 1, 4]


def test_text_is_a_category_only_where_allowed(read):
    content = "g,x\nb,1\n None,2\nNA,3\nb ,4\nc,\n"
    frame = read(content, "g,x", text=["g", "x"], series=False)
    assert list(frame.g) == ["b", "None", "b"]
    assert list(frame.g.cat.categories) == ["None", "b", "c"]
    assert frame.x.dtype == float
    with pytest.raises(InputError, match="'b' in row 2, which is not a number"):
        read(content, "g")


def test_categories_that_look_alike(read):
    frame = read("g,x\n\u00e9,1\ne\u0301,2\n\u00c9,3\n", "g", text=["g"])
    assert list(frame.g) == ["\u00e9", "\u00e9", "\u00c9"]
    assert read.said("two categories")


@pytest.mark.parametrize(
    ("other", "warned"),
    [("a b.", 1), ("A  b", 1), ("ab", 1), ("\uff41 \uff42", 1), ("a b-", 0), ("a c", 0)],
)
def test_a_category_in_another_spelling_draws_a_notice(read, other, warned):
    assert read(f"g,x\na b,1\n{other},2\n", "g", text=["g"]).g.nunique() == 2
    assert len(read.notices) == warned


def test_a_typo_does_not_turn_numbers_into_categories(read):
    with pytest.raises(InputError, match=r"'2.x' in row 3"):
        read(column("1.5", "2.x", "3.5"), text=["x"])
    assert list(read(column("1", "3+", "2"), text=["x"]).x) == ["1", "3+", "2"]
    assert read.said("'3+'", "categories")


def test_status_letters_are_ignored_with_a_notice(read):
    content = column("81 b", "7,5 ep", ": c", "3 (p)", "4[E]", "5")
    assert list(read(content, series=False).x) == [81, 7.5, 3, 4, 5]
    assert read.noted("5 cells with a status letter", "'81 b' in row 2")


@pytest.mark.parametrize("cell", ["5 k", "5 m", "5 bn", "5 kg", "5b", "<0.5"])
def test_a_unit_is_no_status_and_no_advice_would_lose_its_number(read, cell):
    with pytest.raises(InputError, match=r"row 3, which is not a number\. Correct it\.$"):
        read(column("1", cell, "2", "3"))


def test_rows_are_cut_off_only_where_they_hold_no_numbers(read):
    for cells, flags in [
        (["1", "refused", "2"], ["--missing"]),
        (["1", "2", "refused"], ["--missing", "--last-row"]),
        (["about 1.5", "1", "2"], []),
    ]:
        with pytest.raises(InputError) as error:
            read(column(*cells))
        assert re.findall(r"--[a-z-]+", str(error.value)) == flags


def test_like_notices_of_many_columns_are_joined(read):
    read("a,b,c,d,e\n1%,2%,3%,4%,5%\n2%,1%,4%,3%,7%\n", "a,b,c,d,e")
    assert read.said("'a' holds percentages", "4 more columns ('b', 'c', 'd', 'e')")
