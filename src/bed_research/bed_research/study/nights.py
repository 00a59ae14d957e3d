"""Compares one night by every method, into a folder that a later run need not fill again."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from bed_processing.settings import ProcessingSettings
from bed_recording.inputs import InputOptions, open_bed
from bed_recording.psg.arguments import ReferenceOptions
from bed_research.comparison.night import NightComparison, model_files

DONE = "done.json"
FORMAT_VERSION = 1


@dataclass(frozen=True)
class Night:
    """A row of the study. `name` is its folder's."""

    name: str
    subject: str
    bed: Path
    bed_id: str | None
    files: InputOptions
    reference: ReferenceOptions

    @property
    def inputs(self) -> list[Path]:
        return [path for path in (self.bed, self.reference.psg, self.reference.hypnogram) if path]


@dataclass(frozen=True)
class Job:
    """`methods` are by name. `version` is smartbed's, since another may answer otherwise."""

    night: Night
    methods: Mapping[str, ProcessingSettings]
    out: Path
    version: str

    def folder(self, method: str) -> Path:
        return self.out / "nights" / self.night.name / folder_name(method)

    def mark(self, method: str) -> str:
        """Return the text of `DONE`, which changes with anything that the results depend on."""
        settings = self.methods[method]
        files = [
            (str(file), file.stat().st_size, file.stat().st_mtime_ns)
            for path in (*self.night.inputs, *model_files(settings))
            for file in (path, *sorted(path.rglob("*")))
            if file.is_file()
        ]
        digest = hashlib.sha256(ascii((self.night, settings, self.version, files)).encode())
        return json.dumps({"format_version": FORMAT_VERSION, "inputs": digest.hexdigest()})

    def undone(self) -> list[str]:
        def done(method: str) -> bool:
            files = [self.folder(method) / name for name in (DONE, "summary.json", "epochs.csv")]
            marked = self.mark(method).encode()
            return all(map(Path.is_file, files)) and files[0].read_bytes() == marked

        return [method for method in self.methods if not done(method)]


def folder_name(text: str) -> str:
    """Return a name that any file system takes, and that leads nowhere else."""
    return "".join(x if x.isalnum() or x in "-_" else "_" for x in text)[:60] or "_"


def compare_night(job: Job) -> None:
    night = job.night
    marks = {method: job.mark(method) for method in job.undone()}
    for method in marks:
        (job.folder(method) / DONE).unlink(missing_ok=True)
    for path in night.inputs:
        path.stat()
    recording = open_bed(night.bed, night.bed_id, night.files)
    comparison = NightComparison(night.bed, recording, night.reference, night.subject)
    for method, mark in marks.items():
        comparison.write(job.folder(method), job.methods[method])
        (job.folder(method) / DONE).write_text(mark)
