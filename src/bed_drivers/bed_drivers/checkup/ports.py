"""Lists serial ports, and tells by listening which device is on one. Nothing is ever sent."""

import termios
import time
from collections import Counter
from dataclasses import replace

import serial
from serial.tools import list_ports

from bed_common.mats import PROFILES
from bed_drivers.devices.board import KIND_OF_CONTENT
from bed_drivers.devices.device import POLL_S, DeviceError, State
from bed_drivers.devices.port import MAX_READ_BYTES, links_to, open_error
from bed_drivers.devices.serial_device import START_S
from bed_drivers.protocol.frames import Frame, FrameDecoder, device_id
from bed_drivers.protocol.payloads import LAYOUT_BYTES, Content, read_layout
from bed_drivers.protocol.text import TextDecoder
from bed_drivers.settings import (
    BOARD_BAUD,
    CollectorSettings,
    DeviceSettings,
    EnvironmentSettings,
    MatSettings,
    StripsSettings,
    TextMatSettings,
)

# The shipped firmware's speed first, then the usual ones of sketches.
BAUDS = (BOARD_BAUD, 115_200, 9600, 57_600, 230_400, 250_000, 460_800, 921_600, 1_000_000)
# Long enough for two lines of a sketch that prints one a second.
LISTEN_S = 2.5
# A board has shown all its signals after this many frames.
ENOUGH_FRAMES = 8


def usb_ports() -> dict[str, str]:
    """Return the description of each USB serial port, by its most lasting name."""
    found = {}
    for port in sorted(list_ports.comports(), key=lambda port: port.device):
        if port.vid is not None:
            # Adapters without a serial number all have the same name by id.
            links = links_to(port.device, "by-id" if port.serial_number else "by-path")
            found[links[0] if links else port.device] = port.description
    return found


def identify(path: str, start_s: float = START_S) -> tuple[str, DeviceSettings]:
    """Return the kind and the settings of the device on a port, or raise `DeviceError`."""
    try:
        # pyserial takes the lock before it sets or flushes anything, so a driver is not disturbed.
        with serial.Serial(path, BOARD_BAUD, exclusive=True, timeout=0) as link:
            for baud in BAUDS:
                link.baudrate = baud
                found, heard = _listen(link, start_s if baud == BOARD_BAUD else LISTEN_S)
                if found:
                    return found[0], replace(found[1], port=path, baud=baud)
                if not heard and baud == BOARD_BAUD:
                    raise DeviceError(State.SILENT, f"{path} is silent: flash the firmware")
    except (OSError, ValueError, termios.error) as error:
        raise open_error(path, error, "dialout") from None
    text = "sends neither frames nor lines of numbers at any usual speed: flash the firmware"
    raise DeviceError(State.UNREADABLE, f"{path} {text}")


def _listen(link: serial.Serial, for_s: float) -> tuple[tuple[str, DeviceSettings] | None, bool]:
    decoder, text = FrameDecoder(), TextDecoder(0)
    frames: list[Frame] = []
    counts: Counter[int] = Counter()
    heard, until_s = False, time.monotonic() + for_s
    while time.monotonic() < until_s and len(frames) < ENOUGH_FRAMES:
        time.sleep(POLL_S)
        data = link.read(MAX_READ_BYTES)
        heard |= bool(data)
        frames += [frame for frame in decoder.feed(data) if frame.content in KIND_OF_CONTENT]
        text.last_count = 0
        text.feed(data)
        counts[text.last_count] += 1
        if not frames and text.last_count > 1 and counts[text.last_count] > 1:
            return ("text_mat", _fitted(TextMatSettings(), 1, text.last_count)), True
    if version := decoder.foreign_version:
        cause = f"speaks protocol version {version}: update smartbed or the firmware"
        raise DeviceError(State.UNREADABLE, f"{link.port} {cause}")
    return (_board(frames) if frames else None), heard


def _board(frames: list[Frame]) -> tuple[str, DeviceSettings]:
    kind, identity = KIND_OF_CONTENT[frames[-1].content], device_id(frames[-1].identity)
    if kind != "collector":
        return kind, StripsSettings() if kind == "strips" else EnvironmentSettings(
            device_id=identity
        )
    layouts = {
        frame.content: read_layout(frame.content, frame.payload[:LAYOUT_BYTES]) for frame in frames
    }
    mat, axes = layouts.get(Content.MAT), layouts.get(Content.ACCELERATION)
    sensors = axes.shape[0] if axes else 0 if mat else CollectorSettings.accelerometers
    settings = CollectorSettings(mat="none", device_id=identity, accelerometers=sensors)
    return kind, _fitted(settings, *mat.shape) if mat else settings


def _fitted(settings: MatSettings, rows: int, columns: int) -> MatSettings:
    """Name the profile of that shape. A line of text has one row, and only its length to go by."""
    for mat in PROFILES.values():
        if (rows, columns) in ((mat.rows, mat.columns), (1, mat.cells)):
            return replace(settings, mat=mat.profile)
    # The size is a stand-in that lets the driver run.
    size = {"length_m": 1.0, "width_m": 1.0, "rate_hz": 10.0}
    return replace(settings, mat="custom", rows=rows, columns=columns, **size)  # type: ignore[arg-type]
