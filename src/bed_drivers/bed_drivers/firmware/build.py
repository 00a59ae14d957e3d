"""Compiles a sketch with Debian's Arduino core, and flashes it with avrdude."""

import secrets
import shutil
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

from bed_common.errors import InputError, refusing
from bed_drivers.devices.device import DeviceError
from bed_drivers.devices.port import Port

ARDUINO = Path("/usr/share/arduino/hardware/arduino/avr")
_SKETCHES = Path(__file__).parent
_HEADER = "smartbed_link.h"
# Only what the sketches use: Debian 12's compiler cannot build the core's String class.
_CORE_FILES = (
    *("main.cpp", "abi.cpp", "hooks.c", "Print.cpp", "HardwareSerial.cpp", "HardwareSerial0.cpp"),
    *("wiring.c", "wiring_analog.c", "wiring_digital.c"),
)


@dataclass(frozen=True)
class Target:
    chip: str
    variant: str
    library: str
    programmer: str


TARGETS = {
    "collector": Target("atmega2560", "mega", "SPI", "wiring"),
    "environment": Target("atmega328p", "standard", "Wire", "arduino"),
}


def can_build() -> bool:
    return shutil.which("avr-gcc") is not None and ARDUINO.is_dir()


def write_sketch(kind: str, folder: Path) -> Path:
    """Make `folder/<kind>/`, which the Arduino IDE can open. A sketch already there is kept."""
    sketch = folder / kind
    with refusing(f"{sketch} cannot be written:", OSError):
        sketch.mkdir(parents=True, exist_ok=True)
        for name in (f"{kind}.ino", _HEADER):
            if not (sketch / name).exists():
                shutil.copyfile(_SKETCHES / name, sketch / name)
    return sketch


def build(kind: str, sketch: Path) -> Path:
    """Compile the folder of `write_sketch` to `<kind>.elf` and `<kind>.hex`; return the latter."""
    if not can_build():
        remedy = "run `sudo apt install gcc-avr avr-libc arduino-core-avr`"
        raise InputError(f"there is no AVR compiler: {remedy}, or open {sketch} in the Arduino IDE")
    target = TARGETS[kind]
    core, library = ARDUINO / "cores/arduino", ARDUINO / "libraries" / target.library / "src"
    sources = [*(core / name for name in _CORE_FILES), *library.rglob("*.c*")]
    common = ["avr-gcc", f"-mmcu={target.chip}", "-Os", "-ffunction-sections", "-fdata-sections"]
    common += ["-DF_CPU=16000000L", "-DARDUINO=10819", "-DARDUINO_ARCH_AVR"]
    for folder in (core, library, ARDUINO / "variants" / target.variant):
        common += ["-I", str(folder)]
    cpp = ["-std=gnu++11", "-fno-exceptions", "-fno-threadsafe-statics"]
    elf, image = sketch.resolve() / f"{kind}.elf", sketch.resolve() / f"{kind}.hex"
    with tempfile.TemporaryDirectory() as scratch:
        for suffix, flags in ((".c", ["-std=gnu11"]), (".cpp", cpp)):
            files = [str(source) for source in sources if source.suffix == suffix]
            _run([*common, *flags, "-c", *files], scratch)
        own = [f"-DIDENTITY_SEED={secrets.randbits(32)}UL", "-x", "c++"]
        _run([*common, *cpp, *own, "-c", str(elf.with_suffix(".ino")), "-o", "sketch.o"], scratch)
        objects = sorted(map(str, Path(scratch).glob("*.o")))
        _run([*common, "-Wl,--gc-sections", *objects, "-lm", "-o", str(elf)], scratch)
        _run(["avr-objcopy", "-O", "ihex", "-R", ".eeprom", str(elf), str(image)], scratch)
    return image


def flash(kind: str, image: Path, port: str) -> None:
    """Write the image through the board's bootloader, unless a driver holds the port."""
    if shutil.which("avrdude") is None:
        raise InputError("there is no avrdude to flash with: run `sudo apt install avrdude`")
    target, lock = TARGETS[kind], Port(port, 115_200, follow_adapter=False)
    try:
        # Held throughout, so that no driver takes the bootloader's answers.
        lock.open()
        board = ["-p", target.chip, "-c", target.programmer, "-P", str(Path(port).absolute())]
        _run(
            ["avrdude", *board, "-b", "115200", "-D", "-U", f"flash:w:{image.name}:i"], image.parent
        )
    except DeviceError as error:
        raise InputError(str(error)) from None
    finally:
        lock.close()


def _run(command: list[str], folder: Path | str) -> None:
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    if done.returncode:
        lines = done.stderr.strip().splitlines() or [f"status {done.returncode}"]
        cause = next((line for line in lines if "error" in line.lower()), lines[0])
        raise InputError(f"{command[0]} failed: {cause.strip()}")
