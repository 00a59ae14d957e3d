"""Reads from a polysomnogram what a bed can be compared with: beats, breathing and movement."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from bed_common.errors import InputError
from bed_recording.edf.beats import MIN_ECG_RATE_HZ, ecg_beats
from bed_recording.edf.channels import ChannelFile
from bed_recording.edf.header import Channel
from bed_recording.psg.traces import (
    LONGEST_BEAT_S,
    MAX_HOURS,
    RATE_HZ,
    Floats,
    Sampler,
    Traces,
    jolts,
)
from bed_recording.signals import HEART_RATE_RANGE
from bed_recording.text import shown

# Slower samples cannot tell single breaths apart.
MIN_BREATHING_RATE_HZ = 1.0
# A lead with beats for this share of the time is good enough not to try the next.
GOOD_LEAD_SHARE = 0.9
# Faster than this, a channel labelled "Pulse" is a pulse wave and no rate.
MAX_PULSE_RATE_HZ = 32.0
# A study has two belts, a cannula and a thermistor; more of a kind are filtered copies.
_MOST_OF_A_KIND = 2
_READ_S = 300.0


@dataclass(frozen=True)
class Channels:
    """`heart` is the label of the ECG, or of the channel behind `pulse_per_minute`, a trace."""

    traces: Traces = field(default_factory=Traces)
    heart: str = ""
    pulse_per_minute: Floats | None = None
    notes: Sequence[str] = ()


def read_channels(edf: ChannelFile, ecg: str = "", breathing: Sequence[str] = ()) -> Channels:
    """Read the named channels, or those with the usual labels."""
    if edf.duration_s > MAX_HOURS * 3600:
        raise InputError(f"{edf.path}: it is longer than the limit of {MAX_HOURS} hours")
    notes: list[str] = []
    waves, flows, shaking = {}, set(), []
    belts = [*edf.find("chest")[:_MOST_OF_A_KIND], *edf.find("abdomen")[:_MOST_OF_A_KIND]]
    for channel in _breathing_channels(edf, breathing, belts):
        trace = _trace(edf, channel)
        if len(np.unique(trace[np.isfinite(trace)])) < 2:
            notes.append(f"The channel {shown(channel.label)} is flat, and is left out.")
            continue
        name = channel.label
        if name in waves or not name:
            name = f"{name} ({edf.channels.index(channel) + 1})"
        waves[name] = trace
        if channel not in belts:
            flows.add(name)
        if channel.rate_hz >= RATE_HZ:
            shaking.append(jolts(trace))
    heart, beats_s = _beats(edf, ecg, notes)
    pulse = None
    if not heart and (found := _pulse(edf)):
        heart, pulse = found
        notes.append(
            f"Without an ECG, the reference heart rate is the channel {shown(heart)}. "
            "An oximeter's rate is smoothed, and may lag by many seconds."
        )
    length = min(map(len, shaking), default=0)
    movement = np.fmax.reduce([it[:length] for it in shaking]) if shaking else np.empty(0)
    return Channels(Traces(waves, movement, beats_s, frozenset(flows)), heart, pulse, notes)


def _breathing_channels(
    edf: ChannelFile, names: Sequence[str], belts: list[Channel]
) -> list[Channel]:
    named = edf.named(names)
    for channel in named:
        if channel.rate_hz < MIN_BREATHING_RATE_HZ:
            raise InputError(
                f"{edf.path}: {shown(channel.label)} has {channel.rate_hz:g} samples a second, "
                f"and finding breaths takes {MIN_BREATHING_RATE_HZ:g}"
            )
    found = dict.fromkeys([*belts, *edf.find("flow")[:_MOST_OF_A_KIND]])
    return named or [channel for channel in found if channel.rate_hz >= MIN_BREATHING_RATE_HZ]


def _trace(edf: ChannelFile, channel: Channel) -> Floats:
    sampler = Sampler()
    for span in edf.windows(_READ_S):
        block = edf.read(channel, *span)
        sampler.add(block.times_s, block.values)
    return sampler.trace()


def _beats(edf: ChannelFile, name: str, notes: list[str]) -> tuple[str, Floats]:
    """Return the label and the beats of the lead that shows most of them."""
    usable = [lead for lead in edf.find("ecg") if lead.rate_hz >= MIN_ECG_RATE_HZ]
    recorded_s = sum(end_s - start_s for start_s, end_s in edf.stretches())
    label, best_s, best_share = "", np.empty(0), 0.0
    for lead in [edf.channel(name)] if name else usable:
        beats_s = ecg_beats(edf, lead)
        intervals_s = np.diff(beats_s)
        share = intervals_s[intervals_s < LONGEST_BEAT_S].sum() / recorded_s
        if not share:
            notes.append(f"No heart beats were found in {shown(lead.label)}.")
        if share > best_share:
            label, best_s, best_share = lead.label or name, beats_s, share
        if share >= GOOD_LEAD_SHARE:
            break
    return label, best_s


def _pulse(edf: ChannelFile) -> tuple[str, Floats] | None:
    lowest, highest = HEART_RATE_RANGE
    for channel in edf.find("heart_rate"):
        if channel.rate_hz <= MAX_PULSE_RATE_HZ or "bpm" in channel.unit.lower():
            sampler = Sampler()
            for block in edf.blocks([channel], _READ_S):
                known = (block.values >= lowest) & (block.values <= highest)
                sampler.add(block.times_s, np.where(known, block.values, np.nan))
            if np.isfinite(trace := sampler.trace()).any():
                return channel.label, trace
    return None
