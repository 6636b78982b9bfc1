"""Labels stay labels, and a header or a footer is judged by every column."""

import io
import json

import pandas as pd
import pytest

from momentlab import DataWarning, InputError, read_table
from momentlab.cli.main import main

Y = [1.44, 1.18, 0.27, 2.92, 0.66, 2.35]


def table(cells, header="g,y"):
    return "\n".join([header, *(f"{cell},{y}" for cell, y in zip(cells, Y, strict=False))]) + "\n"


def frame(content, *columns, **options):
    return read_table(io.StringIO(content), columns or None, **options)


@pytest.mark.parametrize(
    "labels",
    [
        ["007", "07", "7", "12"],
        ["1D1", "1E1", "2D2", "2E2"],
        ["10E1", "1E2", "3E1"],
        ["9", "12345678901234567", "12345678901234568"],
        ["2000-04", "2005-09", "2010-14"],
        ["2000-04", "2005-07", "2008-12"],
    ],
    ids=lambda labels: labels[0],
)
@pytest.mark.filterwarnings("ignore:.*read as (two )?labels")
def test_labels_that_differ_as_written_stay_apart(read, labels):
    assert list(frame(table(labels)).g) == labels
    assert list(read.open(table(labels)).all_rows(["g"], labels=["g"]).g) == labels
    assert list(read(table(labels), "g", text=["g"], series=False).g) == labels


@pytest.mark.parametrize(
    ("cells", "numbers", "notice"),
    [
        (["01", "02", "11"], [1, 2, 11], None),
        (["0.15D+02", "-0.25D-01"], [15, -0.025], None),
        (["00501", "10001"], [501, 10001], "such as '00501'"),
        (["1E1", "2E1"], [10, 20], "such as '1E1'"),
        (["1.1", "1.10", "1.2"], [1.1, 1.1, 1.2], "'1.1' and '1.10', read as one"),
    ],
)
def test_numbers_that_may_be_labels_draw_advice_that_works(read, cells, numbers, notice):
    assert list(read(table(cells), "g", text=["g"], series=False).g) == numbers
    assert read.said(notice, "--text g") if notice else read.notices == []
    assert list(frame(table(cells), text="g").g) == cells


@pytest.mark.parametrize("months", [["2000-04", "2000-05"], ["2000-12", "2001-12", "2002-12"]])
def test_months_are_no_spans(months):
    assert list(frame(table(months)).g) == list(pd.to_datetime(months))


def test_declared_text_is_neither_a_date_nor_a_number(read, tmp_path):
    assert list(frame(table(["2020-01", "2020-02"]), text="G").g) == ["2020-01", "2020-02"]
    pd.DataFrame({"g": [7, None, 12], "y": Y[:3]}).to_parquet(tmp_path / "typed")
    assert list(read_table(tmp_path / "typed", text="g").g.fillna("")) == ["7", "", "12"]
    assert list(read(table("123"), "g", "--text", "g", text=["g"]).g.cat.categories) == list("123")
    with pytest.raises(InputError, match="'y' must hold numbers"):
        read(table("123"), "y", "--text", "y")
    with pytest.raises(InputError, match="no column 'h'"):
        frame(table("123"), text="h")


def test_a_quoted_na_among_codes_is_a_code(tmp_path):
    text = table(['"EU"', '"NA"', "NA", '"AS"'])
    assert list(frame(text).g.fillna("")) == ["EU", "NA", "", "AS"]
    assert frame(text, missing="NA").g.isna().sum() == 2
    assert frame(table(['"Europe"', '"NA"', '"Asia"'])).g.isna().sum() == 1
    assert frame(table(['"1"', '"NA"', '"2.5"'])).g.isna().sum() == 1
    pd.DataFrame({"g": ["EU", "NA", None]}).to_parquet(tmp_path / "typed")
    assert list(read_table(tmp_path / "typed").g.fillna("")) == ["EU", "NA", ""]


def test_the_default_marks_of_missing_values_can_be_turned_off():
    text = table(["DE", "NA", "", "FR", "??"])
    with pytest.warns(DataWarning, match="NA among codes.*default_missing=False"):
        assert frame(text, missing="??").g.isna().sum() == 3
    kept = frame(text, missing="??", default_missing=False)
    assert list(kept.g.fillna("")) == ["DE", "NA", "", "FR", ""]
    with pytest.raises(InputError, match="'NA' in row 3, which is not a number"):
        frame(table(["1.5", "NA", "2"]), "g", default_missing=False)


@pytest.mark.filterwarnings("ignore:.*read as two labels")
def test_clusters_are_counted_as_written(tmp_path, capsys):
    rows = [f"{g},{y},{y * i % 3:.2f}" for g in ("007", "07", "7", "8") for i, y in enumerate(Y)]
    (path := tmp_path / "data.csv").write_text("\n".join(["g,y,x", *rows]))
    main(["gmm", str(path), "--model", "y ~ x | x", "--cluster", "g", "--format", "json"])
    assert json.loads(capsys.readouterr().out)["clusters"] == 4


BODY = "".join(f"{name},{y},{y + 1:.2f},{y * 2}\n" for name, y in zip("ABCDEF", Y, strict=True))


@pytest.mark.parametrize("header", ["subject,10,20,50", "subject,50,5,20", ",0.25,0.5,1.0"])
def test_numbers_unlike_the_data_are_names(header):
    assert list(frame(f"{header}\n{BODY}").columns[1:]) == header.split(",")[1:]


@pytest.mark.parametrize(("first", "noticed"), [("Z,0.25,0.5,1.0", True), ("Z,3.5,1.5,2.5", False)])
def test_numbers_like_the_data_are_data_and_draw_a_notice_if_they_rise(read, first, noticed):
    assert len(read(f"{first}\n{BODY}", "V2", series=False)) == 7
    assert read.noted("row 1 was read as data", "--header-row 1") == noticed
    read(f"{first}\n{BODY}", "V2", "--header-row", "0", series=False)
    assert read.notices == []


def test_a_series_may_start_from_a_round_base():
    assert len(frame("100,100\n" + "".join(f"{y},{y / 2}\n" for y in Y))) == 7


@pytest.mark.parametrize(
    ("header", "row", "names"),
    [
        ("ID,Smoke?,Sex\n,Response,Response", "{},No,Male", ["ID", "Smoke?", "Sex"]),
        (
            "ID,Seen,,,Rank,,,Sex\n,A,B,C,A,B,C,Response",
            "{},A,,C,1,3,2,Male",
            ["ID", "Seen A", "Seen B", "Seen C", "Rank A", "Rank B", "Rank C", "Sex"],
        ),
        (
            'Item,Jan 2013,Feb 2013\n,"2002=100",',
            "item {},111.3,112.7",
            ["Item", "Jan 2013", "Feb 2013"],
        ),
    ],
    ids=["answers", "groups of answers", "units"],
)
def test_a_second_row_of_the_header_is_no_observation(header, row, names):
    with pytest.warns(DataWarning, match="Row 2 .* skipped as part of the header"):
        found = frame("\n".join([header, *(row.format(3200 + 7 * i) for i in range(6))]))
    assert (list(found), len(found)) == (names, 6)


def test_a_first_row_with_the_data_s_own_words_is_data(read):
    assert (
        len(read("sex,kids\nf,3+\nm,1\nf,2\nf,3+\nm,0\n", "sex", text=["sex"], series=False)) == 5
    )
    assert len(frame("id,sex,pet\n,f,cat\n2,m,dog\n3,f,cat\n")) == 3


@pytest.mark.parametrize(
    ("footer", "kept"),
    [
        ('\n"Some Fund, October 2023",,\n', 0),
        ("Some,,\n,words,\n", 0),
        ("Mean,,2.5\nMin,,1.5\nN,,3\n", 0),
        ("Di,actor,\n", 1),
        ("N,actor,4.5\n", 1),
        ("Min,actor,4.5\nSource: us,,\n", 1),
    ],
)
def test_a_footer_is_told_by_all_its_cells(read, footer, kept):
    content = "name,job,x\nAnn,actor,1.5\nBo,singer,2.5\nCy,actor,3.5\n" + footer
    assert len(read(content, "name", text=["name"], series=False)) == 3 + kept


def test_eurostat_s_double_flags_are_read_and_billions_are_not(read):
    assert list(read(table(["13 b", "4 bn", "8 ep"]), "g").g) == [13, 4, 8]
    assert list(read(table(["13", "0 bn"]), "g").g) == [13, 0]
    with pytest.raises(InputError, match="'4 bn' in row 3"):
        read(table(["13", "4 bn"]), "g")
