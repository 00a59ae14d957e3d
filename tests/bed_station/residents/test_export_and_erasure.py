"""Handing out one resident's data, and erasing it."""

import csv
import io
import json
import shutil
import urllib.request
import zipfile
from pathlib import Path

import pytest
from fhir.resources.R4B.bundle import Bundle

from bed_station.residents import erasure
from bed_station.store import erasures
from bed_station.store.database import Database, StoreError
from bed_station.store.nights import store_nights
from support.logins import BEDS, admit, post
from support.station import EVENING_S, TONIGHT, Site, second

FROZEN = Path(__file__).parents[2] / "release_1" / "files" / "station.sqlite"
NOTE = "=HYPERLINK(1) Quisling"


@pytest.fixture
def site(tmp_path):
    """Ida has bed a for two minutes, with an alert, a pause and a plan. Then Olle has it."""
    site = Site(tmp_path, BEDS)
    site.client = client = site.serve()
    site.ida, site.eva = admit(client, "Ida Zetterqvist", "a"), admit(client, "Eva", "b")
    post(client, f"residents/{site.ida}/plan", alerts={"heart_rate": {"high_per_minute": 117.25}})
    site.play(110, heart=60.0)
    site.play(10, "empty")
    site.alert = site.shown()["alerts"][0]["id"]
    site.now_s -= 0.5
    post(client, f"alerts/{site.alert}/acknowledge", note=NOTE, by="@Bo")
    post(client, "beds/a/pause", note=NOTE)
    post(client, "beds/a/resume")
    site.now_s += 0.5
    post(client, "beds/a/discharge")
    site.olle = admit(client, "Olle", "a")
    site.play(60, heart=90.0)
    site.ward.journal.flush()
    site.ward.keeper.work(save_all=True)
    yield site
    site.close()


def exported(site, resident, query=""):
    with urllib.request.urlopen(f"{site.url}api/residents/{resident}/export.zip?by=Bo{query}") as x:
        return zipfile.ZipFile(io.BytesIO(x.read()))


def rows(archive, name):
    return list(csv.DictReader(io.StringIO(archive.read(name).decode("utf-8-sig"))))


def erase(site, resident):
    return site.client.send("DELETE", f"/api/residents/{resident}", {"by": "Bo"})[:2]


def test_an_export_holds_one_residents_data_and_text_stays_text(site):
    archive = exported(site, site.ida)
    minutes = [(x["time"], x["heart_rate"]) for x in rows(archive, "minutes.csv")]
    assert minutes == [(f"{TONIGHT}T22:0{x}:00+00:00", "60.0") for x in (0, 1)]
    [night], [alert] = rows(archive, "nights.csv"), rows(archive, "alerts.csv")
    assert (night["night"], night["heart_rate_median"]) == (TONIGHT, "60.0")
    assert (alert["acknowledged_by"], alert["acknowledged_note"]) == ("'@Bo", f"'{NOTE}")
    assert [x["note"] for x in rows(archive, "pauses.csv")] == [f"'{NOTE}", ""]
    assert "Ida Zetterqvist" in archive.read(f"reports/{TONIGHT}.html").decode()
    assert json.loads(archive.read("resident.json"))["name"] == "Ida Zetterqvist"


def test_an_export_keeps_to_its_span(site):
    archive = exported(site, site.ida, f"&before_s={EVENING_S + 60}")
    assert (len(rows(archive, "minutes.csv")), rows(archive, "alerts.csv")) == (1, [])
    assert rows(exported(site, site.ida, f"&since_s={site.now_s}"), "nights.csv") == []
    path = f"/api/residents/{site.ida}/fhir?by=Bo&since_s=2&before_s=1"
    assert site.client.send("GET", path)[0] == 400


def test_a_fhir_library_accepts_the_observations(site, tmp_path):
    start_s = EVENING_S - 86400
    night = (x for s in range(0, 4 * 3600, 5) for x in second(start_s + s, heart=58.0))
    store_nights(tmp_path, "b", night, "UTC")
    post(site.client, "beds/b/assign", resident=site.eva)
    text = site.client.get(f"/api/residents/{site.eva}/fhir?by=Bo&before_s={EVENING_S - 3600}")
    patient, *observations = (x.resource for x in Bundle.model_validate_json(text).entry)
    assert patient.name[0].text == "Eva"
    assert {x.subject.reference for x in observations} == {f"urn:uuid:{patient.id}"}
    assert len({x.id for x in observations}) == len(observations)
    found = [
        (x.code.coding[0].code, x.valueQuantity.value, x.valueQuantity.code) for x in observations
    ]
    assert found == [
        *[("8867-4", 58, "/min")] * 4,
        *[("9279-1", 14, "/min")] * 4,
        ("93832-4", 240, "min"),
        ("93829-0", 0, "min"),
    ]


def test_an_erasure_leaves_no_trace_and_everyone_else_as_they_were(site, tmp_path):
    def others():
        paths = ("", "/nights", "/alerts")
        return [
            site.client.get(f"/api/residents/{x}{y}") for x in (site.olle, site.eva) for y in paths
        ]

    def traces():
        stored = b"".join(x.read_bytes() for x in tmp_path.rglob("*") if x.is_file())
        return [
            x for x in ("Zetterqvist", "Quisling", "117.25", site.alert) if x.encode() in stored
        ]

    before = others()
    assert len(traces()) == 4
    assert erase(site, site.olle)[0] == 409
    status, answer = erase(site, site.ida)
    assert status == 200
    assert [(x["bed"], x["part"], x["start_s"], x["end_s"]) for x in answer["pending"]] == [
        ("a", part, EVENING_S, EVENING_S + 120) for part in ("recordings", "alerts")
    ]
    assert (traces(), others()) == ([], before)
    site.close()
    site.restart()
    site.client = site.serve()
    assert (traces(), others()) == ([], before)
    assert site.client.get(f"/api/beds/a/nights/{TONIGHT}")["heart_rate"]["p5_per_minute"] == 90
    assert site.client.get("/api/alerts?bed=a")["alerts"] == []
    assert site.client.get("/api/audit")["entries"][0]["action"] == "erase"
    assert erase(site, site.ida)[0] == 404


def test_the_rest_of_a_privacy_pause_outlasts_the_erasure_of_whom_it_began_for(site):
    post(site.client, "beds/a/pause", note=NOTE, privacy=True)
    site.now_s += 10
    post(site.client, "beds/a/discharge")
    erase(site, site.olle)
    last = site.client.get("/api/beds/a/pauses")["pauses"][0]
    assert "Quisling" not in json.dumps([last, site.shown()])
    assert (last["paused"], last["privacy"]) == (site.shown()["paused"],) * 2


def test_erasing_assigned_history_removes_the_upgrades_backup_even_after_a_failure(
    tmp_path, monkeypatch
):
    shutil.copy(FROZEN, tmp_path)
    site = Site(tmp_path, BEDS)
    site.now_s += 30 * 86400
    site.client = site.serve()
    try:
        ida = post(site.client, "residents", name="Ida")["id"]
        post(site.client, "beds/a/assign", resident=ida)
        kept = site.client.get("/api/beds/b/nights")
        assert site.database.older_copies()

        def fail(_):
            raise StoreError("the disk is full")

        with monkeypatch.context() as patch:
            patch.setattr(Database, "older_copies", fail)
            assert erase(site, ida)[1]["pending"][-1]["error"] == "the disk is full"
        erasure.tidy(site.database)
        assert site.database.older_copies() == []
        assert [x.part for x in erasures.pending(site.database)] == ["recordings", "alerts"]
        assert site.client.get("/api/beds/a/nights")["nights"] == []
        assert site.client.get("/api/beds/b/nights") == kept
    finally:
        site.close()
