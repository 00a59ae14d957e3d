"""Places a reference on a bed's clock, for `smartbed compare` and `smartbed replay`."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

from bed_common.errors import InputError
from bed_processing.pipeline import StageBuilder
from bed_processing.stages import stage_builder
from bed_recording.psg.alignment import Alignment, NoMatchError, align
from bed_recording.psg.arguments import ReferenceOptions
from bed_recording.psg.channels import Channels, read_channels
from bed_recording.psg.reference import open_reference
from bed_recording.psg.traces import MAX_HOURS
from bed_recording.recording import Recording
from bed_research.comparison.bed import BedResults
from bed_research.offline import night_samples

# All but sleep. Alignment uses their default methods, so that it is the same for every method.
ALIGNING_STAGES = ("care", "posture", "breathing", "heart")
UNNAMED = "the bed"
BY_THE_CLOCKS = "by the two clocks"


def bed_results(recording: Recording, build: StageBuilder) -> BedResults:
    results = BedResults(recording.bed or UNNAMED, recording.origin_s)
    # Stages scored in the bed's own file are no answer of the bed.
    for sample in night_samples(replace(recording, hypnogram=None, depths=None), build):
        results.add(sample)
    return results


class Clocks:
    """A bed's recording beside the reference that `options` name."""

    def __init__(self, recording: Recording, options: ReferenceOptions) -> None:
        self.recording, self.options = recording, options
        self.reference = open_reference(options.psg, options.hypnogram, options.files)
        # The offset by the two devices' own clocks, if both tell their start.
        self.stated_offset_s = None
        if recording.to_epoch_s is not None:
            start_s = recording.origin_s + recording.to_epoch_s
            self.stated_offset_s = self.reference.stated_offset_s(start_s, options.files.zone())

    @cached_property
    def channels(self) -> Channels:
        edf, options = self.reference.edf, self.options
        return read_channels(edf, options.ecg, options.breathing) if edf else Channels()

    def alignment(self, results: Callable[[], BedResults] | None = None) -> Alignment:
        """Return the alignment as given, else from the signals, else by the clocks.

        The clocks serve unasked only where there is no signal to go by. Scored stages are never
        matched with the bed's, since that would flatter their agreement.
        """
        recording, options, path = self.recording, self.options, self.reference.path
        drift_ppm, name = options.drift_ppm or 0.0, recording.bed or UNNAMED
        if options.offset_s is not None:
            return Alignment(options.offset_s, drift_ppm)
        stated_s = self.stated_offset_s
        plausible = stated_s is not None and abs(stated_s) <= MAX_HOURS * 3600
        if not options.trust_clocks and (theirs := self.channels.traces):
            build = stage_builder(only=ALIGNING_STAGES)
            try:
                return align(
                    (results() if results else bed_results(recording, build)).traces(), theirs
                )
            except NoMatchError as error:
                clocks = f" or --trust-clocks ({stated_s:+.0f} s)" if plausible else ""
                raise NoMatchError(
                    f"{path}: it does not match {name}, as {error}; if they are "
                    f"of the same night, give --offset{clocks}"
                ) from None
        if stated_s is None or not plausible:
            lacks = "" if options.trust_clocks else "has no ECG, belt or flow to align by, and it "
            undated = recording.to_epoch_s is None
            start = "cannot be placed by a bed without a date" if undated else "tells no start time"
            if stated_s is not None:
                start = f"starts {abs(stated_s) / 86400:.0f} days from {name}"
            raise InputError(
                f"{path}: it {lacks}{start}; give --offset, which is 0 if both start together"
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
