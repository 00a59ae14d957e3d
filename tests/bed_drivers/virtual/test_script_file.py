import contextlib

import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from bed_common.errors import InputError
from bed_common.results import Pose
from bed_drivers.virtual.script import Script
from bed_drivers.virtual.script_file import load_script, parse_script

TEXT = """\
version: 1  # première nuit
seed: 3
duration_s: 300
steps:
  - {at_s: 0, position: supine, heart_rate: 80}
  - {at_s: 60, event: apnea, duration_s: 20}
  - {at_s: 120, position: left}
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_script_file_gives_its_steps(tmp_path, encoding):
    (tmp_path / "s.yaml").write_text(TEXT, encoding)
    script = load_script(tmp_path / "s.yaml")
    assert (script.seed, script.duration_s) == (3, 300)
    assert list(script.truth([10, 200]).posture) == [Pose.SUPINE, Pose.LEFT]
    assert script.truth([10]).heart_rate[0] == pytest.approx(80, abs=1)
    assert (script.events()[0].kind, script.events()[0].duration_s) == ("apnea", 20)


def test_a_file_can_start_from_a_seeded_night():
    script = parse_script("version: 1\nseed: 2\nnight: {hours: 2, exits: 1}")
    assert script.events() == Script.night(2, 2, exits=1).events()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("version: 2", "version 2"),
        ("steps: []", "version: 1"),
        ("version: 1\nstep: []", "did you mean 'steps'"),
        (TEXT.replace("left", "lefft"), "step 3: .*did you mean 'left'"),
        ("version: 1\nsteps: [", "line 2"),
        ("version: &a 1\nseed: *a", "aliases"),
    ],
)
def test_a_wrong_file_is_refused_with_the_place_and_cause(text, words):
    with pytest.raises(InputError, match=words):
        parse_script(text)


VALUES = st.one_of(
    st.none(), st.integers(-5, 90), st.floats(), st.sampled_from(["left", "rem", "apnea", [], {}])
)
KEYS = st.sampled_from(["at_s", "position", "stage", "event", "duration_s", "heart_rate", "self"])


@settings(max_examples=150, derandomize=True, deadline=None)
@given(st.lists(st.dictionaries(KEYS, VALUES), max_size=3))
def test_any_steps_are_played_or_refused(steps):
    with contextlib.suppress(InputError):
        script = parse_script(yaml.safe_dump({"version": 1, "steps": steps}))
        assert len(script.beats(0, 60)) >= 19
