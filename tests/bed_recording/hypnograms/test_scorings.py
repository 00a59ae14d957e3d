"""What scoring programs export beside the stages, and layouts of their own."""

import tracemalloc
from datetime import UTC, datetime, timedelta

import edfio
import numpy as np
import pytest

from bed_common.errors import InputError
from bed_common.results import Depth, Sleep
from bed_recording.hypnograms.reader import read_hypnogram
from bed_recording.inputs import InputOptions, open_input
from bed_recording.psg.reference import open_reference
from support.files import advised, read, refusal, saved, table

# 0 wake, 1 to 3 NREM, 4 REM
CODES, LENGTHS = (0, 1, 2, 3, 2, 4, 0, 2, 4, 0), (10, 4, 30, 20, 6, 20, 4, 16, 6, 4)
ENDS_S = (30 * np.cumsum(LENGTHS)).tolist()
RUNS = list(zip([0, *ENDS_S], ENDS_S, CODES, strict=False))
NIGHT = np.repeat(CODES, LENGTHS).tolist()
STAGES = [(Sleep.WAKE, *[Sleep.NREM] * 3, Sleep.REM)[code] for code in NIGHT]
DEPTHS = [(0, Depth.N1, Depth.N2, Depth.N3, 0)[code] for code in NIGHT]
AASM = ("Wake", "N1", "N2", "N3", "REM")
START = datetime(2025, 3, 14, 23, 40, tzinfo=UTC)


def runs(form, names=AASM):
    return "".join(
        form.format(a=a, b=b, s=b - a, n=100 * a, x=names[code], t=START + timedelta(seconds=a))
        + "\n"
        for a, b, code in RUNS
    )


def epochs(names, heading=None, form="{x}"):
    return table(heading, [form.format(x=names[x], n=n, s=30 * n) for n, x in enumerate(NIGHT)])


def alice(scorer="User", more=""):
    stages = runs(
        '<Stage Type="{x}" Start="{a}"/>', ("Wake", "NonREM1", "NonREM2", "NonREM3", "REM")
    )
    return (
        '<PatientStudy xmlns="http://www.respironics.com/PatientStudy.xsd"><Acquisition><Sessions>'
        "<Session><RecordingStart>2025-03-14T23:40:00</RecordingStart><Duration>3600</Duration>"
        '</Session></Sessions></Acquisition><ScoringData><Events><Event Type="ObstructiveApnea" '
        f'Start="500.5" Duration="20"/></Events><StagingData>{more}<{scorer}Staging>'
        f"<NeuroAdultAASMStaging>{stages}</NeuroAdultAASMStaging></{scorer}Staging></StagingData>"
        "</ScoringData></PatientStudy>"
    )


MACHINE = '<MachineStaging><A><Stage Type="REM" Start="0"/></A></MachineStaging>'
RDANN = '[{t:%T}.000 {t:%d/%m/%Y}] {n:8}     "    0    0    0\t'
FORMS = {
    "visbrain": "*Duration_sec\t3600.0\n*Datafile\tUnspecified\n" + runs("{x}\t{b}.0"),
    "visbrain as csv": "*Duration_sec,3600.0\n*Datafile,a.edf\n" + runs("{x},{b}.0"),
    "ends": "stage,end\n" + runs("{x},{b}"),
    "end times": "Stage;End time (s)\n" + runs("{x};{b}"),
    "alice": alice(),
    "fitbit": "dateTime,level,seconds\n" + runs("{t:%T},{x},{s}"),
    "alice beside its machine's stages": alice(more=MACHINE),
    "alice, scored by the machine": alice("Machine", "<UserStaging/>"),
    "rdann": runs(RDANN + "Sleep_stage_{x} duration: {s}", "W123R"),
    "rdann of cap": runs(RDANN + "SLEEP-{x} {s} W C4-A1", ("S0", "S1", "S2", "S4", "REM")),
    "rdann of slpdb": table(
        "      Time   Sample #  Type  Sub Chan  Num\tAux",
        [
            f'{n // 2:5}:{n % 2 * 30:02}.000 {7500 * n:8}     "    0    0    0\t{"W123R"[x]} OA'
            for n, x in enumerate(NIGHT)
        ],
    ),
    "mne without a date": "onset,duration,description\n"
    + table(
        None, [(datetime(1970, 1, 1) + timedelta(seconds=a), b - a, AASM[x]) for a, b, x in RUNS]
    ),
    "with a footer": epochs(AASM, "epoch,stage", "{n},{x}") + "Total,120\n",
    "headed Sleep": epochs(AASM, "Sleep"),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_program_s_own_layout_gives_the_night_with_its_depths(tmp_path, form):
    recording, _ = read(saved(tmp_path, FORMS[form]), timezone="UTC")
    assert recording.hypnogram.stages.tolist() == STAGES
    assert recording.depths.depths.tolist() == DEPTHS
    assert (recording.hypnogram.time_s, recording.sleep_only) == (0, False)
    dated = form.startswith("alice") or form in ("rdann", "rdann of cap")
    assert recording.to_epoch_s == (START.timestamp() if dated else None)


def test_times_that_may_be_starts_or_ends_get_a_question(tmp_path):
    text = runs("{x}\t{b}")
    assert "'start' or 'end'" in refusal(saved(tmp_path, text))
    assert read(saved(tmp_path, "stage\tend\n" + text))[0].hypnogram.stages.tolist() == STAGES
    assert "read as starts" in read(saved(tmp_path, "stage\ttime\n" + text))[0].notes[0]


@pytest.mark.parametrize("codes", ["", "D=nrem"])
@pytest.mark.parametrize("form", ["{x}", "{s},{x}"])
def test_l_and_d_are_light_and_deep(tmp_path, form, codes):
    path = saved(tmp_path, epochs("WLLDR", form=form))
    recording, _ = read(path, signal="hypnogram", stage_codes=codes)
    assert recording.hypnogram.stages.tolist() == STAGES
    assert set(recording.depths.depths) == {0, Depth.LIGHT, Depth.DEEP}


@pytest.mark.parametrize("form", ["{x}", "{s},{x}", "{s},30,{x}"])
@pytest.mark.parametrize(("names", "codes"), [("WLLLR", "L=light"), (("A", *AASM[1:]), "A=wake")])
def test_a_letter_that_may_be_a_missing_stage_gets_a_question(tmp_path, names, codes, form):
    path = saved(tmp_path, epochs(names, form=form))
    assert f"'{codes[0]}' fills" in refusal(path, signal="hypnogram")
    assert read(path, stage_codes=codes)[0].hypnogram.stages.tolist() == STAGES


def test_rem_may_be_1(tmp_path):
    path = saved(tmp_path, epochs("02351"))
    assert "--stage-codes" in refusal(path, signal="hypnogram")
    recording, _ = read(path, stage_codes="0=wake,1=rem,2=n1,3=n2,5=n3")
    assert recording.depths.depths.tolist() == DEPTHS


@pytest.mark.parametrize("form", ["{x}", "{n},{x}"])
def test_an_assumed_epoch_length_is_stated_or_asked(tmp_path, form):
    assert "30 s" in read(saved(tmp_path, epochs(AASM, form=form)))[0].notes[0]
    rows = [form.format(n=n, x=AASM[x]) for n, x in enumerate(np.repeat(NIGHT, 30))]
    path = saved(tmp_path, table(None, rows))
    assert "30 h" in refusal(path)
    recording, _ = advised(path, "--epoch-length 1")
    assert (recording.hypnogram.stages.tolist(), recording.notes) == (STAGES, [])


@pytest.mark.parametrize("names", [("WAKE", "SLEEP"), ("W", "S"), ("awake", "asleep"), "01"])
def test_sleep_without_a_stage_is_known_as_such(tmp_path, names):
    path = saved(tmp_path, epochs([names[0], *[names[1]] * 4], "epoch,stage", "{n},{x}"))
    recording, _ = read(path, stage_codes="0=wake,1=sleep" * (names == "01"))
    assert (recording.sleep_only, recording.depths) == (True, None)
    assert np.sum(recording.hypnogram.stages == Sleep.NREM) == 102


MARKS = [(180, 0, "Lights off"), (500, 20, "Obstructive apnea"), (3540, 0, "Lights On@@EEG")]


@pytest.mark.parametrize("kind", ["text", "edf", "edf with a signal", "edf without stages"])
def test_lights_and_apneas_reach_the_recording(tmp_path, kind):
    rows = MARKS + [(a, b - a, AASM[x]) for a, b, x in RUNS if kind != "edf without stages"]
    path = saved(tmp_path, table("onset,duration,annotation", rows))
    if kind != "text":
        signals = [edfio.EdfSignal(np.arange(3600.0), 1, label="Thorax")] * (kind != "edf")
        edfio.Edf(signals, annotations=[edfio.EdfAnnotation(*row) for row in rows]).write(path)
    (recording,) = open_input(path)
    assert (recording.lights_off_s, recording.lights_on_s) == (180, 3540)
    assert [(x.kind, x.time_s, x.duration_s) for x in recording.events] == [("apnea", 500, 20)]


def test_arousals_alone_give_no_apnea_index(tmp_path):
    text = "onset,duration,event\n" + runs("{a},{s},{x}") + "500,5,Arousal\n"
    recording, _ = read(saved(tmp_path, text))
    assert recording.events is None
    assert "no apneas" in recording.notes[0]


def test_undated_annotations_of_mne_count_from_the_polysomnogram_s_start(tmp_path):
    edf = edfio.Edf(
        [edfio.EdfSignal(np.arange(3600.0), 1)],
        recording=edfio.Recording(startdate=START.date()),
        starttime=START.time(),
    )
    edf.write(tmp_path / "psg.edf")
    path, options = (
        saved(tmp_path, FORMS["mne without a date"]),
        InputOptions(timezone="Asia/Tokyo"),
    )
    assert open_reference(tmp_path / "psg.edf", path, options).hypnogram.time_s == 0


def test_the_stages_of_two_people_are_never_one_night(tmp_path):
    text = epochs(AASM, "subject,stage", "1,{x}") + epochs(AASM, None, "2,{x}")
    path = saved(tmp_path, text)
    found = {x.bed: x.hypnogram.stages.tolist() for x in open_input(path)}
    assert found == {"1": STAGES, "2": STAGES}
    with pytest.raises(InputError, match="column 'subject'"):
        read_hypnogram(path)


def test_xml_of_empty_elements_is_refused_before_it_is_parsed(tmp_path):
    path = saved(tmp_path, "<a>" + "<b/>" * 1_000_000 + "</a>", name="night.xml")
    tracemalloc.start()
    assert "limit of 500000 tags" in refusal(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 50e6
