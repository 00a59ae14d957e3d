"""Samples to messages and back, for rclpy's message classes and a bag library's alike."""

import math
from collections.abc import Callable
from dataclasses import fields
from functools import cache, lru_cache
from typing import Any, get_type_hints

import numpy as np

from bed_common import samples
from bed_common.mats import Mat
from bed_common.results import ConfidenceMap, Labelled, MeanPressure, Result
from bed_common.topics import BY_SAMPLE, Sample

# Builds a message from its type's name and its fields. Arrays come as flat NumPy arrays.
Maker = Callable[[str, dict[str, Any]], Any]

_NO_FAULTS = np.empty(0, np.uint8)
_ENVIRONMENT_FIELDS = ("temperature_c", "relative_humidity", "illuminance_lx")
_ARRAY_TYPES = {
    "offsets_s": np.float64,
    "intervals_s": np.float64,
    "stages": np.uint8,
    "depths": np.uint8,
    "qualities": np.float32,
    "values": np.float32,
}


def stamp_fields(time_s: float) -> dict[str, int]:
    """Return the fields of a builtin_interfaces/Time."""
    whole = math.floor(time_s)
    carry, nanosec = divmod(round((time_s - whole) * 1e9), 1_000_000_000)
    return {"sec": whole + carry, "nanosec": nanosec}


def stamp_seconds(stamp: Any) -> float:
    """Return a builtin_interfaces/Time in seconds."""
    return float(stamp.sec + stamp.nanosec / 1e9)


def message_fields(sample: Sample) -> list[tuple[float, dict[str, Any]]]:
    """Return the stamp and fields of each message: one per frame, room reading or even run."""
    return [_result_fields(sample)] if isinstance(sample, Result) else _block_fields(sample)


def to_messages(sample: Sample, bed: str, make: Maker) -> list[Any]:
    """Return the messages that carry a sample."""
    type_name = BY_SAMPLE[type(sample)].type_name
    messages = []
    for time_s, body in message_fields(sample):
        stamp = make("builtin_interfaces/msg/Time", stamp_fields(time_s))
        body["header"] = make("std_msgs/msg/Header", {"stamp": stamp, "frame_id": bed})
        body["simulated"] = bool(sample.simulated)
        messages.append(make(type_name, body))
    return messages


def from_message(kind: type[Sample], message: Any) -> Any:
    """Return the sample of type `kind` in a message; ValueError if its sizes do not agree."""
    return from_fields(kind, stamp_seconds(message.header.stamp), message)


def from_fields(kind: type[Sample], time_s: float, message: Any) -> Any:
    """Do as `from_message`, for a message whose header has been read."""
    if issubclass(kind, Result):
        body = _cast_fields(kind, message)
        if kind in (ConfidenceMap, MeanPressure):
            body["values"] = body["values"].reshape(message.rows, message.columns)
        return kind(time_s=time_s, **body)
    if kind is samples.Pressure:
        return _pressure(time_s, message)
    if kind is samples.Environment:
        row = np.array([[getattr(message, name) for name in _ENVIRONMENT_FIELDS]], np.float32)
        return kind(np.array([time_s]), row, 1.0, message.device_id, message.simulated)
    return _even_block(kind, time_s, message)


@cache
def _casts(kind: type) -> dict[str, Callable[[Any], Any]]:
    """Return what turns each field's value into the type that the result declares."""
    hints = get_type_hints(kind)
    return {
        field.name: _array_cast(field.name) if field.name in _ARRAY_TYPES else hints[field.name]
        for field in fields(kind)
        if field.name != "time_s"
    }


def _cast_fields(kind: type, source: object) -> dict[str, Any]:
    return {name: cast(getattr(source, name)) for name, cast in _casts(kind).items()}


def _array_cast(name: str) -> Callable[[Any], Any]:
    return lambda values: np.asarray(values, _ARRAY_TYPES[name])


def _result_fields(result: Result) -> tuple[float, dict[str, Any]]:
    body = {
        name: int(value) if isinstance(value, Labelled) else value
        for name, value in _cast_fields(type(result), result).items()
    }
    if isinstance(result, ConfidenceMap | MeanPressure):
        body["rows"], body["columns"] = result.values.shape
        body["values"] = _flat(result.values)
    return result.time_s, body


def _flat(values: samples.Values) -> samples.Values:
    return np.ascontiguousarray(values, np.float32).ravel()


def _block_fields(block: samples.Block) -> list[tuple[float, dict[str, Any]]]:
    if isinstance(block, samples.Pressure):
        mat = block.mat
        shared = {
            "device_id": block.device_id,
            "profile": mat.profile,
            "rows": mat.rows,
            "columns": mat.columns,
            "length_m": float(mat.length_m),
            "width_m": float(mat.width_m),
            "rate_hz": float(block.rate_hz),
            "unit": mat.unit,
            "full_scale": float(mat.full_scale),
            "covered_above": float(mat.covered_above),
            "faults": _NO_FAULTS if block.faults is None else block.faults.ravel(),
        }
        frames = zip(block.times_s.tolist(), block.values, strict=True)
        return [(time_s, {**shared, "values": _flat(frame)}) for time_s, frame in frames]
    if isinstance(block, samples.Environment):
        rows = zip(block.times_s.tolist(), block.values.tolist(), strict=True)
        return [
            (time_s, dict(zip(_ENVIRONMENT_FIELDS, row, strict=True), device_id=block.device_id))
            for time_s, row in rows
        ]
    return [(float(run.times_s[0]), _even_fields(run)) for run in _even_runs(block)]


def _even_runs(block: samples.Block) -> list[samples.Block]:
    """Cut a block wherever a stamp and a rate would misplace a sample by half a period."""
    runs: list[samples.Block] = []
    while len(block):
        slip = (block.times_s - block.times_s[0]) * block.rate_hz - np.arange(len(block))
        stop = int((abs(slip) > 0.5).argmax())
        if stop == 0:
            return [*runs, block]
        runs.append(block.cut(0, stop))
        block = block.cut(stop)
    return runs


def _even_fields(block: samples.Block) -> dict[str, Any]:
    body: dict[str, Any] = {"rate_hz": float(block.rate_hz)}
    values = _flat(block.values)
    if isinstance(block, samples.Waveform):
        quality = float(block.quality)
        return body | {
            "label": block.label,
            "unit": block.unit,
            "quality": quality,
            "values": values,
        }
    body["device_id"] = block.device_id
    if isinstance(block, samples.Sound):
        return body | {"calibrated": bool(block.calibrated), "level_db": values}
    if isinstance(block, samples.Strips):
        return body | {"channels": block.values.shape[1], "unit": block.unit, "values": values}
    return body | {"sensors": block.values.shape[1], "values": values}


@lru_cache(maxsize=256)
def _mat(*description: Any) -> Mat:
    values: list[Any] = [math.nan if value is None else value for value in description]
    return Mat(*values)


def _known(value: float) -> float | None:
    # NaN equals nothing, so it would defeat the cache and make equal mats differ.
    return None if math.isnan(value) else value


def _pressure(time_s: float, message: Any) -> samples.Pressure:
    shape = message.rows, message.columns
    mat = _mat(
        message.profile,
        *shape,
        _known(message.length_m),
        _known(message.width_m),
        message.rate_hz,
        message.unit,
        _known(message.full_scale),
        _known(message.covered_above),
    )
    return samples.Pressure(
        np.array([time_s]),
        np.asarray(message.values, np.float32).reshape(1, *shape),
        _rate_hz(message),
        message.device_id,
        message.simulated,
        mat=mat,
        faults=np.asarray(message.faults, np.uint8).reshape(shape) if len(message.faults) else None,
    )


def _rate_hz(message: Any) -> float:
    if not 0 < message.rate_hz < math.inf:
        raise ValueError(f"rate_hz is {message.rate_hz}, and must be above 0")
    return float(message.rate_hz)


def _even_block(kind: type[samples.Block], time_s: float, message: Any) -> samples.Block:
    values = np.asarray(message.level_db if kind is samples.Sound else message.values, np.float32)
    names: tuple[str, ...]
    if kind is samples.Accelerometers:
        values, names = values.reshape(-1, message.sensors, 3), ("device_id",)
    elif kind is samples.Strips:
        values, names = values.reshape(-1, message.channels), ("device_id", "unit")
    elif kind is samples.Sound:
        names = ("device_id", "calibrated")
    else:
        names = ("label", "unit", "quality")
    rate_hz = _rate_hz(message)
    times_s = time_s + np.arange(len(values), dtype=np.float64) / rate_hz
    described = {name: getattr(message, name) for name in names}
    return kind(times_s, values, rate_hz, simulated=message.simulated, **described)
