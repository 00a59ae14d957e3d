"""Places a reference on a bed's clock, for `smartbed compare` and `smartbed replay`."""

import argparse
import math
from collections.abc import Callable

from bed_common.errors import InputError
from bed_processing.pipeline import StageBuilder
from bed_processing.stages import stage_builder
from bed_recording.options import InputOptions
from bed_recording.psg.alignment import Alignment, NoMatchError, align
from bed_recording.psg.arguments import check_reference_arguments
from bed_recording.psg.channels import Channels, read_channels
from bed_recording.psg.reference import Reference, open_reference
from bed_recording.psg.traces import MAX_HOURS, Traces
from bed_recording.recording import Recording
from bed_research.comparison.bed import BedResults
from bed_research.offline import night_samples

# All but sleep. Alignment uses their default methods, so that it is the same for every method.
ALIGNING_STAGES = ("care", "posture", "breathing", "heart")
BY_THE_CLOCKS = "by the two clocks"


def aligned_reference(
    recording: Recording, args: argparse.Namespace
) -> tuple[Reference, Alignment]:
    """Return the reference that `add_reference_arguments` names, and its place on the bed."""
    reference = chosen_reference(args)
    alignment = chosen_alignment(
        recording,
        reference,
        args,
        lambda: chosen_channels(reference, args),
        lambda: bed_results(recording, stage_builder(only=ALIGNING_STAGES)).traces(),
    )
    return reference, alignment


def chosen_reference(args: argparse.Namespace) -> Reference:
    check_reference_arguments(args)
    return open_reference(args.psg, args.hypnogram, InputOptions.from_arguments(args))


def chosen_channels(reference: Reference, args: argparse.Namespace) -> Channels:
    return read_channels(reference.edf, args.ecg, args.breathing) if reference.edf else Channels()


def bed_results(recording: Recording, build: StageBuilder) -> BedResults:
    results = BedResults(recording.bed, recording.origin_s)
    for sample in night_samples(recording, build):
        results.add(sample)
    return results


def stated_offset_s(
    recording: Recording, reference: Reference, args: argparse.Namespace
) -> float | None:
    """Return the offset by the two devices' own clocks, if the reference tells its start."""
    return reference.stated_offset_s(recording.origin_s, InputOptions.from_arguments(args).zone())


def chosen_alignment(
    recording: Recording,
    reference: Reference,
    args: argparse.Namespace,
    channels: Callable[[], Channels],
    bed: Callable[[], Traces],
) -> Alignment:
    """Return the alignment as given, else from the signals, else by the clocks.

    The clocks serve unasked only where there is no signal to go by. Scored stages are never
    matched with the bed's, since that would flatter their agreement.
    """
    drift_ppm = args.drift_ppm or 0.0
    if args.offset_s is not None:
        return Alignment(args.offset_s, drift_ppm)
    stated_s = stated_offset_s(recording, reference, args)
    plausible = stated_s is not None and abs(stated_s) <= MAX_HOURS * 3600
    if not args.trust_clocks and (theirs := channels().traces):
        try:
            return align(bed(), theirs)
        except NoMatchError as error:
            clocks = f" or --trust-clocks ({stated_s:+.0f} s)" if plausible else ""
            raise NoMatchError(
                f"{reference.path}: it does not match {recording.bed}, as {error}; if they are "
                f"of the same night, give --offset{clocks}"
            ) from None
    if stated_s is None or not plausible:
        lacks = "" if args.trust_clocks else "has no ECG, belt or flow to align by, and it "
        start = "tells no start time"
        if stated_s is not None:
            start = f"starts {abs(stated_s) / 86400:.0f} days from {recording.bed}"
        raise InputError(
            f"{reference.path}: it {lacks}{start}; give --offset, which is 0 if both start together"
        )
    return Alignment(stated_s, drift_ppm, method=BY_THE_CLOCKS)


def doubts(alignment: Alignment, bed: BedResults) -> list[str]:
    """Return what a reader must know before trusting figures that rest on this alignment."""
    found = []
    if alignment.method == BY_THE_CLOCKS:
        found.append(
            "The offset rests on the two devices' clocks, and was not checked against any signal. "
            "If a clock or the time zone is wrong, so is every figure; --offset sets it."
        )
    elif math.isnan(alignment.confidence):
        found.append("The offset was given, and was not checked against any signal.")
    if bed.stepped_back:
        found.append(
            "The bed's clock was set back in this recording, so no one offset fits it all."
        )
    return found
