"""Turns columns of numbers, from a table or an EDF file, into the blocks of one `--signal`."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from bed_common.errors import InputError
from bed_common.mats import Mat, mat_profile
from bed_common.samples import (
    Accelerometers,
    Block,
    GivenBeats,
    GivenBreathing,
    GivenHeartRate,
    Pressure,
    Strips,
    Times,
    Values,
)
from bed_recording.labels import find_axes
from bed_recording.options import InputOptions
from bed_recording.text import listed, shown, words_of

BLOCK_TYPES: dict[str, type[Block]] = {
    "mat": Pressure,
    "accelerometer": Accelerometers,
    "strip": Strips,
    "breathing": GivenBreathing,
    "heart-rate": GivenHeartRate,
    "beats": GivenBeats,
}
MAX_CHANNELS = 96
BLOCK_S = 30.0
# Monitors write 0, 255 or 511 while they have no reading.
HEART_RATE_RANGE = (15.0, 250.0)
_IN_METRES_PER_S2 = {"g": 9.80665, "mg": 0.00980665, "mm": 0.001}
# Gravity is measured on this many samples, and taken for 1 g or 1000 mg within this share.
_RESTING_SAMPLES = 200
_GRAVITY_TOLERANCE = 0.1
# Some mats send a frame or two of rubbish as they start, far heavier than any that follows.
_START_FRAMES = 3
_RUBBISH_FACTOR = 5.0
# No heart beats more often than this, and a wave of 36 beats a minute turns so often.
_MOST_CHANGES_HZ = 4.2
_MOST_TURNS_HZ = 1.2
_FEWEST_WAVE_SAMPLES = 50


def chosen_signal(options: InputOptions) -> str | None:
    return options.signal or ("mat" if options.mat or options.shape else None)


def mat_of(path: Path, options: InputOptions) -> Mat:
    """Return the mat as it lies on the bed, so after any turning."""
    if options.mat:
        mat = mat_profile(options.mat)
        length_m, width_m = options.size_m or (mat.length_m, mat.width_m)
        return replace(mat, length_m=length_m, width_m=width_m)
    if not (options.shape and options.size_m):
        raise InputError(
            f"{path}: a mat needs --mat PROFILE, or --shape ROWSxCOLUMNS with --size LENGTHxWIDTH"
        )
    return Mat("", *options.shape, *options.size_m, rate_hz=np.nan)


class Signal:
    """The columns `names`, checked against what a signal of that kind needs."""

    def __init__(self, path: Path, kind: str, names: Sequence[str], options: InputOptions) -> None:
        self.kind, self._options = kind, options
        self._mat = mat_of(path, options) if kind == "mat" else None
        self._order, self._scales = np.arange(len(names)), np.ones(len(names), dtype=np.float32)
        count, need = len(names), ""
        if self._mat:
            if count != self._mat.cells:
                need = f"{self._mat.cells} for a mat of {self._mat.rows}x{self._mat.columns}"
        elif kind == "accelerometer" and (count % 3 or not count):
            need = "x, y and z of each sensor"
        elif kind in ("breathing", "heart-rate") and count != 1:
            need = "one"
        elif kind != "beats" and not 0 < count <= MAX_CHANNELS:
            need = f"from 1 to {MAX_CHANNELS}"
        if need:
            which = f" ({listed(names)})" if 0 < count <= 12 and any(names) else ""
            raise InputError(
                f"{path}: it has {count} columns of values{which}, and --signal {kind} needs "
                f"{need}; choose them with --columns"
            )
        if kind == "accelerometer":
            if len(axes := find_axes(names)) == count:
                self._order = np.array(axes)
            self._scales[:] = [_acceleration_scale(name) for name in names]

    def blocks(
        self, pieces: Iterable[tuple[Times, Values]], rate_hz: float, notes: list[str]
    ) -> Iterator[Block]:
        """Yield blocks of at most `BLOCK_S`. A row without any value is a gap."""
        for number, (times_s, values) in enumerate(pieces):
            if self.kind == "accelerometer" and number == 0 and (self._scales == 1).all():
                self._scale_by_gravity(values, notes)
            block = self._block(times_s, values, rate_hz)
            if self._mat and number == 0 and (rubbish := _rubbish_frames(block.values)):
                note(notes, f"The first {rubbish} frames are corrupt and were left out.")
                block = block.cut(rubbish)
            yield from block.pieces(BLOCK_S)

    def _scale_by_gravity(self, values: Values, notes: list[str]) -> None:
        """Notice accelerations that were saved in g or mg without saying so."""
        whole = values[~np.isnan(values).any(axis=1)][:_RESTING_SAMPLES, self._order]
        if not len(whole):
            return
        sizes = np.median(np.linalg.norm(whole.astype(float).reshape(len(whole), -1, 3), axis=2), 0)
        for unit, gravity in (("g", 1.0), ("mg", 1000.0)):
            if (np.abs(sizes / gravity - 1) < _GRAVITY_TOLERANCE).all():
                self._scales[:] = _IN_METRES_PER_S2[unit]
                note(notes, f"Gravity reads {gravity:g}, so the accelerations were read as {unit}.")

    def _block(self, times_s: Times, values: Values, rate_hz: float) -> Block:
        if self.kind == "beats":
            return GivenBeats(times_s, np.ones(len(times_s), dtype=np.float32), rate_hz)
        known = ~np.isnan(values).all(axis=1)
        if self.kind == "heart-rate":
            known &= (values[:, 0] >= HEART_RATE_RANGE[0]) & (values[:, 0] <= HEART_RATE_RANGE[1])
        if not known.all():
            times_s, values = times_s[known], values[known]
        if self._mat:
            mat = replace(self._mat, rate_hz=rate_hz)
            return Pressure(times_s, self._frames(values, mat), rate_hz, mat=mat)
        if self.kind == "accelerometer":
            values = np.ascontiguousarray((values * self._scales)[:, self._order])
            return Accelerometers(times_s, values.reshape(-1, len(self._order) // 3, 3), rate_hz)
        if self.kind == "strip":
            return Strips(times_s, values, rate_hz)
        return BLOCK_TYPES[self.kind](times_s, values[:, 0], rate_hz)

    def _frames(self, values: Values, mat: Mat) -> Values:
        quarters = self._options.rotate // 90
        stored = (mat.columns, mat.rows) if quarters % 2 else (mat.rows, mat.columns)
        frames = np.rot90(values.reshape(-1, *stored), -quarters, axes=(1, 2))
        return np.ascontiguousarray(frames[:, :, ::-1] if self._options.mirror else frames)


def refuse_waveform_as_rates(path: Path, name: str, times_s: Times, values: Values | Times) -> None:
    """A rate may be repeated or interpolated many times a second, but turns only with a beat."""
    known = ~np.isnan(values)
    times_s, steps = times_s[known], np.diff(values[known])
    if len(steps) < _FEWEST_WAVE_SAMPLES:
        return
    seconds = float(np.minimum(np.diff(times_s), 1.0).sum())
    changes = np.sign(steps[steps != 0])
    turns = np.count_nonzero(np.diff(changes))
    if len(changes) > _MOST_CHANGES_HZ * seconds and turns > _MOST_TURNS_HZ * seconds > 0:
        raise InputError(
            f"{path}: {shown(name or 'its column')} is a waveform of {len(steps) / seconds:.0f} "
            "values a second, and no heart rate; give --signal strip for a pulse wave or a bed "
            "sensor, or --signal beats for an ECG"
        )


def note(notes: list[str], sentence: str) -> None:
    """Add a sentence once, however often a file is read."""
    if sentence not in notes:
        notes.append(sentence)


def _rubbish_frames(frames: Values) -> int:
    totals = np.nansum(np.abs(frames[: 4 * _START_FRAMES]), axis=(1, 2))
    if len(totals) < 2 * _START_FRAMES or not totals[_START_FRAMES:].min():
        return 0
    heavy = totals[:_START_FRAMES] > _RUBBISH_FACTOR * totals[_START_FRAMES:].max()
    return int(np.flatnonzero(heavy)[-1]) + 1 if heavy.any() else 0


def _acceleration_scale(name: str) -> float:
    units = [word for word in words_of(name)[1:] if word in _IN_METRES_PER_S2]
    return _IN_METRES_PER_S2[units[-1]] if units else 1.0
