"""A dispatcher on a clock of the test's own, built from the text of a facility file."""

import json
import time
from contextlib import ExitStack, closing

import pytest

from bed_alerts.delivery.dispatcher import Dispatcher
from bed_alerts.delivery.message import Place
from bed_alerts.entry import Entry
from bed_bringup.facility.reader import parse_facility
from bed_common.results import Alert, Priority
from support.peers import Webhook


class Desk:
    place = Place("Room <12> & Zoë", "a", "Ada Lovelace")

    def __init__(self, folder, cleanup):
        self.folder, self._cleanup = folder, cleanup
        self.now_s, self.warnings = 1_800_000_000.0, []

    def peer(self, peer):
        return self._cleanup.enter_context(closing(peer))

    def start(self, *routes, **site):
        routes = [{"name": f"r{at}", "kind": "webhook"} | each for at, each in enumerate(routes)]
        text = json.dumps({"beds": [{"id": "bed_1", "devices": []}], "notify": routes, **site})
        self.dispatcher = Dispatcher(
            parse_facility(text, "site.yaml", self.folder).delivery,
            self.folder,
            warn=self.warnings.append,
            now_s=lambda: self.now_s,
        )
        return self.peer(self.dispatcher)

    def entry(self, alert_id, bed="bed_1", kind="bed_exit", entry=(), **fields):
        given = {"raised_s": 1_800_000_000.0, "priority": Priority.HIGH, "text": "Left the bed."}
        alert = Alert(time_s=self.now_s, alert_id=alert_id, kind=kind, **given | fields)
        return Entry(bed, kind, alert, **dict(entry))

    def tell(self, alert_id, place=None, **fields):
        self.dispatcher.update(self.entry(alert_id, **fields), place or self.place)

    def until(self, condition, step_s=0.0):
        """Tick, with `step_s` on the clock each time, until the condition holds."""
        deadline = time.monotonic() + 60
        while not (value := condition()):
            assert time.monotonic() < deadline, self.warnings
            self.now_s += step_s
            self.dispatcher.tick()
            time.sleep(0.01)
        return value

    def stored(self):
        files = [*self.folder.glob("delivery/*.json"), *self.folder.glob("delivery/*.jsonl")]
        return "".join(path.read_text() for path in files)

    def log(self):
        self.dispatcher.close()
        lines = (self.folder / "delivery" / "alerts-log.jsonl").read_text().splitlines()
        return [json.loads(line) for line in lines]


@pytest.fixture
def desk(tmp_path):
    with ExitStack() as cleanup:
        yield Desk(tmp_path, cleanup)


@pytest.fixture
def hook(desk):
    return desk.peer(Webhook())
