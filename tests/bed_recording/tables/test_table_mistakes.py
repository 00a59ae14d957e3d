"""Tables that could be taken for something else without a word."""

from datetime import UTC, datetime, timedelta

import edfio
import numpy as np
import pytest

from bed_common.errors import InputError
from bed_common.samples import join
from bed_recording.inputs import InputOptions, open_bed, open_input
from support.files import advised, read, refusal, saved, table

START = datetime(2025, 3, 14, 23, 40, tzinfo=UTC)


def stamp(time_s):
    return f"{START + timedelta(seconds=time_s):%F %T.%f}"


def medians(path, **options):
    recordings = open_input(path, InputOptions(**options))
    return {x.bed: np.median(join(list(x.blocks())).values) for x in recordings}


def two(heading, names, order, count=120):
    rows = [
        (names[who], 1741995600 + 60 * n + (17 * who if order == "turns" else 0), rate + n % 3 - 1)
        for n in range(count)
        for who, rate in enumerate((55, 80))
    ]
    if order == "blocks":
        rows = rows[::2] + rows[1::2]
    return table(f"id,{heading},timestamp,heart_rate", [(n, *row) for n, row in enumerate(rows)])


@pytest.mark.parametrize(
    ("heading", "names", "order"),
    [
        ("side", ("left", "right"), "turns"),
        ("side", ("L", "R"), "together"),
        ("side", ("left", "right"), "blocks"),
        ("side", ("0", "1"), "turns"),
        ("bed", ("1", "2"), "blocks"),
        ("Subject", ("101", "102"), "blocks"),
        ("patient_id", ("P1", "P2"), "together"),
        ("kto", ("Ala", "Ola"), "turns"),
        ("unit", ("1", "2"), "together"),
    ],
)
def test_each_person_in_a_table_gets_a_recording(tmp_path, heading, names, order):
    path = saved(tmp_path, two(heading, names, order))
    assert medians(path, signal="heart-rate") == dict(zip(names, (55, 80), strict=True))
    assert repr(heading) in open_bed(path, names[1], InputOptions(signal="heart-rate")).notes[0]


def test_a_person_who_first_appears_late_is_found(tmp_path):
    path = saved(tmp_path, two("subject", "ab", "blocks", 1500))
    assert medians(path, signal="heart-rate") == {"a": 55, "b": 80}


def test_a_name_cannot_lead_out_of_the_results_or_replace_another(tmp_path):
    path = saved(tmp_path, two("subject", ("../Ann", "ann"), "turns"))
    assert list(medians(path, signal="heart-rate")) == ["Ann", "ann_2"]


def test_the_user_can_name_the_column_that_parts_the_rows_or_none(tmp_path):
    path = saved(tmp_path, two("kto", "ab", "blocks"))
    assert medians(path, signal="heart-rate", split_by="kto") == {"a": 55, "b": 80}
    path = saved(tmp_path, two("side", "ab", "turns"))
    assert list(medians(path, signal="heart-rate", split_by="none")) == [""]
    with pytest.raises(InputError, match="--bed with one of its beds, a, b"):
        open_bed(path, None, InputOptions(signal="heart-rate"))


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("side", lambda n: ("left", "supine", "right")[n // 40]),
        ("bed", lambda n: n // 60),
        ("room", lambda n: 21 + n // 50),
        ("quality", lambda n: ("good", "fair", "poor")[n * n // 7 % 3]),
    ],
)
def test_a_posture_or_a_state_does_not_part_one_person_s_rows(tmp_path, heading, cell):
    path = saved(tmp_path, table(f"time_s,hr,{heading}", [(n, 60, cell(n)) for n in range(120)]))
    assert medians(path, signal="heart-rate") == {"": 60}


def test_home_assistant_s_history_gives_the_entity_that_was_asked_for(tmp_path):
    states = ["unavailable"] * 30 + [66] * 10 + ["unknown"] + [66] * 10
    rows = [("sensor.bed_heart_rate", x, stamp(10 * n) + "Z") for n, x in enumerate(states)]
    others = [("sensor.bed_humidity", 45, stamp(10 * n) + "Z") for n in range(9)]
    for text in rows, others + rows:
        path = saved(tmp_path, table("entity_id,state,last_changed", text))
        block = read(path, signal="heart-rate")[1]
        assert block.values.tolist() == [66] * 20
        assert np.diff(block.times_s).max() == 20


TIMES_S = np.arange(1500) / 50
PULSE = (200 + 12 * np.sin(2 * np.pi * 1.1 * TIMES_S)).round()


def test_a_pulse_wave_is_no_heart_rate(tmp_path):
    path = saved(tmp_path, table("datetime,hr", zip(map(stamp, TIMES_S), PULSE, strict=True)))
    assert "waveform of 50 values a second" in refusal(path)
    np.testing.assert_array_equal(advised(path, "--signal strip")[1].values[:, 0], PULSE)
    edfio.Edf([edfio.EdfSignal(PULSE[::2], 25, label="Pulse")]).write(tmp_path / "pulse.edf")
    assert len(advised(tmp_path / "pulse.edf", "--signal strip")[1]) == 750


@pytest.mark.parametrize("held", [True, False])
def test_a_rate_that_is_held_or_interpolated_is_still_a_rate(tmp_path, held):
    rates = np.random.default_rng(0).normal(66, 3, 31)
    values = rates[TIMES_S.astype(int)] if held else np.interp(TIMES_S, range(31), rates)
    path = saved(tmp_path, table("time_s,hr", zip(TIMES_S, values.round(2), strict=True)))
    assert len(read(path)[1]) == 1500


def test_a_breathing_rate_is_no_waveform(tmp_path):
    path = saved(tmp_path, table("time_s,resp_rate", [(n, 15 + n % 2) for n in range(60)]))
    assert "--columns" in refusal(path, signal="breathing")
    assert len(read(path, signal="breathing", columns=("resp_rate",))[1]) == 60


def test_numbers_that_were_not_read_are_named(tmp_path):
    path = saved(tmp_path, table("time_s,hr,hr_var,spo2", [(n, 60, 40, 97) for n in range(9)]))
    assert "Left out: 'hr_var', 'spo2'" in read(path, signal="heart-rate")[0].notes[0]


@pytest.mark.parametrize("first_ns", [599_616_000 * 10**9, 5 * 10**9])
def test_the_phone_dates_the_night_and_the_sensor_spaces_the_samples(tmp_path, first_ns):
    rows = [(stamp(n // 36 * 0.72), first_ns + n * 20_000_000, 10, 31, 999) for n in range(200)]
    heading = "Phone timestamp;sensor timestamp [ns];X [mg];Y [mg];Z [mg]"
    path = saved(tmp_path, table(heading, rows, ";"))
    recording, block = read(path, signal="accelerometer", timezone="UTC")
    assert recording.to_epoch_s + block.times_s[0] == pytest.approx(START.timestamp(), abs=1e-3)
    np.testing.assert_allclose(np.diff(block.times_s), 0.02, atol=1e-5)


WAVE = np.sin(np.arange(60) * np.pi / 10).round(3)


@pytest.mark.parametrize("columns", [(), ("chest",)])
@pytest.mark.parametrize("footer", [[], ["Total,12.5"], ["", "Mean,0.1", "Max,1"]])
@pytest.mark.parametrize("first", ["", "timestamp"])
def test_an_index_and_a_footer_are_no_samples(tmp_path, first, footer, columns):
    rows = [(stamp(n / 5) if first else n, value) for n, value in enumerate(WAVE)]
    path = saved(tmp_path, table(f"{first},chest", rows + footer))
    recording, block = read(path, signal="breathing", rate_hz=5, columns=columns)
    np.testing.assert_allclose(block.values, WAVE)
    assert any("footer" in note for note in recording.notes) == bool(footer)


def test_a_word_among_the_times_is_no_footer(tmp_path):
    rows = [("soon" if n == 55 else stamp(n / 5), value) for n, value in enumerate(WAVE)]
    assert "line 57" in refusal(saved(tmp_path, table("time,chest", rows)))


def test_one_person_s_bad_rows_are_refused_after_the_others_are_read(tmp_path):
    path = saved(tmp_path, two("side", "ab", "turns").replace(",55\n", ",about 55\n", 1))
    good, bad = open_input(path, InputOptions(signal="heart-rate"))
    assert (good.bed, bad.bed, len(join(list(good.blocks())))) == ("b", "a", 120)
    with pytest.raises(InputError, match="line 4, column 'heart_rate'"):
        bad.blocks()


def test_a_name_in_other_letters_is_the_same_person(tmp_path):
    path = saved(tmp_path, two("side", ("left", "right"), "turns").replace("left", "Left", 9))
    assert medians(path, signal="heart-rate") == {"Left": 55, "right": 80}


def test_two_people_whom_no_column_names_are_not_read_as_one(tmp_path):
    path = saved(tmp_path, two("side", ("", ""), "turns"))
    assert len(advised(path, "--split-by none", signal="heart-rate")[1]) == 240


def test_the_signal_s_column_is_read_even_if_it_begins_without_numbers(tmp_path):
    text = table("time_s,hr,spo2", [(n, "" if n < 1200 else 66, 97) for n in range(1300)])
    assert set(read(saved(tmp_path, text), signal="heart-rate")[1].values) == {66}
    path = saved(
        tmp_path,
        table("time_s,hr,spo2", [(n, "searching" if n % 9 else 66, 97) for n in range(99)]),
    )
    assert "'searching' is not a number" in refusal(path, signal="heart-rate")


def test_people_who_report_in_no_order_are_told_apart_by_their_rates(tmp_path):
    rows = enumerate(np.random.default_rng(0).integers(0, 2, 200))
    path = saved(tmp_path, table("time_s,kto,hr", [(n, "ab"[k], 55 + 25 * k) for n, k in rows]))
    assert medians(path, signal="heart-rate") == {"a": 55, "b": 80}
