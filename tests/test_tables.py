"""A table gives the clean file's samples however it was saved, or an error that names the line."""

import io
import pickle
import re
import sys
import tracemalloc
import warnings
import zipfile
from datetime import date, datetime, time, timedelta

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from sample_files import BODY, CLEAN, EUROPEAN, ROWS, X, Y, encoded

from modulo_nbdev.files import read

pytestmark = pytest.mark.filterwarnings("error")


def with_row(row, index=3):
    return "\n".join(["time,phase", *ROWS[:index], row, *ROWS[index + 1 :]]) + "\n"


SPELLINGS = {
    "clean": CLEAN,
    "semicolons": CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", " "),
    "aligned": "".join("{:>8}{:>12}\n".format(*line.split(",")) for line in CLEAN.split()),
    "padded": CLEAN.replace(",", " , "),
    "quoted": "".join('"{}","{}"\n'.format(*line.split(",")) for line in CLEAN.split()),
    "decimal commas": EUROPEAN,
    "decimal commas and tabs": EUROPEAN.replace(";", "\t"),
    "decimal commas and spaces": EUROPEAN.replace(";", " "),
    "decimal commas in quotes": "".join('"{}","{}"\n'.format(*line.split(";")) for line in EUROPEAN.split()),
    "declared delimiter": "sep=;\n" + EUROPEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")},
    "cp1252": ("Messung – Zürich\n" + EUROPEAN).encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "doubled line ends": CLEAN.replace("\n", "\r\r\n"),
    "no last line end": CLEAN.rstrip(),
    "title": "Run 7, on the roof, second try\n\n" + CLEAN,
    "padded title": "Run 7,\n,\n" + CLEAN,
    "settings": "Rate,1000\nGain,2\n" + CLEAN,
    "comments": "# made by a logger\n! version 2\n" + with_row(ROWS[3] + "\n# a pause"),
    "commented header": "# " + CLEAN,
    "units": "time,phase\n[s],[deg]\n" + BODY,
    "no units": "time,phase\n-,-\n" + BODY,
    "underlined": ("time,phase\n----,-----\n" + BODY).replace(",", "  "),
    "blank rows": with_row(ROWS[3] + "\n\n  ") + "\n\n",
    "trailing delimiter": CLEAN.replace("\n", ",\n"),
    "upper case": CLEAN.upper(),
    "typographic minus": CLEAN.replace("-", "−"),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_spelling_of_a_table_gives_the_same_samples(saved, spelling):
    data = read(saved(SPELLINGS[spelling]), "Phase", x="time")
    assert_array_equal(data.y, Y)
    assert_array_equal(data.x, X)


@given(
    st.lists(st.floats(-1e9, 1e9), min_size=2, max_size=20),
    st.sampled_from([(",", "."), (";", "."), (";", ","), ("\t", ","), (" ", "."), ("|", ".")]),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    st.sampled_from([[], ["t,y"], ["A title", "", "t,y"]]),
)
def test_any_numbers_come_back_exactly(tmp_path_factory, values, marks, end, encoding, top):
    lines = [*top, *(f"{i}.5,{value!r}" for i, value in enumerate(values))]
    text = end.join(lines).translate(str.maketrans(",.", "".join(marks)))
    (path := tmp_path_factory.getbasetemp() / "any.txt").write_bytes(text.encode(encoding))
    assert read(path, 2, decimal=marks[1]).y.tolist() == values


def test_columns_go_by_number_without_a_header(saved):
    assert_array_equal(read(saved(BODY), 2).y, Y)
    assert_array_equal(read(saved(BODY), x="1").y, Y)


def test_several_candidates_are_listed_and_not_guessed(saved):
    with pytest.raises(ValueError, match="--column, by name or number: 1 'time', 2 'phase'"):
        read(saved(CLEAN))


def test_standard_input(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(EUROPEAN.encode("utf-16"))))
    assert_array_equal(read("-", "phase").y, Y)


def test_a_name_in_another_code_page_points_to_the_flag(saved):
    path = saved(CLEAN.replace("phase", "фаза").encode("cp1251"))
    with pytest.raises(ValueError, match="--encoding"):
        read(path, "фаза")
    assert_array_equal(read(path, "ФАЗА", encoding="cp1251").y, Y)


@pytest.mark.parametrize("index", [0, 3, 11])
@pytest.mark.parametrize("cell", ["", "NA", "n/a", "NaN", "#N/A", "-7999", "-7999.0", "ERR"])
def test_a_missing_cell_keeps_its_row(saved, cell, index):
    data = read(saved(with_row(f"{X[index]},{cell}", index)), "phase", missing=[-7999, "err"])
    assert_array_equal(data.y, np.where(np.arange(12) == index, np.nan, Y))


@pytest.mark.parametrize("kind", ["csv", "xlsx"])
@pytest.mark.parametrize("code", ["#N/A", "#SPILL!", "#WERT!", "#¡DIV/0!", "#N/D", "#NOM?"])
def test_an_error_code_at_the_start_of_a_row_is_a_missing_sample_and_no_comment(saved, kind, code):
    cells = np.array([0.5, 1.5, code, 3.5, 4.5], object)
    content = encoded(kind, cells) if kind == "xlsx" else "\n".join(["phase", *map(str, cells)])
    assert_array_equal(read(saved(content)).y, [0.5, 1.5, np.nan, 3.5, 4.5])


@pytest.mark.parametrize("index", [0, 2, 4])
@pytest.mark.parametrize("top", [[], ["phase"], ["########", "# Run 2", "########", "phase"]])
def test_hashes_alone_in_a_single_column_are_a_missing_sample(saved, top, index):
    y = np.where(np.arange(5) == index, np.nan, Y[:5])
    cells = [*top, *("########" if np.isnan(value) else value for value in y)]
    book = openpyxl.Workbook()
    for cell in cells:
        book.active.append([cell])
    book.save(workbook := saved(b"", "data.xlsx"))
    for path in (saved("\n".join(map(str, cells))), workbook):
        with pytest.warns(UserWarning, match=f"count as missing, the first on line {len(top) + index + 1};"):
            assert_array_equal(read(path).y, y)


@pytest.mark.parametrize("hidden", [[0], [3], [11], range(12)])
@pytest.mark.parametrize("delimiter", [",", ";", "\t", " "])
def test_hashes_beside_other_cells_are_a_missing_cell(saved, delimiter, hidden):
    rows = [f"{'########' if i in hidden else x},{y}" for i, (x, y) in enumerate(zip(X, Y, strict=True))]
    for way in (1, -1):
        path = saved("\n".join(delimiter.join(row.split(",")[::way]) for row in ["time,phase", *rows]))
        assert_array_equal(read(path, "phase").y, Y)
        assert np.flatnonzero(np.isnan(read(path, "time").y)).tolist() == list(hidden)


def test_hashes_before_text_are_a_missing_sample_or_a_reported_comment(saved):
    text = "phase,remark\n0.5,good\n########,good\n2.5,good\n3.5,good\n"
    assert_array_equal(read(saved(text)).y, [0.5, np.nan, 2.5, 3.5])
    with pytest.warns(UserWarning, match="marked as comments, the first on line 3"):
        assert_array_equal(read(saved(text.replace(",", " "))).y, [0.5, 2.5, 3.5])


def test_a_spoilt_first_row_that_starts_with_hashes_is_no_header(saved):
    with (
        pytest.raises(ValueError, match="line 2: 'about 1' is not a number"),
        warnings.catch_warnings(action="ignore"),
    ):
        read(saved(with_row("########,about 1", 0)), "phase")
    assert_array_equal(read(saved("###,phase\n" + BODY), "phase").y, Y)


@pytest.mark.parametrize("delimiter", [",", " "])
def test_hashes_that_adorn_a_comment_are_no_sample(saved, delimiter):
    frame = "########\n### Run 2 ###\n########\n"
    table = with_row(ROWS[3] + " ### checked" * (delimiter == " ") + "\n" + frame).replace(",", delimiter)
    assert_array_equal(read(saved(frame + table + frame), "phase").y, Y)
    assert_array_equal(read(saved("########\n# phase\n########\n" + "\n".join(map(str, Y))), "phase").y, Y)


def test_weights_and_a_complex_pair(saved):
    data = read(saved("Re;Im;W\n1;0,5;2\n-1;2;\n0;;3\n"), real="re", imag="im", weights="w")
    assert_array_equal(data.y, [1 + 0.5j, -1 + 2j, np.nan])
    assert_array_equal(data.weights, [2, 0, 3])


@pytest.mark.parametrize(
    "pattern",
    ["%Y-%m-%dT%H:%M:%S", "%Y/%m/%d %H:%M", "%d.%m.%Y %H:%M", "%m/%d/%Y %I:%M %p", "%d %b %Y %H:%M"],
)
def test_dates_as_positions(saved, pattern):
    moments = [datetime(2024, 1, 31, 23, 50), datetime(2024, 2, 1, 0, 10), datetime(2024, 2, 1, 12, 30)]
    path = saved("when,y\n" + "".join(f"{moment:{pattern}},0.5\n" for moment in moments))
    assert read(path, x="when").x.tolist() == moments


def test_a_stated_order_holds_beside_the_name_of_a_month(saved):
    path = saved("day,y\n24-Jan-30,1\n24-Jan-31,2\n")
    assert read(path, x="day", dates="ymd").x.tolist() == [datetime(2024, 1, 30), datetime(2024, 1, 31)]
    assert read(path, x="day").x.tolist() == [datetime(2030, 1, 24), datetime(2031, 1, 24)]


@pytest.mark.parametrize("step", [1, -1])
def test_times_that_pass_midnight_in_either_direction_need_their_date(saved, step):
    def times(*cells):
        return read(saved("t,y\n" + "".join(f"{cell},0.5\n" for cell in cells[::step])), x="t").x

    with pytest.raises(ValueError, match="line 4: the time passes midnight"):
        times("23:40", "23:50", "00:00", "00:10")
    assert times("00:10", "00:20", "11:00").tolist() == [600, 1200, 39_600][::step]


def test_a_date_and_a_time_in_two_columns(saved):
    data = read(saved("day time y\n31.01.2024 23:50 1\n01.02.2024 00:10 2\n"), x=["day", "time"])
    assert data.x.tolist() == [datetime(2024, 1, 31, 23, 50), datetime(2024, 2, 1, 0, 10)]


def test_times_with_a_zone_become_utc_and_say_so(saved):
    data = read(saved("when,y\n2024-03-31T01:30+01:00,1\n2024-03-31T03:30+02:00,2\n"), x="when")
    assert data.x.tolist() == [datetime(2024, 3, 31, 0, 30), datetime(2024, 3, 31, 1, 30)]
    assert data.x_names == ("when (UTC)",)


@pytest.mark.parametrize(
    ("content", "keys", "flag", "cure", "expected"),
    [
        ("12,5\n11,7\n", {}, "--decimal ,", {"decimal": ","}, [12.5, 11.7]),
        ("12,5\n11,7\n", {"column": 2}, "--delimiter ,", {"delimiter": ","}, [5, 7]),
        ("t;y\n1;1,234\n2;2,345\n", {"column": "y"}, "--decimal .", {"decimal": "."}, [1234, 2345]),
        ("t,y\n01/02/2024,5\n02/02/2024,6\n", {"x": "t"}, "--dates dmy", {"dates": "dmy"}, [5, 6]),
        ("y\n5\n\n7\n8\n", {}, "--blank-rows missing", {"blank_rows": "missing"}, [5, np.nan, 7, 8]),
        ("t,y\n1,5\n2,6\n3,7\nTotal,18\n", {"column": "y"}, "--footer 1", {"footer": 1}, [5, 6, 7]),
        ("t,y\n1,5\n2,6\n3,7\n4", {"column": "y"}, "--footer 1", {"footer": 1}, [5, 6, 7]),
        ("t,y\n1,5\n2,low\n3,7\n", {"column": "y"}, "--missing", {"missing": "low"}, [5, np.nan, 7]),
        ("t,y\n1,5\n2,inf\n3,7\n", {"column": "y"}, "--missing=inf", {"missing": "inf"}, [5, np.nan, 7]),
    ],
)
def test_an_ambiguity_names_the_flag_that_settles_it(saved, content, keys, flag, cure, expected):
    with pytest.raises(ValueError, match=flag):
        read(saved(content), **keys)
    assert_array_equal(read(saved(content), **keys, **cure).y, expected)


@pytest.mark.parametrize(
    ("content", "column", "message"),
    [
        (with_row("#" + ROWS[3]), "phase", "marked as comments, the first on line 5"),
        (with_row(","), "phase", "empty cells, the first on line 5"),
        ("about " + BODY, 2, "line 1 holds numbers but was not read as data"),
    ],
)
def test_a_row_that_is_left_out_is_reported(saved, content, column, message):
    with pytest.warns(UserWarning, match=message):
        assert len(read(saved(content), column).y) == len(Y) - 1


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("time,phase\n", "no rows of data"),
        (with_row('2.0,"1'), "line 5: a quote is not closed"),
        (with_row("2.0,1,1"), "line 5 has 3 cell"),
        (CLEAN.encode("utf-16")[:-1], "cut short"),
        (bytes(range(256)) * 4, "is not text"),
        (b"\x1f\x8b\x08", "is compressed"),
        (pickle.dumps([1.0]), "pickles are never loaded"),
    ],
    ids=range(8),
)
def test_an_unusable_file_is_refused_with_the_reason(saved, content, message):
    with pytest.raises(ValueError, match=f"data.csv: .*{message}"):
        read(saved(content), 2)


def test_a_sample_that_is_struck_out_of_a_workbook_is_reported(saved):
    cells = np.array([0.5, "# a pause", 1.5, "#2.5", 3.5, 4.5], object)
    with pytest.warns(UserWarning, match=r"1 row\(s\) marked as comments, the first on line 7"):
        assert read(saved(encoded("xlsx", cells))).y.tolist() == [0.5, 1.5, 3.5, 4.5]


def test_a_table_can_be_read_as_one_array(saved):
    image = np.arange(60.0).reshape(4, 15) / 8
    image[:, 3] = np.nan
    path = saved("".join(",".join(map(str, row)).replace("nan", "") + ",\n" for row in image))
    with pytest.raises(ValueError, match="--column all"):
        read(path)
    assert_array_equal(read(path, "all", max_samples=60).y, image)
    with pytest.raises(ValueError, match="limit of 59"):
        read(path, "all", max_samples=59)
    assert_array_equal(read(path, "all", x=1).y, image[:, 1:])
    assert_array_equal(read(saved(" ".join(map(str, Y))), "all").y, Y)


def test_huge_integer_positions_keep_every_digit(saved):
    start = 1_700_000_000_123_456_789
    assert read(saved(f"ns,y\n{start},0.5\n{start + 1},0.25\n"), x="ns").x.tolist() == [start, start + 1]


def test_times_packed_into_integers(saved):
    minutes = np.arange(50, 135, 5)
    path = saved("year,day,time,y\n" + "".join(f"2018,291,{m // 60 * 100 + m % 60},0.5\n" for m in minutes))
    with pytest.warns(UserWarning, match="--dates %H%M$"):
        read(path, "y", x="time")
    assert_array_equal(read(path, "y", x="time", dates="%H%M").x, 60 * minutes)
    found = read(path, "y", x=["year", "day", "time"], dates="%Y %j %H%M").x
    assert_array_equal(found, np.datetime64("2018-10-18T00:00") + minutes)
    assert read(saved("t,y\n0,1\n50,2\n100,3\n150,4\n200,5\n"), x="t").x.tolist() == [0, 50, 100, 150, 200]


@pytest.mark.parametrize("cell", ["(1.5)", "1.5-"])
def test_an_accountants_negative_is_not_offered_as_missing(saved, cell):
    with pytest.raises(ValueError, match=r"line 5: .* minus sign in front"):
        read(saved(with_row(f"2.0,{cell}")), "phase")


@pytest.mark.parametrize("delimiter", [",", " ", "\t"])
def test_a_single_row_of_numbers_is_a_series(saved, delimiter):
    assert_array_equal(read(saved(delimiter.join(map(str, Y)) + "\n\n")).y, Y)


@pytest.mark.parametrize("text", [" (1.0e+00-2.5e-01j)\n (0.5+1j)\n" * 2, "1+0.25i\n0.5-1i\n" * 2])
def test_complex_numbers_as_text_are_named_as_the_cause(saved, text):
    with pytest.raises(ValueError, match=r"complex numbers as text.*--real and --imag"):
        read(saved(text))


@pytest.mark.parametrize("delimiter", [",", "\t", " "])
@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("7,about", "'about' is not a number"),
        ("7", "has 1 cell"),
        ("7,1,a,b", "has 4 cell"),
        ("7,inf", "infinite"),
    ],
)
def test_an_error_far_below_comments_and_quotes_names_its_line(saved, delimiter, row, message):
    rows = [f"{i},0.5,ok" for i in range(3000)]
    rows[1200:1200] = ["# a pause", "", '1,0.5,"two\nlines"' if delimiter != " " else '1,0.5,"two_words"']
    rows[2500] = row
    text = "\n".join(["t,y,remark", *rows]).replace(",", delimiter)
    with pytest.raises(ValueError, match=f"line {2502 + (delimiter != ' ')}:? .*{message}"):
        read(saved(text), "y")


def test_quoted_cells_may_hold_delimiters_blank_lines_and_marks(saved):
    text = 'remark,y\n"a, b",1\n"first\n\nlast",2\n5" pipe,3\nno #4,4\n"say ""5""",5\n'
    assert read(saved(text), "y", blank_rows="missing").y.tolist() == [1, 2, 3, 4, 5]


def test_a_decimal_comma_far_down_a_column_is_not_missed(saved):
    with pytest.raises(ValueError, match=r"'0\.5' on line 2 and '0,5' on line 2002"):
        read(saved("t;y\n" + "1;0.5\n" * 2000 + "1;0,5\n"), "y")


@pytest.mark.parametrize(
    ("cell", "delimiter"), [("0.125", ","), ("0.125", " "), ("0,25", ";"), ("0.125", "\t")]
)
def test_very_long_lines_are_a_series_or_a_matrix(saved, cell, delimiter):
    line, value = delimiter.join([cell] * 250_000) + "\n", float(cell.replace(",", "."))
    assert_array_equal(
        read(saved("# made by a logger\n" + line), max_samples=250_000).y, np.full(250_000, value)
    )
    assert read(saved(line * 2), "all").y.shape == (2, 250_000)
    with pytest.raises(ValueError, match="limit of 499,999"):
        read(saved(line * 2), "all", max_samples=499_999)
    with pytest.raises(ValueError, match="line 2 has 250,000 cells and line 1 has 2"):
        read(saved(f"1{delimiter}2\n" + line), "all")


@pytest.mark.parametrize(
    ("top", "unit", "name"),
    [
        ("", "0.5,", "a.csv"),
        ("", "0.5 ", "a.txt"),
        ("", "0.5\n", "a.csv"),
        ("# Hz S RI\n", "1 0.5 0\n", "a.s1p"),
    ],
)
def test_a_file_far_past_the_limit_is_refused_without_being_held(saved, top, unit, name):
    path = saved(top + unit * 15_000_000, name)
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match="limit of 1,000 samples"):
            read(path, max_samples=1000)
        assert tracemalloc.get_traced_memory()[1] < path.stat().st_size / 2
    finally:
        tracemalloc.stop()


def test_nanoseconds_in_dates_are_kept(saved):
    x = read(saved("t,y\n2024-01-31T00:00:00.000000001Z,1\n2024-01-31T00:00:00.000000003Z,2\n"), x="t").x
    assert np.diff(x) == np.timedelta64(2, "ns")


def workbook(saved, rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(path := saved(b"", "data.xlsx"))
    return path


@pytest.mark.parametrize(
    "times",
    [
        [time(23, 50), time(0, 10)],
        ["23:50", "00:10"],
        [timedelta(hours=23, minutes=50), timedelta(minutes=10)],
        [datetime(2024, 1, 31, 23, 50), datetime(2024, 2, 1, 0, 10)],
    ],
)
def test_a_date_and_a_time_in_two_columns_of_a_workbook(saved, times):
    rows = zip([date(2024, 1, 31), date(2024, 2, 1)], times, [1.5, 2.5], strict=True)
    data = read(workbook(saved, [["Date", "Time", "y"], *rows]), x=["Date", "Time"])
    assert data.x.tolist() == [datetime(2024, 1, 31, 23, 50), datetime(2024, 2, 1, 0, 10)]


@pytest.mark.parametrize("stored", [b"<v />", b"<v>0</v>"], ids=["openpyxl", "XlsxWriter"])
def test_formulas_without_stored_values_are_named_as_the_cause(saved, stored):
    path = workbook(saved, [["t", "y"], *([k, f"=A{k + 1}*2"] for k in range(1, 6))])
    with zipfile.ZipFile(path) as archive, zipfile.ZipFile(copy := saved(b"", "copy.xlsx"), "w") as changed:
        for name in archive.namelist():
            changed.writestr(name, re.sub(rb"<v ?/>|<v></v>", stored, archive.read(name)))
    with pytest.raises(ValueError, match="line 2 has a formula without a stored value"):
        read(copy, "y")
    assert read(copy, "t").y.tolist() == [1, 2, 3, 4, 5]


def test_the_sides_of_an_image_are_kept_though_they_are_empty_in_the_first_rows(saved):
    image = np.tile([np.nan, 0.5, 1.5, np.nan], (1200, 1))
    image[1100] = 2.5
    text = "".join(",".join(map(str, row)).replace("nan", "") + ",\n" for row in image)
    assert_array_equal(read(saved(text), "all").y, image)
