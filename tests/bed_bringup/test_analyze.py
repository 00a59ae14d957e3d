"""`smartbed simulate` and `smartbed analyze`, as a user runs them."""

import csv
import gzip
import json
import statistics
import subprocess
import sys
from collections import Counter

import numpy as np
import pytest

from bed_bringup.cli import main

HEADINGS = {
    "heart_rate.csv": "time_s,per_minute,quality",
    "breathing_rate.csv": "time_s,per_minute,quality",
    "posture.csv": "time_s,posture,quality",
    "sleep_stages.csv": "time_s,stage,live_stage",
    "events.csv": "start_s,end_s,kind",
}
SCRIPT = """
version: 1
duration_s: 150
steps: [{at_s: 0, position: right}, {at_s: 100, position: empty}]
"""


def smartbed(*words):
    return main([str(word) for word in words])


def column(path, name):
    with path.open(encoding="utf-8") as file:
        return [row[name] for row in csv.DictReader(file)]


def median(path):
    return statistics.median(float(text) for text in column(path, "per_minute") if text)


def breathing_file(path, per_minute=15):
    path.parent.mkdir(exist_ok=True)
    times_s = np.arange(1200) / 10
    np.savetxt(path, np.sin(2 * np.pi * times_s * per_minute / 60), fmt="%.4f")
    return path


BREATHING = ("--signal", "breathing", "--rate", 10)


@pytest.fixture(scope="module")
def bag(tmp_path_factory):
    folder = tmp_path_factory.mktemp("simulated")
    (folder / "script.yaml").write_text(SCRIPT)
    assert smartbed("simulate", "--out", folder / "night", "--script", folder / "script.yaml") == 0
    return folder / "night"


def test_a_bag_gives_every_table_and_an_empty_bed_has_no_vitals(bag, tmp_path):
    assert smartbed("analyze", bag, "--out", tmp_path) == 0
    folder = tmp_path / "night" / "bed_1"
    for name, heading in HEADINGS.items():
        assert (folder / name).read_text("utf-8").startswith(heading)
    assert json.loads((folder / "summary.json").read_text())["simulated"] is True
    assert "simulated" in (folder / "report.html").read_text("utf-8").lower()
    postures = column(folder / "posture.csv", "posture")
    assert (len(postures), postures[60], postures[-1]) == (150, "right", "empty")
    assert "bed_exit" in column(folder / "events.csv", "kind")
    for table in (folder / "heart_rate.csv", folder / "breathing_rate.csv"):
        times_s = np.array(column(table, "time_s"), float)
        known = np.array(column(table, "per_minute")) != ""
        assert np.diff(times_s).max() <= 5
        assert known[times_s < 90].any()
        assert not known[times_s > 115].any()


def test_simulate_never_writes_into_an_existing_bag(bag, capsys):
    before = {path: path.read_bytes() for path in bag.iterdir()}
    assert smartbed("simulate", "--out", bag, "--hours", 0.01) == 2
    assert str(bag) in capsys.readouterr().err
    assert {path: path.read_bytes() for path in bag.iterdir()} == before


def test_a_bad_input_stops_no_other_and_equal_stems_do_not_collide(tmp_path, capsys):
    slow = breathing_file(tmp_path / "monday" / "belt.txt", 10)
    fast = breathing_file(tmp_path / "tuesday" / "belt.txt", 20)
    missing, out = tmp_path / "missing.txt", tmp_path / "out"
    assert smartbed("analyze", slow, missing, fast, "--out", out, *BREATHING) == 2
    (error,) = capsys.readouterr().err.splitlines()
    assert "missing.txt" in error
    assert sorted(path.name for path in out.iterdir()) == ["belt", "belt_2"]
    rates = [median(out / name / "breathing_rate.csv") for name in ("belt", "belt_2")]
    assert rates == pytest.approx([10, 20], abs=0.3)


def test_no_output_replaces_an_input(tmp_path, capsys):
    given = breathing_file(tmp_path / "breathing_rate" / "breathing_rate.csv")
    before = given.read_bytes()
    assert smartbed("analyze", given, "--out", tmp_path, *BREATHING) == 2
    assert "is an input" in capsys.readouterr().err
    assert given.read_bytes() == before


@pytest.mark.parametrize(
    ("options", "named"),
    [
        (["--timezone", "Rome"], "Rome"),
        (["--set", "heart.metod=auto"], "heart.method"),
        (["--set", "heart.method=hagi"], "haghi"),
        (["--posture-model", "nowhere.npz"], "nowhere.npz"),
    ],
)
def test_a_bad_option_is_named_before_anything_is_written(options, named, bag, tmp_path, capsys):
    assert smartbed("analyze", bag, "--out", tmp_path / "out", *options) == 2
    assert named in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_without_ros_files_are_analysed_and_live_commands_say_what_is_missing(bag, tmp_path):
    def without_ros(*words):
        program = (
            "import sys; sys.modules.update(rclpy=None, bed_msgs=None);"
            "from bed_bringup.cli import main; sys.exit(main())"
        )
        command = [sys.executable, "-c", program, *map(str, words)]
        return subprocess.run(command, capture_output=True, text=True, check=False)

    assert without_ros("analyze", bag, "--out", tmp_path).returncode == 0
    demo = without_ros("demo", "--no-browser", "--duration", 1)
    assert (demo.returncode, "needs ROS 2" in demo.stderr) == (2, True)


def test_the_fibre_mat_agrees_with_its_oximeter(shared_data, tmp_path):
    options = ["--signal", "strip", "--columns", "raw_data_sleepMat", "--rate", 50]
    file = shared_data / "files" / "fibre_mat.csv"
    assert smartbed("analyze", file, "--out", tmp_path, *options) == 0
    assert median(tmp_path / "fibre_mat" / "heart_rate.csv") == pytest.approx(101, abs=3)


def test_real_mat_frames_give_their_posture(shared_data, tmp_path):
    file = shared_data / "files" / "mat_64x32_right_side.txt"
    mat = ["--signal", "mat", "--shape", "64x32", "--size", "1.63x0.81", "--rate", 1, "--mirror"]
    assert smartbed("analyze", file, "--out", tmp_path, *mat) == 0
    postures = Counter(column(tmp_path / file.stem / "posture.csv", "posture"))
    assert postures.most_common(1)[0][0] == "right"


def test_a_real_night_of_heart_rates_gives_a_hypnogram(shared_data, tmp_path):
    night = np.load(min((shared_data / "sleep" / "sleep_accel").glob("*.npz")))
    rows = np.column_stack([night["hr_time_s"], night["hr_bpm"]])
    file = tmp_path / "watch.csv"
    np.savetxt(file, rows, "%.2f", ",", header="time_s,per_minute", comments="")
    assert smartbed("analyze", file, "--out", tmp_path, "--signal", "heart-rate") == 0
    stages = Counter(column(tmp_path / "watch" / "sleep_stages.csv", "stage"))
    assert stages["nrem"] > stages["rem"] > 20


def table(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.reader(file))


def test_presence_and_the_alerts_of_the_default_rules_are_written_and_reported(bag, tmp_path):
    assert smartbed("analyze", bag, "--out", tmp_path) == 0
    folder = tmp_path / "night" / "bed_1"
    heading, *seconds = table(folder / "presence.csv")
    assert heading == ["time_s", "state", "quality", "assumed"]
    assert [float(row[0]) for row in seconds] == list(range(150))
    assert (seconds[60][1::2], seconds[-1][1]) == (["in_bed", "false"], "empty")
    heading, (start_s, *alert) = table(folder / "alerts.csv")
    assert heading == ["start_s", "end_s", "kind", "priority", "text"]
    assert (100 <= float(start_s) < 110, alert) == (
        True,
        ["150", "bed_exit", "high", "Left the bed."],
    )
    assert "Left the bed." in (folder / "report.html").read_text("utf-8")


FACILITY = """
version: 1
timezone: Asia/Tokyo
alerts: {hours: "21:00-07:00", heart_rate: {high_per_minute: 90}}
beds:
  - {id: calm, devices: [{kind: collector, port: a}]}
  - id: lively
    devices: [{kind: collector, port: b}]
    alerts: {heart_rate: {high_per_minute: 120}}
"""


@pytest.mark.parametrize(
    ("clock", "options", "kinds", "note"),
    [
        ("2026-03-02 23:{:02}:{:02}", (), ["heart_rate"], "site-wide rules"),
        ("2026-03-02 14:{:02}:{:02}", (), [], "site-wide rules"),
        ("2026-03-02T14:{:02}:{:02}Z", (), ["heart_rate"], "site-wide rules"),
        ("2026-03-02 23:{:02}:{:02}", ("--facility-bed", "lively"), [], "rules of lively"),
        ("", (), ["heart_rate"], "no clock times"),
    ],
)
def test_a_sites_rules_apply_in_its_own_hours(tmp_path, capsys, clock, options, kinds, note):
    times = [clock.format(*divmod(second, 60)) or second for second in range(240)]
    source, site = tmp_path / "rate.csv", tmp_path / "site.yaml"
    heading = "time" if clock else "time_s"
    source.write_text(f"{heading},heart_rate\n" + "".join(f"{time},100\n" for time in times))
    site.write_text(FACILITY)
    assert smartbed("analyze", source, "--out", tmp_path, "--facility", site, *options) == 0
    assert column(tmp_path / "rate" / "alerts.csv", "kind") == kinds
    assert all(110 <= float(x) < 150 for x in column(tmp_path / "rate" / "alerts.csv", "start_s"))
    assert note in capsys.readouterr().out


def test_a_bed_that_the_site_lacks_is_refused(bag, tmp_path, capsys):
    (tmp_path / "site.yaml").write_text(FACILITY)
    options = "--facility", tmp_path / "site.yaml", "--facility-bed", "livly"
    assert smartbed("analyze", bag, "--out", tmp_path, *options) == 2
    assert "lively" in capsys.readouterr().err


def test_jobs_give_the_same_tables_and_go_on_past_a_bad_input(tmp_path, capsys):
    inputs = [breathing_file(tmp_path / "good.txt"), tmp_path / "missing.txt"]
    for jobs in (1, 2):
        options = "--out", tmp_path / str(jobs), "--jobs", jobs, "--lights-off", 30
        assert smartbed("analyze", *inputs, *BREATHING, *options) == 2
        assert "missing.txt" in capsys.readouterr().err
    for name in ("breathing_rate.csv", "summary.json"):
        one, two = ((tmp_path / jobs / "good" / name).read_text() for jobs in "12")
        assert one == two
    assert json.loads(one)["nights"][0]["sleep"]["time_in_bed_min"] == 1.5


def test_a_packed_input_gives_its_folder_the_name_without_both_suffixes(tmp_path):
    plain, packed = breathing_file(tmp_path / "belt.txt"), tmp_path / "night.2.txt.gz"
    packed.write_bytes(gzip.compress(plain.read_bytes()))
    assert smartbed("analyze", packed, *BREATHING, "--out", tmp_path / "out") == 0
    assert [path.name for path in (tmp_path / "out").iterdir()] == ["night.2"]
