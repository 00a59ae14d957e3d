"""Runs the stages over a recording, and writes its tables and report."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from bed_alerts.settings import AlertSettings
from bed_common.errors import InputError
from bed_common.progress import shown
from bed_common.results import Presence
from bed_common.settings import suggest
from bed_common.staging import staged
from bed_common.topics import Sample
from bed_processing.pipeline import StageBuilder
from bed_recording.options import InputOptions
from bed_recording.recording import Recording
from bed_recording.text import read_text
from bed_research.offline import night_samples
from bed_station.night.lights import Mark, read_mark
from bed_station.night.outputs import FILE_NAMES, Outputs, Study


class SiteRules:
    """The alert rules of a facility file. `bed` names the one whose rules every input gets."""

    def __init__(self, path: Path, bed: str = "") -> None:
        # These take a fifth of a second to load, which a run without a facility file is spared.
        from bed_bringup.facility import load_facility
        from bed_bringup.facility.document import parse_document
        from bed_bringup.facility.reader import MAX_BYTES, SITE_KEYS

        self._name, self._bed = path.name, bed
        keys = parse_document(read_text(path, limit_bytes=MAX_BYTES), str(path)).keys(SITE_KEYS)
        self._shared = AlertSettings()
        if "alerts" in keys:
            self._shared = keys["alerts"].settings(self._shared)
        facility = load_facility(path)
        self._timezone = facility.timezone
        self._beds = {bed.id: bed.alerts for bed in facility.beds}
        if bed and bed not in self._beds:
            raise InputError(
                f"--facility-bed {bed}: {path} has no such bed; {suggest(bed, self._beds)}"
            )

    def in_its_zone(self, options: InputOptions) -> InputOptions:
        """Return the options with the site's time zone, unless they name one."""
        return replace(options, timezone=options.timezone or self._timezone)

    def of(self, recording: Recording) -> AlertSettings:
        """Return the rules for a recording, and add to its notes which they are."""
        bed, different = self._bed or recording.bed, set(self._beds.values())
        if bed in self._beds:
            rules, which = self._beds[bed], f"the rules of {bed} in {self._name}"
        elif len(different) == 1:
            rules, which = different.pop(), f"the rules in {self._name}"
        else:
            rules = self._shared
            which = f"the site-wide rules in {self._name}; --facility-bed chooses a bed's own"
        recording.notes.append(f"Alerts follow {which}.")
        return rules


def analyze(
    recording: Recording,
    build: StageBuilder,
    folder: Path,
    name: str,
    timezone: str,
    inputs: Collection[Path] = (),
    site: SiteRules | None = None,
    lights_off: str | float | None = None,
    lights_on: str | float | None = None,
) -> dict[str, Any]:
    """Fill `folder` and return the summary. A failure leaves the folder as it was.

    The lights are seconds on the tables' axis or clock times, and overrule the recording's own.
    """
    title = ", ".join(filter(None, [recording.bed, name]))
    rules = site.of(recording) if site else AlertSettings()
    study = Study(
        # Scored stages alone give the rules nothing to judge.
        rules=rules if recording.sensors else None,
        lights_off=_mark(recording, "--lights-off", lights_off, recording.lights_off_s),
        lights_on=_mark(recording, "--lights-on", lights_on, recording.lights_on_s),
        events=recording.events,
        sleep_only=recording.sleep_only,
    )
    with (
        staged(folder, inputs, FILE_NAMES) as staging,
        Outputs(
            staging,
            title=title,
            sensors=recording.sensors,
            origin_s=recording.origin_s,
            to_epoch_s=recording.to_epoch_s,
            timezone=timezone,
            study=study,
        ) as outputs,
    ):
        for minute in shown(_minutes(night_samples(recording, build)), title, "min"):
            outputs.extend(minute)
        return outputs.close(recording.notes)


def _mark(
    recording: Recording, option: str, given: str | float | None, own_s: float | None
) -> Mark:
    if given is None:
        return own_s
    return read_mark(
        str(given).strip(), recording.origin_s, recording.to_epoch_s is not None, option
    )


def _minutes(samples: Iterable[Sample]) -> Iterator[list[Sample]]:
    minute: list[Sample] = []
    for sample in samples:
        minute.append(sample)
        # The length bounds a recording of the room alone, which has no presence.
        if (type(sample) is Presence and sample.time_s % 60 == 59) or len(minute) > 10_000:
            yield minute
            minute = []
    yield minute
