"""One recording, saved in many ways, must always read the same."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bed_common.errors import InputError
from support.files import read, refusal, saved, table

TIMES_S = np.arange(300) / 50
VALUES = np.round(1000 + 80 * np.sin(3 * TIMES_S), 2)
ROWS = [(f"{t:.2f}", f"{v:.2f}") for t, v in zip(TIMES_S, VALUES, strict=True)]
PLAIN = table("time_s,force", ROWS)
BARE = table(None, [row[1:] for row in ROWS])
GERMAN = PLAIN.replace(",", ";").replace(".", ",")


def assert_right(block):
    np.testing.assert_allclose(block.times_s, TIMES_S, atol=1e-6)
    np.testing.assert_allclose(block.values, VALUES[:, None], atol=1e-3)
    assert block.rate_hz == pytest.approx(50)


def rows_as(form, heading="time_s,force"):
    return table(heading, [form.format(*row, n=n) for n, row in enumerate(ROWS)])


TIMED = {
    "plain": PLAIN,
    "windows line ends": PLAIN.replace("\n", "\r\n"),
    "old mac line ends": PLAIN.replace("\n", "\r"),
    "doubled line ends": PLAIN.replace("\n", "\r\r\n"),
    "no last line end": PLAIN.rstrip(),
    "zeros after a power cut": PLAIN + "\0" * 500,
    "last line cut in its time": PLAIN + "1",
    "semicolons": PLAIN.replace(",", ";"),
    "decimal commas": GERMAN,
    "tabs and decimal commas": GERMAN.replace(";", "\t"),
    "spaces and decimal commas": GERMAN.replace(";", " "),
    "quoted decimal commas": '"' + GERMAN.rstrip().replace(";", '","').replace("\n", '"\n"') + '"',
    "whole lines quoted": '"' + PLAIN.rstrip().replace("\n", '"\n"') + '"',
    "bars": PLAIN.replace(",", "|"),
    "aligned": rows_as("{:>10}{:>12}", "  Time (s)   Force (N)"),
    "padded": PLAIN.replace(",", " , "),
    "declared separator": "sep=;\n" + GERMAN,
    "thousands marks": table(
        "time_s;force",
        [
            (t.replace(".", ","), f"{float(v):_.2f}".replace(".", ",").replace("_", "."))
            for t, v in ROWS
        ],
        ";",
    ),
    "exponents": table(
        "# time_s force", [(f"{float(t):.6e}", f"{float(v):.6e}") for t, v in ROWS], " "
    ),
    "titles": "Bed 4, night 2\nRate,50\n2026-01-31\n\n" + PLAIN,
    "title of numbers": "2026,1\n" + PLAIN,
    "title with a time": "Start time,22:30:00\n" + PLAIN,
    "long preamble": "".join(f"setting {n}: on\n" for n in range(700)) + PLAIN,
    "row of units": table("Time,Force\nms,N", [(20 * n, v) for n, (_, v) in enumerate(ROWS)]),
    "line under the heading": rows_as("{},{}", "time_s,force\n------,-----"),
    "empty rows": PLAIN.replace("\n1.00,", "\n\n,\n\n1.00,") + ",\n,\n",
    "comments": PLAIN.replace("\n1.00,", "\n# cable moved\n1.00,"),
    "heading twice": PLAIN.replace("\n1.00,", "\ntime_s,force\n1.00,"),
    "footer": PLAIN + "\nTotal,300\nEnd of recording\n",
    "empty columns": rows_as(",{},{},,", ",time_s,force,,"),
    "trailing separator": rows_as("{},{},"),
    "index of pandas": rows_as("{n},{},{}", ",time_s,force"),
    "row names of R": table(
        '"time_s" "force"', [(f'"{n}"', *row) for n, row in enumerate(ROWS, 1)], " "
    ),
    "time last": rows_as("{1},{0}", "force,time_s"),
    "column of text": rows_as('{},"bed 4, left",{}', "time_s,place,force"),
    "reference beside it": rows_as("{},{},71,97", "time_s,force,Pulse (bpm),SpO2"),
    "units beside numbers": rows_as("{} s,{} N", "time,force"),
    "row repeated": PLAIN.replace("\n1.02,", f"\n1.00,{ROWS[50][1]}\n1.02,"),
}
UNTIMED = {
    "bare": BARE,
    "headed": "force\n" + BARE,
    "decimal commas": BARE.replace(".", ","),
    "titles": "Wed Jun 11 16:30:15 2025\n\nCLOCK SINCE EPOCH: 1749652215447645059\n\n" + BARE,
    "title about time": "Time series\n" + BARE,
    "blank lines between": BARE.replace("\n", "\n\n"),
    "counter": rows_as("{n},{1}", "sample,force"),
    "counter called time": rows_as("{n},{1}", "time,force"),
    "time without a heading": rows_as("{},{}", None),
    "title as wide as the rows": rows_as("{n},{1}", "Start time,22:30:00"),
    "lists of Python": rows_as("[{1}]", None),
}


@pytest.mark.parametrize("form", TIMED)
def test_a_table_with_times_reads_the_same_in_any_form(tmp_path, form):
    assert_right(read(saved(tmp_path, TIMED[form]), signal="strip")[1])


@pytest.mark.parametrize("form", UNTIMED)
def test_a_table_with_a_rate_reads_the_same_in_any_form(tmp_path, form):
    assert_right(read(saved(tmp_path, UNTIMED[form]), signal="strip", rate_hz=50)[1])


@pytest.mark.parametrize(
    ("heading", "encoding"),
    [
        *(("Zeit [s];Kraft ÄÖ", name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")),
        ("Temps écoulé (s);Force", "cp1252"),
        ("Idő (s);Erő", "cp1250"),
        ("Čas (s);Síla", "cp1250"),
        ("Время, с;Сила", "cp1251"),
        ("Χρόνος (s);Δύναμη", "cp1253"),
        ("時間(秒);圧力", "cp932"),
        ("时间(秒);压力", "gbk"),
        *((f"{name};v", "ascii") for name in ("TIME_S", "t/s", "Seconds", "Tijd", "timeSec", "T")),
    ],
)
def test_the_time_is_found_in_any_language_and_encoding(tmp_path, heading, encoding):
    path = saved(tmp_path, GERMAN.replace("time_s;force", heading), encoding)
    assert_right(read(path, signal="strip")[1])


@settings(max_examples=150)
@given(
    separator=st.sampled_from(",;\t |"),
    comma=st.booleans(),
    quoted=st.booleans(),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
    titles=st.lists(
        st.sampled_from(["", "Nuit d'été", "Rate: 50 Hz", "12", "a,b;c\td"]), max_size=3
    ),
    end=st.sampled_from(["\n", "\r\n", "\r"]),
    rows=st.integers(3, 40),
    columns=st.integers(1, 5),
    digits=st.integers(0, 4),
    seed=st.integers(0, 999),
)
def test_any_mix_of_forms_gives_the_numbers_that_were_saved(
    tmp_path, separator, comma, quoted, encoding, titles, end, rows, columns, digits, seed
):
    values = np.random.default_rng(seed).normal(0, 10 ** (seed % 5), (rows, columns)).round(digits)
    cells = [["time_s", *(f"s{n}" for n in range(columns))]]
    cells += [[f"{n / 8:.3f}", *(f"{v:.{digits}f}" for v in row)] for n, row in enumerate(values)]
    quote = '"' if quoted or (comma and separator == ",") else ""
    lines = [
        separator.join(quote + (c.replace(".", ",") if comma else c) + quote for c in row)
        for row in cells
    ]
    block = read(saved(tmp_path, end.join(titles + lines), encoding), signal="strip")[1]
    np.testing.assert_array_equal(block.times_s, np.arange(rows) / 8)
    np.testing.assert_array_equal(block.values, values.astype(np.float32))


@settings(max_examples=400)
@given(
    text=st.sampled_from(
        [PLAIN[:200], GERMAN[:200], "time,v\n01/02/26 22:30:00,1\n01/02/26 22:30:01,2"]
    ),
    edits=st.lists(
        st.tuples(
            st.integers(0, 200),
            st.integers(0, 30),
            st.sampled_from([*',;\t\n" .:-e9#\0é²', "", "nan", "inf", "1e999", "9" * 30, "\n\n\n"]),
        ),
        max_size=6,
    ),
    signal=st.sampled_from([None, "strip", "breathing", "heart-rate", "beats", "hypnogram"]),
    rate_hz=st.sampled_from([None, 50.0]),
)
@pytest.mark.filterwarnings("error")
def test_a_damaged_table_gives_rising_times_or_a_sentence(tmp_path, text, edits, signal, rate_hz):
    for place, length, new in edits:
        text = text[:place] + new + text[place + length :]
    try:
        block = read(saved(tmp_path, text), signal=signal, rate_hz=rate_hz)[1]
    except InputError as error:
        assert "\n" not in str(error)
    else:
        assert block is None or (np.diff(block.times_s) > 0).all()


def test_a_row_with_no_value_and_a_separator_too_many_is_a_gap(tmp_path):
    rows = [(t, "," if n == 100 else v) for n, (t, v) in enumerate(ROWS)]
    block = read(saved(tmp_path, table("time_s,force", rows)), signal="strip")[1]
    np.testing.assert_allclose(
        block.values[np.isfinite(block.values)], np.delete(VALUES, 100), 1e-6
    )


@pytest.mark.parametrize("empty", ["", "NaN", "NA", "#N/A", "-", "null"])
def test_an_empty_cell_is_a_gap_and_never_a_zero(tmp_path, empty):
    rows = [(t, empty if 100 <= n < 150 else v) for n, (t, v) in enumerate(ROWS)]
    block = read(saved(tmp_path, table("time_s,force", rows)), signal="strip")[1]
    np.testing.assert_allclose(block.times_s, np.delete(TIMES_S, slice(100, 150)))


@pytest.mark.parametrize("empty", ["", '""', "nan"])
@pytest.mark.parametrize("first", [0, 100])
def test_empty_cells_keep_their_place_in_a_table_without_times(tmp_path, empty, first):
    rows = [empty if first <= n < first + 50 else v for n, (_, v) in enumerate(ROWS)]
    block = read(saved(tmp_path, table("force", rows)), signal="strip", rate_hz=50)[1]
    np.testing.assert_allclose(block.times_s, np.delete(TIMES_S, slice(first, first + 50)))


def test_a_decimal_mark_that_first_shows_late_is_still_read(tmp_path):
    text = "a;b\n" + "0;0\n" * 400_000 + "0,5;1,234\n"
    block = read(saved(tmp_path, text), signal="strip", rate_hz=50)[1]
    assert block.values[-1].tolist() == pytest.approx([0.5, 1.234])


def test_a_thousands_mark_that_first_shows_late_is_no_decimal_mark(tmp_path):
    text = "a;b\n" + "998;997\n" * 2000 + "999;1.002\n998;999\n"
    block = read(saved(tmp_path, text), signal="strip", rate_hz=50)[1]
    assert block.values[-2].tolist() == [999, 1002]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        ("time_s,force\n", "no rows"),
        (PLAIN.replace(ROWS[9][1], "10x3"), "line 11, column 'force': '10x3' is not a number"),
        (PLAIN.replace("\n0.00,", "\nca. 0,"), "line 2, column 'time_s': 'ca. 0' is not"),
        (rows_as("{} s,{}").replace("1.00 s", "1000 ms"), "line 52, column 'time_s'"),
        (PLAIN.replace("\n1.00,", "\n1.00,5,"), "line 52: it has 3 cells"),
        (PLAIN.replace(".", ","), "decimal commas need semicolons"),
        (PLAIN + PLAIN, "line 303: the time goes back"),
        (BARE, "--rate"),
        ("1,5\n2,7\n3,1\n", "--decimal"),
        ('time_s,force\n0,"1,234"\n1,"1,250"\n', "--decimal"),
        ("PK\x03\x04....", "save it as CSV"),
        ("\x01\x02\x03\x04" * 50, "not text"),
        ("1," * 20_000 + "\n", "more columns than the limit"),
        ("1" * 3_000_000, "longer than the limit"),
    ],
    ids=lambda value: value[:20],
)
def test_a_table_that_cannot_be_read_is_refused_with_the_cause(tmp_path, text, cause):
    assert cause in refusal(saved(tmp_path, text), signal="strip")


def test_the_decimal_option_settles_one_number_or_two(tmp_path):
    path = saved(tmp_path, "1,5\n7,2\n3,1\n")
    one, two = (read(path, signal="strip", rate_hz=50, decimal=m)[1] for m in ("comma", "point"))
    assert one.values[0].tolist() == [1.5]
    assert two.values[0].tolist() == [1, 5]


def test_a_missing_file_and_a_folder_are_refused(tmp_path):
    assert "no such file" in refusal(tmp_path / "absent.csv")
    assert "a folder" in refusal(tmp_path)
