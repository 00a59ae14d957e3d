"""One night's stages, in the forms that scoring programs and people write."""

from datetime import datetime, timedelta
from itertools import groupby

import edfio
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bed_common.errors import InputError
from bed_common.results import Sleep
from bed_recording.edf.reader import EdfFile
from bed_recording.hypnograms.reader import read_hypnogram
from bed_recording.inputs import InputOptions
from support.files import read, refusal, saved, table

# 0 wake, 1 to 3 NREM, 4 REM
LENGTHS = (5, 1, 8, 6, 3, 7, 1, 2, 9, 4)
NIGHT = np.repeat((0, 1, 2, 3, 2, 4, 0, 1, 2, 0), LENGTHS).tolist()
STAGES = [(Sleep.WAKE, Sleep.NREM, Sleep.NREM, Sleep.NREM, Sleep.REM)[code] for code in NIGHT]
AASM = ("W", "N1", "N2", "N3", "R")
START = datetime(2026, 1, 15, 23, 50)


def epochs(heading, form, names=AASM):
    rows = [
        form.format(
            stage=names[code],
            n=n,
            number=n + 1,
            s=30 * n,
            end=30 * n + 30,
            minutes=n / 2,
            clock=START + timedelta(seconds=30 * n),
            mmss=f"{n // 2:02}:{n % 2 * 30:02}",
        )
        for n, code in enumerate(NIGHT)
    ]
    return table(heading, rows)


def runs(names=AASM):
    onset_s = 0
    for code, run in groupby(NIGHT):
        length_s = 30 * len(list(run))
        yield onset_s, length_s, names[code]
        onset_s += length_s


def stages(path, **options):
    return read(path, signal="hypnogram", **options)[0].hypnogram.stages.tolist()


FORMS = {
    "a stage per line": epochs(None, "{stage}"),
    "headed": epochs("Stage", "{stage}"),
    "titled": epochs("Night 2 of bed 4\nScored by R\n", "{stage}"),
    "all on one line": " ".join(AASM[code] for code in NIGHT),
    "one row of a table": ",".join(AASM[code] for code in NIGHT),
    "our own": epochs(
        "time_s,stage,live_stage", "{s},{stage},wake", ("wake", *["nrem"] * 3, "rem")
    ),
    "epochs from 1": epochs("Epoch,Stage", "{number},{stage}"),
    "epochs from 0": epochs(None, "{n}\t{stage}"),
    "minutes": epochs("Time (min),Stage", "{minutes},{stage}"),
    "minutes and seconds": epochs("Time,Stage", "{mmss},{stage}"),
    "starts and ends": epochs("start,end,label", "{s},{end},{stage}"),
    "times of day": epochs("Epoch;Uhrzeit;Stadium", "{number};{clock:%T};{stage}"),
    "dotted times": epochs("Time,Stage", "{clock:%H.%M.%S},{stage}"),
    "seconds lost in a spreadsheet": epochs("Time,Stage", "{clock:%m/%d/%Y %H:%M},{stage}"),
    "letters and numbers": epochs(None, "{stage}", "W123R"),
    "rem as 5": epochs("stage", "{stage}", "01235"),
    "spaces in names": epochs(
        None, "{s} {stage}", ("Wake", "Stage 1", "Stage 2", "Stage 3", "REM")
    ),
    "numbers beside names": table("code,stage", [(code, AASM[code]) for code in NIGHT]),
    "french": epochs("Heure;Stade", "{clock:%T};{stage}", ("Éveil", "N1", "N2", "N3", "SP")),
    "watch": epochs(
        "date,level", "{clock:%FT%T},{stage}", ("awake", "light", "light", "deep", "rem")
    ),
    "somnomedics": epochs(
        "Signal ID: SchlafProfil\\profil\nStart Time: 15.01.2026 23:50:00\nUnit: \n"
        "Signal Type: Discret\nEvents list: N4,N3,N2,N1,REM,Wake,Movement\nRate: 30 s\n",
        "{clock:%T},000; {stage}",
        ("Wake", "N1", "N2", "N3", "REM"),
    ),
    "remlogic": epochs(
        "RemLogic Event Export\nRecording Date:\t15/01/2026\n\nEvents Included:\nSLEEP-REM\n"
        "SLEEP-S0\n\nPosition\tTime [hh:mm:ss]\tEvent\tDuration[s]",
        "Supine\t{clock:%T}\tSLEEP-{stage}\t30",
        ("S0", "S1", "S2", "S4", "REM"),
    ),
    "annotations as text": epochs(
        "Date, Time, Recording onset, Duration, Annotation, Linked channel",
        "{clock:%d.%m.%y, %H.%M.%S}, {s}, 30, Sleep stage {stage}, ",
    ),
    "runs": table("onset\tduration\ttrial_type", runs(), "\t"),
    "runs without a heading": table(None, runs()),
    "runs among events": table(
        "# onset, duration, description",
        [*runs(), (200.5, 14, "Obstructive Apnea"), (9, 0, "Lights off")],
    ),
    "durations alone": table("Stage,Duration (min)", [(x, s / 60) for _, s, x in runs()]),
    "durations that add up": table("Stage\tDuration", [(x, a + s) for a, s, x in runs()], "\t"),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_night_reads_the_same_in_any_form(tmp_path, form):
    recording, _ = read(saved(tmp_path, FORMS[form]), signal="hypnogram")
    assert recording.hypnogram.stages.tolist() == STAGES
    assert recording.hypnogram.time_s == 0


def test_named_stages_need_no_signal_option(tmp_path):
    path = saved(tmp_path, FORMS["french"], "cp1252")
    assert read(path)[0].hypnogram.stages.tolist() == STAGES


@pytest.mark.parametrize("names", [AASM, ("wake", "nrem", "nrem", "nrem", "rem")])
def test_a_list_of_changes_holds_each_stage_until_the_next(tmp_path, names):
    path = saved(tmp_path, table("time_s,stage", [(a, x) for a, _, x in runs(names)]))
    assert stages(path) == STAGES[:-3]


def test_epochs_that_are_missing_or_unscored_are_unknown(tmp_path):
    text = FORMS["epochs from 1"].replace("\n9,N2\n10,N2\n11,N2\n12,N2", "\n10,\n11,?\n12,MT")
    assert stages(saved(tmp_path, text)) == STAGES[:8] + [Sleep.UNKNOWN] * 4 + STAGES[12:]


def test_epochs_of_another_length_are_put_on_the_grid_of_30_s(tmp_path):
    path = saved(tmp_path, FORMS["headed"])
    assert stages(path, epoch_length_s=60) == np.repeat(STAGES, 2).tolist()


@pytest.mark.parametrize(("rate_hz", "rows_in_an_epoch"), [(1, 30), (0.033, 1)])
def test_the_rate_says_how_long_a_row_lasts(tmp_path, rate_hz, rows_in_an_epoch):
    path = saved(
        tmp_path, table(None, [AASM[code] for code in NIGHT for _ in range(rows_in_an_epoch)])
    )
    assert stages(path, rate_hz=rate_hz) == STAGES


@pytest.mark.parametrize(
    ("codes", "option"),
    [
        ("01234", "rem4"),
        ("01245", "rem5"),
        ("53214", "5=wake,3=n1,2=n2,1=n3,4=rem"),
        ("01112", "0=w,1=nrem,2=rem"),
    ],
)
def test_numbers_that_can_mean_two_things_get_a_question(tmp_path, codes, option):
    path = saved(tmp_path, epochs("time_s,stage", "{s},{stage}", codes))
    assert "--stage-codes" in refusal(path, signal="hypnogram")
    assert stages(path, stage_codes=option) == STAGES


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (epochs(None, "{stage}", ("W", "N1", "N2", "Dvale", "R")), "'Dvale' is no stage"),
        (epochs("time_s,stage", "{s},{stage}", ("W", "N1", "N2", "Dvale", "R")), "'Dvale' fills 6"),
        (epochs("time_s,stage", "{s},{stage}", ("Ébren", "N1", "N2", "N3", "R")), "'Ébren' fills"),
        (epochs("scorer 1,scorer 2", "{stage},W"), "--columns"),
        (epochs("time,stage", "{minutes},{stage}"), "--time-unit"),
        (table("onset,duration,stage", [(a, s / 30, x) for a, s, x in runs()]), "durations"),
        (FORMS["starts and ends"] + epochs(None, "{s},{end},R"), "overlap"),
        (epochs("time_s,stage", "{s},{stage}") + epochs(None, "{s},R"), "overlap"),
        ("time_s,stage\n0,W\n1e9,R\n", "days"),
    ],
    ids=lambda value: value[:20],
)
def test_stages_in_doubt_are_refused_with_the_cause(tmp_path, text, cause):
    assert cause in refusal(saved(tmp_path, text), signal="hypnogram")


def nsrr():
    names = ("Wake|0", "Stage 1 sleep|1", "Stage 2 sleep|2", "Stage 3 sleep|3", "REM sleep|5")
    events = [(0, 1380, "Recording Start Time"), (200.5, 14, "Hypopnea|Hypopnea"), *runs(names)]
    scored = "".join(
        f"<ScoredEvent><EventType/><EventConcept>{name}</EventConcept><Start>{start}</Start>"
        f"<Duration>{length}</Duration><ClockTime>00.00.00 23.50.00</ClockTime></ScoredEvent>"
        for start, length, name in events
    )
    return f'<?xml version="1.0" encoding="UTF-8"?><PSGAnnotation>{scored}</PSGAnnotation>'


def profusion():
    scored = "".join(f"<SleepStage>{'01235'[code]}</SleepStage>\n" for code in NIGHT)
    return (
        "<CMPStudyConfig><EpochLength>30</EpochLength><ScoredEvents><ScoredEvent><Name>Hypopnea"
        "</Name><Start>200.5</Start><Duration>14</Duration></ScoredEvent></ScoredEvents>"
        f"<SleepStages>{scored}</SleepStages></CMPStudyConfig>"
    )


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize("text", [nsrr(), profusion()], ids=["nsrr", "profusion"])
def test_xml_gives_stages_and_events(tmp_path, text, encoding):
    scoring = read_hypnogram(saved(tmp_path, text, encoding, "night.xml"))
    assert scoring.hypnogram.stages.tolist() == STAGES
    assert [(e.kind, e.time_s, e.duration_s) for e in scoring.events] == [("hypopnea", 200.5, 14)]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (profusion()[:-30], "line 47"),
        ("<a>" * 100 + "</a>" * 100, "deeper than the limit"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "entities"),
        ("<html><body/></html>", "no sleep stages"),
    ],
    ids=range(4),
)
def test_bad_xml_is_refused_with_the_cause(tmp_path, text, cause):
    assert cause in refusal(saved(tmp_path, text, name="night.xml"))


def annotated(path, annotations, signals=(), start=START):
    edfio.Edf(
        signals,
        recording=edfio.Recording(startdate=start.date()),
        starttime=start.time(),
        annotations=[edfio.EdfAnnotation(*annotation) for annotation in annotations],
    ).write(path)
    return path


@pytest.mark.parametrize("names", ["W 1 2 4 R", "W N1 N2 N3 R"])
def test_edf_annotations_give_stages_with_events_among_them(tmp_path, names):
    staged = runs([f"Sleep stage {name}" for name in names.split()])
    events = [(0, None, "Lights off"), (200.5, 14, "Central apnea"), (300, 30, "Arousal")]
    scoring = read_hypnogram(annotated(tmp_path / "night.edf", [*staged, *events]))
    assert scoring.hypnogram.stages.tolist() == STAGES
    assert [event.kind for event in scoring.events] == ["apnea", "arousal"]


def test_stages_in_doubt_do_not_keep_the_signals_beside_them_from_being_read(tmp_path):
    signal = edfio.EdfSignal(np.arange(1380.0), 1, label="Thorax")
    staged = list(runs(("W", "N1", "N2", "Dvale", "R")))
    recording, block = read(annotated(tmp_path / "psg.edf", staged, [signal]))
    assert (recording.hypnogram, len(block)) == (None, 1380)
    assert "'Dvale' fills 6 epochs" in recording.notes[0]


@pytest.mark.parametrize("form", ["times of day", "watch"])
def test_stages_with_clock_times_are_placed_on_the_polysomnogram(tmp_path, form):
    signal = edfio.EdfSignal(np.arange(10.0), 1)
    psg = EdfFile(annotated(tmp_path / "psg.edf", [], [signal], START - timedelta(minutes=20)))
    assert read_hypnogram(saved(tmp_path, FORMS[form])).on_clock_of(psg).time_s == 1200


@settings(max_examples=400)
@given(
    text=st.sampled_from([*FORMS.values(), nsrr(), profusion()]),
    edits=st.lists(
        st.tuples(
            st.integers(0, 400),
            st.integers(0, 30) | st.just(5000),
            st.sampled_from([*',;\t\n" .:-9<W?²', "", "nan", "inf", "1e999", "9" * 30]),
        ),
        max_size=4,
    ),
)
@pytest.mark.filterwarnings("error")
def test_a_damaged_hypnogram_gives_stages_or_a_sentence(tmp_path, text, edits):
    for place, length, new in edits:
        text = text[:place] + new + text[place + length :]
    try:
        hypnogram = read_hypnogram(saved(tmp_path, text), InputOptions()).hypnogram
    except InputError as error:
        assert "\n" not in str(error)
    else:
        assert len(hypnogram.stages) > 0
        assert np.isfinite(hypnogram.time_s)


def test_a_stage_without_a_time_is_named_in_a_note(tmp_path):
    path = saved(tmp_path, "onset,stage\n,W\n30,W\n60,N2\n90,N2\n")
    assert "line 2" in read_hypnogram(path).notes[0]
