"""`smartbed user` and `smartbed evaluate alerts`."""

import io

import pytest

from bed_bringup.cli import main
from bed_research.alerts.scoring import Score
from bed_station.store.database import Database
from bed_station.store.logins import Logins


@pytest.fixture
def user(tmp_path, monkeypatch):
    facility = tmp_path / "facility.yaml"
    facility.write_text(
        "data_dir: store\nbeds: [{id: a, wing: e, devices: [{kind: collector, port: x}]}]"
    )

    def run(*words, typed=b""):
        monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(typed)))
        return main(["user", *words, "--facility", str(facility)])

    return run


def test_a_login_is_added_listed_and_removed_in_the_facilitys_store(user, tmp_path, capsys):
    assert user("add", "Zoë", typed="caf\u00e9 au lait\r\n".encode()) == 0
    assert Logins(Database(tmp_path / "store")).sign_in("Zoë", "cafe\u0301 au lait", 0.0)
    capsys.readouterr()
    user("list")
    assert capsys.readouterr().out == "Zoë\n"
    assert [user("remove", "Zoë"), user("remove", "Zoë")] == [0, 2]


def test_a_login_has_a_role_and_wings_and_is_told_when_nobody_asks_for_it(user, tmp_path, capsys):
    password = b"correct horse\n"
    user("add", "Ada", typed=password)
    assert "asks for no login" in capsys.readouterr().out
    with (tmp_path / "facility.yaml").open("a") as facility:
        facility.write("\nstation: {require_login: true}")
    user("add", "Bo", "--wing", "e", typed=password)
    assert "can sign in" in capsys.readouterr().out
    user("add", "Cy", typed=password)
    user("change", "Bo", "--role", "viewer")
    assert [user("change", "Bo", "--wing", "w"), user("change", "Di", "--all-wings")] == [2, 2]
    capsys.readouterr()
    user("list", "--rights")
    assert capsys.readouterr().out.splitlines() == [
        "Ada\tadministrator, all wings",
        "Bo\tviewer, wing e",
        "Cy\tnurse, all wings",
    ]


def test_a_short_password_is_refused(user, capsys):
    assert user("add", "Anna", typed=b"secret\n") == 2
    assert "from 10 to" in capsys.readouterr().err


def test_a_repeated_early_or_causeless_alert_is_false_and_an_absent_one_is_missed():
    score = Score()
    spans = [(100, 200), (300, 400), (500, 511), (600, 605)]
    errors = score.add([50, 111, 150, 301, 603], spans, after_s=10, slack_s=3)
    assert score == Score(due=2, missed=1, raised=5, false=4, delays_s=[1])
    assert errors[:2] == ["missed at 310 s", "false at 50 s"]


def test_the_evaluation_finds_the_exit_that_ends_a_short_night(capsys):
    assert main(["evaluate", "alerts", "--nights", "1", "--hours", "0.2"]) == 0
    assert "| bed_exit | 1 | 0 | 1 | 0 |" in capsys.readouterr().out
