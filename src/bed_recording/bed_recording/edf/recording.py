"""An EDF file or WFDB record as a recording: which channels to take, and as which signals."""

import heapq
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from bed_common.errors import InputError
from bed_common.samples import Block, Times
from bed_recording.edf.beats import MIN_ECG_RATE_HZ, ecg_beats
from bed_recording.edf.channels import ChannelFile
from bed_recording.edf.header import Channel
from bed_recording.hypnograms.reader import edf_entries, edf_scoring
from bed_recording.hypnograms.scoring import unstaged_recording
from bed_recording.labels import SIGNAL_ROLES
from bed_recording.options import InputOptions
from bed_recording.recording import Recording
from bed_recording.signals import BLOCK_TYPES, Signal, chosen_signal, note, refuse_waveform_as_rates
from bed_recording.text import listed, shown

_ROLES = SIGNAL_ROLES | {"beats": ("ecg",)}
_ONE_CHANNEL = ("breathing", "beats", "heart-rate")
# Faster than this, a channel labelled "Pulse" is a pulse wave and no rate.
_FASTEST_RATE_CHANNEL_HZ = 32.0
_READ_S = 300.0
_PROBES = 12


def edf_recording(edf: ChannelFile, options: InputOptions) -> Recording:
    path = edf.path
    try:
        scoring = None if _is_export(edf) else edf_scoring(edf, options)
    except InputError as error:
        if not edf.channels:
            raise
        scoring = None  # the signals are still worth reading
        edf.notes.append(f"The annotations were left out: {str(error).partition(f'{path}: ')[2]}.")
    if scoring and not edf.channels:
        return scoring.recording()
    chosen = _choose(edf, options)
    if not (chosen or scoring):
        labels = listed([channel.label for channel in edf.channels])
        if not labels:
            raise InputError(f"{path}: it holds neither signals nor sleep stages")
        raise InputError(
            f"{path}: no channel has a usual label for {chosen_signal(options) or 'a vital sign'}; "
            f"choose from {labels} with --columns and --signal"
        )
    scored = scoring.recording() if scoring else None
    scored = scored or unstaged_recording([] if _is_export(edf) else edf_entries(edf))
    notes = [*edf.notes, *scored.notes]
    signals = {}
    for kind, channels in chosen.items():
        if len({channel.rate_hz for channel in channels}) > 1:
            raise InputError(f"{path}: the channels differ in rate; choose some with --columns")
        if kind == "heart-rate":
            rates = edf.read(channels[0], 0, _READ_S)
            refuse_waveform_as_rates(path, rates.label, rates.times_s, rates.values)
        names = [f"{c.label} ({c.unit})" if c.unit else c.label for c in channels]
        signals[kind] = Signal(path, kind, names, options)
        notes.append(f"Read as {kind}: {listed([channel.label for channel in channels])}.")

    @cache
    def beats_s() -> Times:
        found = ecg_beats(edf, chosen["beats"][0])
        if not len(found):
            note(notes, f"No heart beats were found in {shown(chosen['beats'][0].label)}.")
        return found

    def stream(kind: str) -> Iterator[Block]:
        if kind == "beats":
            none = np.zeros((len(beats_s()), 0), dtype=np.float32)
            return signals[kind].blocks([(beats_s(), none)], 1.0, notes)
        pieces = (edf.read_together(chosen[kind], *span) for span in edf.windows(_READ_S))
        return signals[kind].blocks(pieces, chosen[kind][0].rate_hz, notes)

    return replace(
        scored,
        sensors=frozenset(BLOCK_TYPES[kind] for kind in chosen),
        blocks=lambda: heapq.merge(*map(stream, chosen), key=lambda block: block.times_s[0]),
        to_epoch_s=edf.start_epoch_s,
        notes=notes,
    )


def _is_export(edf: ChannelFile) -> bool:
    """Tell a file of `smartbed export`, whose stages and rates are estimates and no reference."""
    return any(channel.missing_digital is not None for channel in edf.channels)


def _choose(edf: ChannelFile, options: InputOptions) -> dict[str, list[Channel]]:
    kind, named = chosen_signal(options), edf.named(options.columns)
    if kind == "heart-rate" and not set(named) - set(edf.find("ecg")):
        heart = _by_label(edf, named, ["heart-rate"]) or _by_label(edf, named, ["beats"])
        if heart:
            return heart
    if kind and named:
        return {kind: named[:1] if kind == "beats" else named}
    if kind:
        found = _by_label(edf, [], [kind])
        whole_file = kind in ("mat", "accelerometer") or len(edf.channels) == 1
        return found or ({kind: edf.channels} if whole_file and edf.channels else {})
    chosen = _by_label(edf, named, list(_ROLES))
    for channel in named:
        if not _by_label(edf, [channel], list(_ROLES)):
            raise InputError(f"{edf.path}: say what {shown(channel.label)} holds with --signal")
    sensors = {kind: channels for kind, channels in chosen.items() if kind not in _ONE_CHANNEL}
    if sensors and not named and _is_export(edf):
        return sensors
    if "beats" in chosen:
        chosen.pop("heart-rate", None)
    if not named and chosen.keys() & set(_ONE_CHANNEL):
        # A polysomnograph's accelerometer is worn on the body, and is no sensor of the bed.
        return {kind: chosen[kind] for kind in _ONE_CHANNEL if kind in chosen}
    return chosen


def _by_label(
    edf: ChannelFile, among: Sequence[Channel], kinds: Sequence[str]
) -> dict[str, list[Channel]]:
    chosen = {}
    for kind in kinds:
        found = [channel for role in _ROLES[kind] for channel in edf.find(role)]
        found = [c for c in found if (c in among if among else _fast_enough(kind, c))]
        if found and kind in _ONE_CHANNEL:
            # A lead that was never plugged in is still recorded, as a flat line.
            shares = [_live_share(edf, channel) for channel in found] if found[1:] else [1.0]
            found = [next(c for c, s in zip(found, shares, strict=True) if s >= 0.8 * max(shares))]
        if found:
            chosen[kind] = found
    return chosen


def _fast_enough(kind: str, channel: Channel) -> bool:
    if kind == "heart-rate":
        return channel.rate_hz <= _FASTEST_RATE_CHANNEL_HZ or "bpm" in channel.unit.lower()
    return channel.rate_hz >= (MIN_ECG_RATE_HZ if kind == "beats" else 1.0)


def _live_share(edf: ChannelFile, channel: Channel) -> float:
    windows = list(edf.windows(30.0))
    probes = [edf.read(channel, *span).values for span in windows[:: len(windows) // _PROBES + 1]]
    return sum(len(np.unique(values[np.isfinite(values)])) > 3 for values in probes) / len(probes)
