"""One result from one sensor's array, by the stages that run at a bedside."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bed_common.errors import InputError
from bed_common.mats import PROFILES
from bed_common.results import BreathingRate, HeartRate, Posture, Rate
from bed_common.samples import Block, Pressure, Times
from bed_common.topics import Sample
from bed_processing.pipeline import run_stages
from bed_processing.stages import STAGES, stage_builder
from bed_recording import signals
from bed_recording.options import RATE_RANGE_HZ
from bed_station.night.tables import Tables
from smartbed import checks
from smartbed.results import Postures, Rates, SleepStages
from smartbed.signals import Signal

# A ballistocardiogram's waves reach 10 Hz; a breath needs a few samples.
LEAST_RATES_HZ = {"heart": 20.0, "breathing": 1.0}
# A frame without a time is shown to the stages for this long, and their last answer counts.
_HELD_S = 2


@checks.with_keywords_in_errors
def heart_rate(
    signal: ArrayLike | Signal,
    rate_hz: float | None = None,
    sensor: str = "strip",
    *,
    method: str = "auto",
) -> Rates:
    """Return the heart rate in a ballistocardiogram.

    Args:
        signal: Samples, or samples × channels, with NaN in gaps. A `Signal` from `read` or
            `simulate` brings its own times and sensor.
        rate_hz: Samples a second; at least 20.
        sensor: "strip" for any force-like sensor, in any unit. "accelerometer" for x, y and z of
            each sensor, in m/s², g or mg.
        method: "auto", or a paper's: "laurino" or "haghi".

    >>> import numpy as np, smartbed
    >>> strips = smartbed.simulate(minutes=2, script="steady", sensors=["strip"]).signals["strip"]
    >>> rates = smartbed.heart_rate(strips.values, strips.rate_hz)
    >>> print(round(np.nanmedian(rates.per_minute), -1))
    60.0
    """
    blocks = _blocks("heart", signal, rate_hz, checks.one_of("sensor", sensor, _OF_THE_HEART), {})
    return _rates(HeartRate, _results("heart", {"method": method}, blocks), signal)


@checks.with_keywords_in_errors
def breathing_rate(
    signal: ArrayLike | Signal,
    rate_hz: float | None = None,
    sensor: str | None = None,
    *,
    method: str = "auto",
    size_m: tuple[float, float] | None = None,
) -> Rates:
    """Return the breathing rate.

    Args:
        signal: Samples, samples × channels, or a mat's frames × rows × columns, with NaN in gaps.
            A `Signal` from `read` or `simulate` brings its own times and sensor.
        rate_hz: Samples or frames a second; at least 1.
        sensor: "strip", "accelerometer", "mat", or "breathing" for the waveform of a belt or the
            like, which is never taken for an empty bed. By default one channel is a waveform,
            several are strips, and frames are a mat's.
        method: "auto", or a paper's: "carbonaro", "laurino", "sarteschi", "chang" or "haghi".
        size_m: A mat's length and width, unless it has the shape of a known profile.

    >>> import numpy as np, smartbed
    >>> strips = smartbed.simulate(minutes=2, script="steady", sensors=["strip"]).signals["strip"]
    >>> rates = smartbed.breathing_rate(strips.values, strips.rate_hz)
    >>> print(round(np.nanmedian(rates.per_minute) / 5) * 5)
    15
    """
    if sensor is None and not isinstance(signal, Signal):
        signal = checks.numbers("signal", signal)
        sensor = "mat" if signal.ndim == 3 else "breathing" if signal[0].size == 1 else "strip"
    kind = checks.one_of("sensor", sensor or "strip", (*_OF_THE_HEART, "mat", "breathing"))
    blocks = _blocks("breathing", signal, rate_hz, kind, {"size_m": size_m})
    return _rates(BreathingRate, _results("breathing", {"method": method}, blocks), signal)


@checks.with_keywords_in_errors
def posture(
    frames: ArrayLike | Signal,
    rate_hz: float | None = None,
    *,
    size_m: tuple[float, float] | None = None,
    method: str = "auto",
    model: checks.AnyPath = "default",
) -> Postures:
    """Return the posture on a pressure mat.

    Args:
        frames: One frame, or frames × rows × columns, in any unit. Row 0 is at the head, and
            column 0 on the left as seen from the foot. Or a mat's `Signal`.
        rate_hz: Frames a second, which gives a row a second. Without it each frame is judged
            alone, and `time_s` numbers the frames.
        size_m: The mat's length and width, unless it has the shape of a known profile.
        method: "auto", or one of Carbonaro's: "ann", "knn", "svm", "adaboost" or "naive_bayes".
        model: "default" (for non-commercial use), "permissive", or a model file.

    >>> import smartbed
    >>> mat = smartbed.simulate(minutes=0.2, script="steady", sensors=["mat"]).signals["mat"]
    >>> print(smartbed.posture(mat.values[-1], size_m=(1.25, 0.75)).posture)
    ['supine']
    """
    settings, names = {"method": method, "model": str(model)}, ("time_s", "posture", "quality")
    if isinstance(frames, Signal) or rate_hz is not None:
        blocks = _blocks("posture", frames, rate_hz, "mat", {"size_m": size_m})
        found, zero_s = _postures(settings, blocks), _origin_s(frames)
        rows = [(it.time_s - zero_s, it.posture.label, it.quality) for it in found]
        return Postures.from_rows(names, rows)
    values, rows = checks.numbers("frames", frames), []
    for number, frame in enumerate(values[None] if values.ndim < 3 else values):
        held = _blocks("posture", [frame] * _HELD_S, 1.0, "mat", {"size_m": size_m})
        last = (_postures(settings, held) or [Posture(time_s=0)])[-1]
        rows.append((number, last.posture.label, last.quality))
    return Postures.from_rows(names, rows)


@checks.with_keywords_in_errors
def sleep_stages(
    heart_rate: ArrayLike | Rates | None = None,
    time_s: ArrayLike | None = None,
    *,
    rate_hz: float | None = None,
    beat_times_s: ArrayLike | None = None,
    method: str = "auto",
    model: checks.AnyPath = "",
) -> SleepStages:
    """Return a hypnogram from a night's heart rate or beats. `analyze` also uses a bed's movement.

    Args:
        heart_rate: Beats a minute, with NaN where unknown, or what `heart_rate` returned.
        time_s: The time of each rate, in seconds, at any spacing.
        rate_hz: In place of `time_s`: rates a second, such as 1 / 30.
        beat_times_s: In place of all those: the time of each beat, which stages better.
        method: "auto" or "laurino".
        model: A file from `smartbed train sleep`; by default the shipped model.

    >>> import smartbed
    >>> truth = smartbed.simulate(hours=1, sensors=[]).truth
    >>> stages = smartbed.sleep_stages(truth.heart_rate, truth.time_s)
    >>> "nrem" in stages.stage
    True
    """
    if (heart_rate is None) == (beat_times_s is None):
        raise InputError("give either heart_rate or beat_times_s")
    if isinstance(heart_rate, Rates):
        time_s, heart_rate = heart_rate.time_s, heart_rate.per_minute
    if heart_rate is None:
        times_s = checks.times("beat_times_s", np.asarray(beat_times_s))
        if len(times_s) > 1 and not 0.2 < np.median(np.diff(times_s)) < 4:
            raise InputError("beat_times_s must be in seconds, and these are no heart's")
        blocks = _cut("beats", times_s, np.empty((len(times_s), 0)), 1.0, {})
    else:
        rates = checks.numbers("heart_rate", heart_rate)
        if (time_s is None) == (rate_hz is None):
            raise InputError("give either time_s or rate_hz with heart_rate")
        times_s = _even(len(rates), rate_hz) if time_s is None else checks.times("time_s", time_s)
        if rates.shape != times_s.shape:
            raise InputError(f"heart_rate has the shape {rates.shape}, and needs one for each time")
        blocks = _cut("heart-rate", times_s, rates[:, None], len(rates) / (np.ptp(times_s) + 1), {})
    with TemporaryDirectory() as folder:
        tables = Tables(Path(folder), [signals.BLOCK_TYPES["heart-rate"]], 0.0)
        for result in _results("sleep", {"method": method, "model": str(model)}, blocks):
            tables.add_all([result])
        tables.finish()
        return SleepStages.from_csv(Path(folder, "sleep_stages.csv"))


_OF_THE_HEART = ("strip", "accelerometer")


def _blocks(
    stage: str, signal: ArrayLike | Signal, rate_hz: float | None, kind: str, mat: Mapping[str, Any]
) -> list[Block]:
    if isinstance(signal, Signal):
        has_frames = isinstance(signal.block, Pressure)
        if stage != "breathing" and has_frames != (stage == "posture"):
            raise InputError(f"this signal cannot give the {stage}; it is {signal!r}")
        return [signal.block]
    values = checks.numbers("frames" if kind == "mat" else "signal", signal)
    rate_hz = checks.positive("rate_hz", rate_hz)
    if rate_hz < (least_hz := LEAST_RATES_HZ.get(stage, 0.0)):
        raise InputError(f"rate_hz must be at least {least_hz:g} for the {stage}, not {rate_hz:g}")
    if kind == "mat":
        if values.ndim != 3:
            raise InputError(f"a mat's frames need rows and columns; these have {values.shape}")
        mat = _mat(values.shape[1:], mat["size_m"])
    else:
        _check_channels(values, kind)
    return _cut(kind, _even(len(values), rate_hz), values.reshape(len(values), -1), rate_hz, mat)


def _check_channels(values: Times, kind: str) -> None:
    channels = values[0].size
    if channels > signals.MAX_CHANNELS or values.ndim > 2 + (kind == "accelerometer"):
        raise InputError(
            f"signal has the shape {values.shape}, and must be samples × channels, with at most "
            f"{signals.MAX_CHANNELS} channels; transpose it if time runs along its rows"
        )
    if kind == "breathing" and channels > 1:
        raise InputError(f"a breathing waveform has one channel, and signal has {channels}")
    if kind == "accelerometer" and channels % 3:
        raise InputError(f"accelerometers need x, y and z each, and signal has {channels} channels")


def _mat(shape: tuple[int, ...], size_m: object) -> dict[str, Any]:
    known = [mat for mat in PROFILES.values() if (mat.rows, mat.columns) == shape]
    if size_m is None and not known:
        raise InputError(f"give size_m, the length and width of this mat of {shape} cells")
    return {"mat": known[0].profile} if size_m is None else {"shape": shape, "size_m": size_m}


def _even(count: int, rate_hz: float | None) -> Times:
    return np.arange(count) / checks.positive("rate_hz", rate_hz, RATE_RANGE_HZ[1])


def _cut(
    kind: str, times_s: Times, values: Times, rate_hz: float, mat: Mapping[str, Any]
) -> list[Block]:
    """Make blocks as a table's reader does, so that arrays and files give the same results."""
    signal = signals.Signal(Path("signal"), kind, [""] * values.shape[1], checks.input_options(mat))
    return list(signal.blocks([(times_s, values.astype(np.float32))], float(rate_hz), []))


def _results(stage: str, chosen: Mapping[str, str], blocks: Sequence[Block]) -> list[Sample]:
    # Presence reads both rates, so each rate needs the other to come out as in `analyze`.
    needed = ("care", stage) if stage == "posture" else (stage, *STAGES["sleep"])
    return run_stages(stage_builder(checks.methods({stage: chosen}), only=needed), blocks)


def _postures(settings: Mapping[str, str], blocks: Sequence[Block]) -> list[Posture]:
    return [it for it in _results("posture", settings, blocks) if isinstance(it, Posture)]


def _rates(kind: type[Rate], results: Sequence[Sample], signal: object) -> Rates:
    zero_s = _origin_s(signal)
    return Rates.from_rows(
        ("time_s", "per_minute", "quality", "reason"),
        [
            (it.time_s - zero_s, it.per_minute, it.quality, it.reason.label if it.reason else "")
            for it in results
            if isinstance(it, kind)
        ],
    )


def _origin_s(signal: object) -> float:
    return signal.origin_s if isinstance(signal, Signal) else 0.0
