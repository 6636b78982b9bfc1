"""Text files: separators, headers, footers and uneven rows."""

import pytest

from momentlab.core.errors import InputError
from momentlab.files import delimited

X = [1.5, -2.25, 30.0, 4.125, 0.5, 6.75]


def table(header, line, comma=False):
    numbers = [str(x).replace(".", "," if comma else ".") for x in X]
    rows = [line.format(x=x, i=i + 1, d=f"2020-0{i + 1}-01") for i, x in enumerate(numbers)]
    return "\n".join([header, *rows]) + "\n"


CLEAN = table("date,x", "{d},{x}")
SAME = {
    "tabs": table("date\tx", "{d}\t{x}"),
    "bars": table("date | x", "{d} | {x}"),
    "semicolons": table("date;x", "{d};{x}", comma=True),
    "semicolons, commas in text": table("a, b;c;x", "p, q;r;{x}", comma=True),
    "commas, semicolons in text": table("a;b,x", "p;q,{x}"),
    "quoted decimal commas": table("date,x", '{d},"{x}"', comma=True),
    "spaces": table("date x", "{d} {x}"),
    "aligned": table("  date      x ", "  {d}  {x:>8} "),
    "spaces, decimal commas": table("t x", "{i} {x}", comma=True),
    "spaces, quoted names": table('"a b" "x"', '"p q" {x}'),
    "space after comma": table("date, name, x", '{d}, "a, b", {x}'),
    "one column": table("x", "{x}"),
    "one column, decimal commas": table("x", "{x}", comma=True),
    "one column, title": table("Prices, monthly\n\nx", "{x}", comma=True),
    "one column, title with a space": table("My data\nx", "{x}"),
    "title": table("Prices, monthly\nSource: a bank\n\ndate,x", "{d},{x}"),
    "padded title": table("Prices,,\n,,\ndate,y,x", "{d},1,{x}"),
    "title with commas over semicolons": table("a, b, c\ndate;x", "{d};{x}", comma=True),
    "title over spaces": table("Prices in 2020\ndate x", "{d} {x}"),
    "metadata": table("Series,GDP\nYear,2020\nMade,2024-01-05\n\ndate,x", "{d},{x}"),
    "comments": table("# made by a script\n# in 2020\ndate,x", "{d},{x}"),
    "savetxt": table("# t x", "{i} {x}"),
    "savetxt, commas": table("# t,x", "{i},{x}"),
    "savetxt, one column": table("# x", "{x}"),
    "sep line": table("sep=;\ndate;x", "{d};{x}"),
    "write.csv": table('"","x"', '"{i}",{x}'),
    "write.csv2": table('"";"x"', '"{i}";{x}', comma=True),
    "write.table": table('"x" "y"', '"{i}" {x} 7'),
    "write.table, one column": table('"x"', '"{i}" {x}'),
    "aligned names with spaces": table("real gdp   x", "{i}   {x}"),
    "comment mark on a name": table("#x,y", "{x},1"),
    "title with a year": table("Prices;2020\nname;x", "a;{x}"),
    "write.table, commas": table('"x","y"', '"{i}",{x},7'),
    "write.table, dated": table('"x" "g"', '"{d}" {x} "a"'),
    "rows end in a separator": table("date,x", "{d},{x},"),
    "all lines end in a separator": table("date,x,", "{d},{x},"),
    "empty first column": table(",date,x", ",{d},{x}"),
    "padded name": table("date,\u00a0X ", "{d},{x}"),
    "years for names": table("name,x,2019,2020", "a{i},{x},1,2"),
    "line break in a cell": table("note,x", '"a\nb",{x}'),
    "line break in a name": table('"the\ndate",x', "{d},{x}"),
    "inch marks": table("size,x", '{i}" pipe,{x}'),
    "double spaced": CLEAN.replace("\n", "\r\r\n"),
    "double spaced, one column": table("x", "{x}").replace("\n", "\n\n"),
    "old Mac": CLEAN.replace("\n", "\r"),
    "blank ends": "\n\n" + CLEAN + ",\n \n\n\x1a",
    "no last line end": CLEAN.strip(),
}


@pytest.mark.parametrize("case", SAME)
def test_untidy_files_read_like_a_clean_one_in_silence(read, case):
    assert list(read(SAME[case]).x) == X
    assert read.notices == []


@pytest.mark.parametrize("case", SAME)
def test_the_quick_and_the_general_parser_agree(read, monkeypatch, case):
    quick = read(SAME[case])
    monkeypatch.setattr(delimited, "_split_quickly", lambda *args: None)
    assert read(SAME[case]).equals(quick)


def test_rows_keep_their_line_numbers_across_chunks(read, monkeypatch):
    monkeypatch.setattr(delimited, "_CHUNK", 200)
    lines = [f'"a\nb",{i}.5' if i % 50 == 49 else f"a,{i}.5" for i in range(500)]
    frame = read("Title\nnote,x\n" + "\n".join(lines) + "\nTotal,1\n")
    assert list(frame.x) == [i + 0.5 for i in range(500)]
    assert list(frame.index) == [3 + i + i // 50 for i in range(500)]


@pytest.mark.parametrize(
    "footer",
    [
        "Total,40.625",
        "Source: a bank, 2020",
        "\nMean,4\nGini,3",
        "\nNotes\n1) provisional, see a, b and c\n2024-01-05",
        "----------\nStd. dev.,3.2\nPrepared by us,",
    ],
)
def test_footers_are_left_out_with_a_notice(read, footer):
    assert list(read(CLEAN + footer).x) == X
    assert read.said("Left out row", "--last-row")


def test_a_total_under_a_column_of_names(read):
    content = table("name,x", "firm {i},{x}") + "Total,7\n"
    assert list(read(content).x) == X
    assert list(read(content, "x", "--last-row", "8").x) == [*X, 7]
    assert read.notices == []


def test_subtotals_draw_a_warning(read):
    read(CLEAN.replace("2020-03-01", "Total Q1"), series=False)
    assert read.said("Row 4", "Total Q1")


@pytest.mark.parametrize("values", [X, [1.2345, -2.5, 3.75, -4.1, 2.2, 0.3]])
def test_a_total_without_a_label_is_refused(read, values):
    content = "x\n" + "\n".join(map(str, [*values, round(sum(values), 6)]))
    with pytest.raises(InputError, match="--last-row 7 if it is a total"):
        read(content)
    assert list(read(content, "x", "--last-row", "7").x) == values
    assert len(read(content, "x", "--last-row", "8")) == 7


@pytest.mark.parametrize(
    "content", [table("x", "{i} {x}"), table("x\ty", "r{i}\t{x}\t7"), table("x,y", "{i},{x},7.5")]
)
def test_row_names_without_quotes_draw_a_notice(read, content):
    assert list(read(content).x) == X
    assert read.said("row names")


def test_a_row_that_is_commented_out(read):
    assert list(read(CLEAN.replace("2020-01", "# 2020-01")).x) == X[1:]
    assert list(read(CLEAN.replace("2020-06", "# 2020-06")).x) == X[:-1]
    assert read.said("row 7", "comment")


@pytest.mark.parametrize("name", ["inf", "nd", "mar12"])
def test_names_that_look_like_values(read, name):
    assert list(read(table(name, "{x}"), name)[name]) == X


def test_a_row_of_units(read):
    assert list(read(table("x,y\n(%),(%)", "{x},1"), "x").x) == X
    assert read.said("Row 2", "header")


def test_without_a_header_columns_are_numbered(read):
    content = table("", "{x} {i}").lstrip()
    assert list(read(content, "V1").V1) == X
    assert list(read(table("", "{x}").lstrip(), None).V1) == X


def test_a_header_of_numbers(read):
    assert list(read(table(",0,1", "{i},{x},3"), "0")["0"]) == X
    assert list(read(table("name,2019,2020", "a,1,{x}"), "2020")["2020"]) == X
    content = table("0", "{x}")
    with pytest.raises(InputError, match="--header-row 1"):
        read(content, None)
    assert list(read(content, "0", "--header-row", "1")["0"]) == X
    assert list(read(content, "V1", "--header-row", "0").V1) == [0, *X]


def test_whole_numbers_with_a_comma_between_follow_the_header(read):
    assert list(read("x,y\n3,5\n2,25\n").x) == [3, 2]
    assert list(read("x\n3,5\n2,25\n").x) == [3.5, 2.25]
    assert list(read("x\n3 500\n12 250\n").x) == [3500, 12250]
    content = "x, EUR\n3,5\n2,25\n"
    with pytest.raises(InputError, match=r"Row 2 .*--separator none"):
        read(content)
    assert list(read(content, "x", "--separator", "comma").x) == [3, 2]
    assert list(read(content, None, "--separator", "none")["x, EUR"]) == [3.5, 2.25]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("30.0", "3,000"), "Row 4 has 3 cells, not 2"),
        (CLEAN.replace("6.75", "6,75"), "Row 7 has 3 cells, not 2"),
        (table("date,x", "{d},{x}", comma=True), "Row 2 has 3 cells, not 2"),
        (table("t,x", "{i},{x}", comma=True), "Row 2 has 3 cells, not 2"),
        (table("t,x", "a{i},1,234.{i}"), "Row 2 has 3 cells, not 2"),
        (table("date,x,g", "{d},{x},a", comma=True), "Row 2 has 4 cells, not 3"),
        (table("t y x", "{i} 7 {x}").replace("3 7", "3"), "Row 4 has 2 cells, not 3"),
        (table("a,x", "p{i},{x}").replace("p2", '"p2').replace("p5", '"p5'), "Row 3 .* quote"),
        (table("x,a", "{x},p{i}").replace("p2", '"p2'), "Row 3 .* quote"),
        (CLEAN + CLEAN, "second table starts at row 8.*--last-row 7"),
        (CLEAN.replace("6.75", "6.7o"), "'6.7o' in row 7"),
        (table("x", "{x}").replace("6.75", "6.7o"), "'6.7o' in row 7"),
        (table("x", "{x}").replace("1.5", "about 1.5"), "'about 1.5' in row 2"),
        (table("x,x", "{x},{i}"), "duplicate.*column 1.*column 2"),
        ("", "no data"),
        ("date,x\n", "no rows"),
    ],
)
def test_faults_are_named(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_a_short_row_is_padded_with_a_notice(read):
    assert list(read(table("x,y,z", "{x},1,{i}").replace(",1,3", ",1")).x) == X
    assert read.said("Row 4 has 2 cells")


def test_header_row_can_lie_far_down(read):
    content = "1,2\n" * 700 + CLEAN
    assert list(read(content, "x", "--header-row", "701").index) == list(range(702, 708))
