"""Checks of the machine that the devices plug into."""

import ctypes
import grp
import os
import shutil
import sys
import time
from pathlib import Path

from bed_common.health import Health, Level

# Below the first, tonight's recordings may not fit. Below the second, the next weeks' may not.
MIN_FREE_GB, LOW_FREE_GB = 1.0, 10.0
# 1 January 2025. A host without a clock battery starts before it.
EARLIEST_S = 1_735_689_600
# What adjtimex(2) returns while no time service steers the clock.
_TIME_ERROR = 5


def check_permissions() -> Health:
    try:
        dialout = grp.getgrnam("dialout").gr_gid
    except KeyError:
        return Health(Level.OK, "this system has no group dialout; each port is checked by itself")
    if os.geteuid() == 0 or dialout in (os.getegid(), *os.getgroups()):
        return Health(Level.OK, "this user may open serial ports")
    remedy = "run `sudo usermod -aG dialout $USER` and log in again"
    return Health(Level.WARN, f"this user is not in the group dialout: {remedy}")


def check_disk(folder: Path) -> Health:
    folder = folder.absolute()
    nearest = next(path for path in (folder, *folder.parents) if os.path.exists(path))
    if not (nearest.is_dir() and os.access(nearest, os.W_OK | os.X_OK)):
        return Health(Level.ERROR, f"{folder} cannot be written: change its owner, or `data_dir`")
    free_gb = shutil.disk_usage(nearest).free / 1e9
    text = f"{free_gb:.1f} GB free for {folder}"
    if free_gb >= LOW_FREE_GB:
        return Health(Level.OK, text)
    return Health(Level.WARN if free_gb >= MIN_FREE_GB else Level.ERROR, f"{text}: make room")


def check_clock() -> Health:
    now, remedy = time.strftime("%Y-%m-%d %H:%M %Z"), "run `sudo timedatectl set-ntp true`"
    if time.time() < EARLIEST_S:
        return Health(Level.ERROR, f"it cannot be {now}: {remedy}")
    if not _synchronised():
        return Health(Level.WARN, f"{now}, not known to be synchronised: {remedy}")
    return Health(Level.OK, f"{now}, synchronised")


def wait_for_clock(until_uptime_s: float) -> None:
    """Wait for a time service. systemd's own wait has no end, which would leave beds unwatched."""
    while not _synchronised() and time.clock_gettime(time.CLOCK_BOOTTIME) < until_uptime_s:
        time.sleep(0.5)


def _synchronised() -> bool:
    # A struct timex of zeros asks for the state and changes nothing.
    timex = ctypes.create_string_buffer(512)
    return sys.platform == "linux" and 0 <= ctypes.CDLL(None).adjtimex(timex) < _TIME_ERROR
