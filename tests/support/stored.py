"""What the product makes of stored files, as plain data, so that a release's can be frozen."""

import dataclasses
import json
import zlib

import numpy as np
from bed_processing.sleep.evaluation import replay

from bed_bringup.cli import main
from bed_bringup.facility import load_facility
from bed_common import topics
from bed_common.mats import PROFILES
from bed_drivers.protocol.frames import FrameDecoder
from bed_drivers.protocol.payloads import LAYOUT_BYTES, read_layout
from bed_processing.posture.model import load_model as load_posture_model
from bed_processing.posture.settings import PAPER_METHODS
from bed_processing.sleep.epochs import load_epochs
from bed_processing.sleep.model_file import load_model as load_sleep_model
from bed_recording.bags.beds import read_samples
from bed_recording.bags.reader import Bag


def plain(value):
    """Return JSON's form of a value; an array becomes its shape and a checksum."""
    if dataclasses.is_dataclass(value):
        return {it.name: plain(getattr(value, it.name)) for it in dataclasses.fields(value)}
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, np.ndarray):
        return f"{value.shape} {zlib.crc32(np.nan_to_num(value.astype(float), nan=-1).round(4))}"
    return None if value != value else json.loads(json.dumps(value, default=str))


def bag(folder):
    """Return the count, the first and the last sample of each topic."""
    opened = Bag(folder / "bag")
    found = {it.name: list(read_samples(opened, "bed_1", [it])) for it in topics.ALL}
    return {
        name: [len(samples), plain(samples[0]), plain(samples[-1])]
        for name, samples in found.items()
        if samples
    }


def facility(folder):
    found = plain(load_facility(folder / "facility.yaml"))
    return json.loads(json.dumps(found).replace(str(folder), "."))


def posture_model(folder):
    model = load_posture_model(str(folder / "posture.npz"))
    frames = np.load(folder / "posture_frames.npy")
    return {
        method: [model.classify(frame, PROFILES["pisa"], method)[0].label for frame in frames]
        for method in ("auto", *PAPER_METHODS)
    }


def sleep_models(folder):
    night = load_epochs(folder / "epochs.npz")
    staged = {
        method: replay(load_sleep_model(method, str(folder / f"sleep_{method}.npz")), night)
        for method in ("auto", "laurino")
    }
    return {
        method: ["".join(map(str, stages)) for stages in (it.scored, it.whole_night, it.live)]
        for method, it in staged.items()
    }


def serial_frames(folder):
    found = []
    for frame in FrameDecoder().feed((folder / "serial.bin").read_bytes()):
        layout = read_layout(frame.content, frame.payload[:LAYOUT_BYTES])
        values = layout.unpack(frame.payload[LAYOUT_BYTES:])
        found.append([*frame[:-1], layout.period_s, plain(values)])
    return found


def tables(folder, out):
    """Return the columns of each table of `analyze`, and the fields of its summary."""
    assert main(["analyze", str(folder / "bag"), "--out", str(out), "--timezone", "UTC"]) == 0
    (summary,) = out.rglob("summary.json")
    columns = {
        path.name: {
            str(place): name for place, name in enumerate(path.read_text().split()[0].split(","))
        }
        for path in summary.parent.glob("*.csv")
    }
    return plain(columns) | {summary.name: shape(json.loads(summary.read_text()))}


def shape(document):
    """Return a JSON document's fields without their values; a list's are those of its first."""
    if isinstance(document, dict):
        return {key: shape(value) for key, value in document.items()}
    return [shape(item) for item in document[:1]] if isinstance(document, list) else None
