"""Excel, Stata, SPSS, SAS, Parquet, R's formats, compression and limits."""

import bz2
import datetime
import decimal
import gzip
import io
import lzma
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyreadstat
import pytest

from momentlab import read_table
from momentlab.core.errors import InputError
from momentlab.files import grid

X = [1.234, 2.345, 7.125, 3.456]
CSV = b"t,x\n1,1.234\n2,2.345\n3,7.125\n4,3.456\n"
ROWS = [["x"], *([x] for x in X)]


@pytest.fixture
def written_by_r(r):
    """The bytes of the file that some R code writes to ``path``."""

    def write(code, **arguments):
        program = f"path <- tempfile(); {code}; as.numeric(readBin(path, 'raw', 1e5))"
        return r(program, **arguments).astype("uint8").tobytes()

    return write


def saved(write, **options):
    buffer = io.BytesIO()
    write(buffer, **options)
    return buffer.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name == "hidden" else "visible"
        for row in rows:
            sheet.append(row)
    return saved(book.save)


def zipped(**members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def test_a_sheet_with_a_title_a_margin_and_a_total(read):
    rows = [[None, datetime.datetime(2020, 4 - i, 1), x] for i, x in enumerate(X)]
    rows = [[], [None, "Prices"], [], [None, "Date", " X"], *rows, [None, "Total", sum(X)]]
    frame = read(workbook(data=rows))
    assert frame.x.to_dict() == dict(zip(range(5, 9), X, strict=True))
    assert ["Left out row 9" in read.notices[0], "backwards" in read.notices[1]] == [True, True]


def test_numbers_stored_as_text_in_a_sheet(read):
    rows = [["x", "y"], [1.234, 1], ["2,5", 2], ["#N/A", 3], [True, 4]]
    assert list(read(workbook(data=rows), series=False).x) == [1.234, 2.5, 1]


def test_opendocument(read):
    cells = ['office:value-type="string" office:string-value="x"']
    cells += [f'office:value-type="float" office:value="{x}"' for x in X]
    rows = "".join(f"<table:table-row><table:table-cell {c}/></table:table-row>" for c in cells)
    parts = {
        "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
        "META-INF/manifest.xml": "<manifest:manifest/>",
        "content.xml": f'<table:table table:name="data">{rows}</table:table>',
    }
    assert list(read(zipped(**parts)).x) == X


def test_sheets(read):
    assert list(read(workbook(notes=[["Read me"]], hidden=ROWS[:4], data=ROWS)).x) == X
    content = workbook(old=ROWS[:4], new=ROWS)
    with pytest.raises(InputError, match=r"'old', 'new'.*--sheet"):
        read(content)
    for sheet in ("New", "2"):
        assert list(read(content, "x", "--sheet", sheet).x) == X
    with pytest.raises(InputError, match="Did you mean 'new'"):
        read(content, "x", "--sheet", "news")
    with pytest.raises(InputError, match="--sheet does not apply"):
        read(CSV, "x", "--sheet", "new")


def test_a_stray_cell_far_away_is_refused_but_formatting_is_not(read):
    book = openpyxl.load_workbook(io.BytesIO(workbook(data=ROWS)))
    book.active["ZZ100000"].number_format = "0.00"
    assert list(read(saved(book.save)).x) == X
    book.active["ZZ100000"] = 1
    with pytest.raises(InputError, match="cells in a sheet"):
        read(saved(book.save))


def test_a_stray_cell_on_another_sheet_does_no_harm(read):
    book = openpyxl.load_workbook(io.BytesIO(workbook(notes=[["Read me"]], data=ROWS)))
    book["notes"]["ZZ100000"] = 1
    for flags in (), ("--sheet", "data"):
        assert list(read(saved(book.save), "x", *flags).x) == X
    with pytest.raises(InputError, match="Sheet 'notes', which reaches column ZZ and row 100000"):
        read(None, "x", "--sheet", "1")


@pytest.mark.parametrize("version", [114, 117, 118])
def test_stata(read, version):
    frame = pd.DataFrame(
        {
            "when": pd.date_range("2020-01-01", periods=4, freq="MS")[::-1],
            "x": X,
            "answer": np.array([1, 2, 9, 1], np.int8),
            "g": ["a", "", "b", "a"],
        }
    )
    content = saved(
        frame.to_stata,
        write_index=False,
        version=version,
        convert_dates={"when": "tm"},
        value_labels={"answer": {1: "yes", 2: "no", 9: "refused"}},
    )
    assert list(read(content).x) == X
    assert read.said("backwards", "'2020-03-01' follows '2020-04-01'")
    assert list(read(content, "answer", series=False).answer) == [1, 2, 9, 1]
    assert read.said("9 = 'refused'", "--missing")
    kept = read(content, "answer,g", "--missing", "9", text=["g"], series=False)
    assert list(kept.index) == [1, 4]


def test_stata_missing_codes(read):
    # Stata's bytes 101, 102 and 127 are ., .a and .z.
    content = saved(pd.DataFrame({"x": np.int8([5, 61, 62, 63, 6])}).to_stata, write_index=False)
    content = content.replace(bytes([5, 61, 62, 63, 6]), bytes([5, 101, 102, 127, 6]))
    assert list(read(content, series=False).x) == [5, 6]


@pytest.mark.parametrize(
    "index",
    [
        pd.date_range("2020-01-01", periods=4, tz="UTC"),
        pd.period_range("2020Q1", periods=4, freq="Q"),
    ],
)
def test_parquet_with_dates_in_the_index(read, index):
    assert list(read(saved(pd.DataFrame({"x": X}, index[::-1]).to_parquet), None).x) == X
    assert read.said("backwards")


def test_parquet_types(read):
    frame = pd.DataFrame(
        {
            "x": [decimal.Decimal(str(x)) for x in X],
            "n": pd.array([1, None, 2**60, 4], "Int64"),
            "g": pd.Categorical(["low", "high", "high", "low"], ["low", "mid", "high"]),
            "nested": [[1], [2], [3], [4]],
        }
    )
    content = saved(frame.to_parquet, row_group_size=3)
    result = read(content, "x,n,g", text=["g"], series=False)
    assert (list(result.x), list(result.n)) == ([X[0], *X[2:]], [1, 2**60, 4])
    assert list(result.g.cat.categories) == ["low", "high"]
    with pytest.raises(InputError, match="not a number"):
        read(content, "nested")


@pytest.mark.parametrize(
    "code",
    [
        "saveRDS(d, path)",
        "saveRDS(d, path, compress = 'xz', version = 2)",
        "saveRDS(d, path, ascii = TRUE, compress = FALSE)",
        "saveRDS(as.list(d), path)",
        "n <- 4; f <- y ~ x; save(n, d, f, file = path)",
        "saveRDS(structure(d, class = c('tbl_df', 'tbl', 'data.frame')), path)",
        "saveRDS(cbind(t = 1:4, x = x), path)",
        "saveRDS(ts(cbind(y = 0, x = x), start = 2000, frequency = 4), path)",
        "d$x <- scale(x, FALSE, FALSE); saveRDS(d, path)",
        "d$x <- factor(x, levels = rev(x)); saveRDS(d[c('x', 'z')], path)",
        "write.table(d, path)",
        "write.table(d['x'], path)",
        "write.table(d, path, sep = '\\t', quote = FALSE)",
        "write.table(d, path, sep = ';', dec = ',')",
        "write.csv(d, path)",
        "write.csv2(d, path)",
        "capture.output(print(d[c('x', 'z')]), file = path)",
    ],
)
def test_files_that_r_writes(read, written_by_r, code):
    made = "d <- data.frame(g = c('a b', 'c', NA, 'c'), x = x, z = 0.5)"
    assert list(read(written_by_r(f"x <- as.numeric(x); {made}; {code}", x=X)).x) == X


def test_r_series_factors_and_dates(read, written_by_r):
    def save(code):
        read.path.write_bytes(written_by_r(f"saveRDS({code}, path)"))

    save("ts(c(NA, 3L, 1L, 2L), start = 1990)")
    assert list(read(None, None).V1) == [3, 1, 2]
    save("data.frame(d = as.Date('2020-01-09') - 1:3, g = factor(c('b', 'a', 'b'), c('b', 'a')))")
    assert list(read(None, "g", text=["g"]).g.cat.categories) == ["b", "a"]
    assert read.said("backwards", "2020-01-07")
    with pytest.raises(InputError, match="It is a date"):
        read(None, "d")
    save("structure(c(3, 5) * 2^-1074, class = 'integer64')")
    assert list(read(None, None).V1) == [3, 5]
    save("structure(list(1:2, 1:3), class = 'lm')")
    with pytest.raises(InputError, match="class 'lm'"):
        read(None)


def test_midnight_in_the_zone_of_an_r_column_keeps_its_day(read, written_by_r):
    days = "as.POSIXct(c('2020-01-01', '2020-07-01'), tz = 'Europe/Berlin')"
    read.path.write_bytes(written_by_r(f"saveRDS(list(day = {days}), path)"))
    assert list(read_table(read.path).day) == list(pd.to_datetime(["2020-01-01", "2020-07-01"]))


def test_havens_codes_for_missing_values(read, written_by_r):
    made = (
        "x <- structure(c(1, 9, 2, -3, 3, -1), na_values = 9, na_range = c(-5, -1), "
        "class = c('haven_labelled_spss', 'haven_labelled', 'vctrs_vctr', 'double'))"
    )
    content = written_by_r(f"{made}; saveRDS(list(x = x), path)")
    assert list(read(content, series=False).x) == [1, 2, 3]


def test_a_workspace_with_several_tables(read, written_by_r):
    content = written_by_r("a <- data.frame(x = 1:3); b <- cbind(x = 4:6); save(a, b, file = path)")
    with pytest.raises(InputError, match=r"several tables: 'a', 'b'.*--sheet"):
        read(content)
    assert list(read(content, "x", "--sheet", "b").x) == [4, 5, 6]


def test_an_ordered_factor_a_matrix_and_a_zoo_series_from_r(read, written_by_r):
    def save(code):
        return written_by_r(f"saveRDS({code}, path)")

    assert read(save("list(x = ordered(c(2, 1, 3)))"), text=["x"]).x.cat.ordered
    table = read.open(save("matrix(c(2, 1, 1, 3), 2, dimnames = list(c('a', 'b'), c('a', 'b')))"))
    assert table.is_matrix
    assert table.matrix(["b", "a"]).to_numpy().tolist() == [[3, 1], [1, 2]]
    read(
        save("structure(c(3, 1, 4, 1, 5, 9), index = 2000 + c(0:3, 6:7) / 4, class = 'zoo')"), None
    )
    assert read.said("skip a period", "2001.5 follows 2000.75")


@pytest.mark.parametrize("kind", ["sav", "por", "xport", "dta"])
def test_spss_and_sas_with_dates(read, kind):
    dates = [datetime.date(2020, 4 - i, 1) for i in range(4)]
    getattr(pyreadstat, f"write_{kind}")(pd.DataFrame({"DAY": dates, "X": X}), read.path)
    np.testing.assert_allclose(read(None).x, X, rtol=1e-12)
    assert read.said("backwards", "'2020-03-01' follows '2020-04-01'")
    np.testing.assert_allclose(read(None, "x", "--first-row", "2", "--last-row", "3").x, X[1:3])


def test_spss_codes_for_missing_values(read):
    pyreadstat.write_sav(
        pd.DataFrame({"x": [1, 9, 2, -3, 3], "g": list("abcaz")}),
        read.path,
        missing_ranges={"x": [9, {"lo": -5, "hi": -1}], "g": ["z"]},
    )
    assert list(read(None, series=False).x) == [1, 2, 3]
    assert list(read(None, "x,g", text=["g"], series=False).x) == [1, 2]


@pytest.mark.parametrize(
    ("form", "days"),
    [
        ("tq", ["1959-07-01", "1959-10-01", "1960-01-01"]),
        ("th", ["2020-01-01", "2020-07-01", "2021-01-01"]),
        ("tw", ["2019-12-24", "2020-01-01", "2020-01-08"]),
        ("tc", ["2020-01-01 10:00", "2020-01-01 11:30", "2020-01-02 00:00"]),
    ],
)
def test_statas_periods(form, days):
    frame = pd.DataFrame({"when": pd.to_datetime(days)})
    content = saved(frame.to_stata, write_index=False, convert_dates={"when": form})
    assert list(read_table(io.BytesIO(content)).when) == list(frame.when)


def test_a_zip_archive_with_several_files(read):
    assert list(read(zipped(**{"README.txt": "Prices", "data.csv": CSV})).x) == X
    content = zipped(**{"in/a.csv": CSV, "b.xlsx": workbook(old=ROWS[:4], new=ROWS)})
    for wanted in "a.csv", "in/a.csv", "1", "b.xlsx:new":
        assert list(read(content, "x", "--sheet", wanted).x) == X
    with pytest.raises(InputError, match=r"no file 'c\.csv'"):
        read(content, "x", "--sheet", "c.csv")


@pytest.mark.parametrize(
    "pack",
    [
        gzip.compress,
        bz2.compress,
        lzma.compress,
        lambda content: pa.compress(content, "zstd", asbytes=True),
        lambda content: zipped(**{"folder/data.csv": content, "__MACOSX/._data.csv": "x"}),
    ],
)
def test_compressed_files(read, pack):
    assert list(read(pack(CSV)).x) == X
    with pytest.raises(InputError, match="cut short"):
        read(pack(CSV)[:-12])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (zipped(a=CSV, b=CSV), "several files: 'a', 'b'.*--sheet"),
        (gzip.compress(b"RDX3\nX\n"), "RData .* cut short"),
        (b"<!DOCTYPE html><html>Not found</html>", "web page"),
        (b'[{"x": 1}]', "JSON"),
        (b"$FL2@(#)", "SPSS .* damaged"),
        (bytes(range(256)) * 9, "neither text nor"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_formats_are_named(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.parametrize("limit", ["bytes", "rows", "columns", "wanted cells"])
@pytest.mark.parametrize("form", ["csv", "gzip", "parquet"])
def test_limits(read, monkeypatch, limit, form):
    frame = pd.DataFrame({"x": np.ones(400), "y": 2.0})
    text = frame.to_csv(index=False).encode()
    content = {"csv": text, "gzip": gzip.compress(text), "parquet": saved(frame.to_parquet)}[form]
    monkeypatch.setitem(grid.LIMITS, limit, 1 if limit == "columns" else 300)
    with pytest.raises(InputError, match=f"limit of .* {limit}"):
        read(content)


@pytest.mark.parametrize("above", [0, 40])
def test_the_limit_on_a_line_holds_wherever_it_starts(read, above):
    def content(length):
        return "a,x\n" + "p,1.5\n" * above + "q" * (length - 4) + ",2.5\n" + "p,1.5\n" * 3

    longest = grid.LIMITS["characters in a line"]
    assert len(read(content(longest))) == above + 4
    with pytest.raises(InputError, match="characters in a line"):
        read(content(longest + 1))


@pytest.mark.parametrize("width", [300, 6000])
def test_a_wide_file_keeps_only_some_columns_but_tells_a_gap_from_a_blank_row(read, width):
    frame = pd.DataFrame(np.arange(6 * width).reshape(6, -1) % 97 + 0.5).add_prefix("x")
    assert list(read(frame.to_csv(index=False), "x250").x250) == list(frame.x250)
    frame.iloc[3, :-1] = np.nan
    with pytest.raises(InputError, match="no value in row 5"):
        read(frame.to_csv(index=False), "x250")
