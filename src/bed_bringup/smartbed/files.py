"""Whole recordings: reading, analysing and comparing them, as the commands do."""

import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

from bed_bringup import analysis
from bed_common.errors import InputError
from bed_processing.stages import stage_builder
from bed_recording import recording as stored
from bed_recording.inputs import InputOptions, open_bed
from bed_recording.psg.arguments import ReferenceOptions
from smartbed import checks
from smartbed.results import Events, Postures, Presences, Rates, SleepStages, Table
from smartbed.signals import Recording, in_memory

if TYPE_CHECKING:
    import pandas
    from matplotlib.figure import Figure

_TABLES: dict[str, type[Table]] = {
    "heart_rate": Rates,
    "breathing_rate": Rates,
    "presence": Presences,
    "posture": Postures,
    "sleep_stages": SleepStages,
    "events": Events,
    "alerts": Events,
    "beats": Table,
    "breathing_wave": Table,
}
_NOT_DRAWN = ("beats", "breathing_wave")


@dataclass(frozen=True, eq=False)
class Analysis:
    """The tables of `smartbed analyze`, each None where the input cannot give it.

    `summary` holds the nights' figures and the notes, as summary.json does.
    """

    summary: dict[str, Any] = field(repr=False)
    heart_rate: Rates | None = None
    breathing_rate: Rates | None = None
    presence: Presences | None = None
    posture: Postures | None = None
    sleep_stages: SleepStages | None = None
    events: Events | None = None
    alerts: Events | None = None
    beats: Table | None = None
    breathing_wave: Table | None = None

    def to_pandas(self) -> dict[str, "pandas.DataFrame"]:
        """Return a data frame for each table, by its name."""
        return {name: table.to_pandas() for name, table in self._tables().items()}

    def plot(self) -> "Figure":
        """Draw the results one above the other, and return the figure."""
        import matplotlib.pyplot as plt

        drawn = {x: it for x, it in self._tables().items() if len(it) and x not in _NOT_DRAWN}
        figure = plt.figure(figsize=(9, 0.5 + 1.5 * len(drawn)), layout="constrained")
        for place, (name, table) in enumerate(drawn.items(), 1):
            ax = figure.add_subplot(len(drawn), 1, place, sharex=next(iter(figure.axes), None))
            table.plot(ax).set_ylabel(name.replace("_", " ").capitalize())
            ax.label_outer()
        return figure

    def _tables(self) -> dict[str, Table]:
        return {name: table for name in _TABLES if (table := getattr(self, name)) is not None}


@dataclass(frozen=True, eq=False)
class Comparison:
    """A bed beside its polysomnogram.

    `summary` holds every figure, as summary.json does, and `epochs` both sides for each 30 s.
    """

    summary: dict[str, Any] = field(repr=False)
    epochs: Table

    def to_pandas(self) -> "pandas.DataFrame":
        """Return the epochs as a data frame."""
        return self.epochs.to_pandas()

    def plot(self) -> "Figure":
        """Draw a Bland-Altman plot for each rate and both hypnograms, and return the figure."""
        import matplotlib.pyplot as plt

        from bed_research.scoring.plots import draw_bland_altman
        from bed_research.scoring.windows import Pairs

        epochs = self.epochs
        rates: list[str] = [
            name for name in ("heart_rate", "breathing_rate") if name in epochs.columns
        ]
        stages: list[str] = [
            name for name in ("reference_stage", "stage") if name in epochs.columns
        ]
        rows = [rates] * bool(rates) + [[name] * max(1, len(rates)) for name in stages]
        heights = [3.6] * bool(rates) + [1.5] * len(stages)
        figure = plt.figure(figsize=(9, sum(heights)), layout="constrained")
        mosaic: Any = rows
        panels = figure.subplot_mosaic(mosaic, height_ratios=heights)
        for name in rates:
            pairs = Pairs(epochs.time_s, epochs[name], epochs[f"reference_{name}"])
            draw_bland_altman(
                panels[name], name.replace("_", " ").capitalize(), pairs, "per minute"
            )
        for name, title in zip(stages, ("Scored", "Bed"), strict=False):
            night = SleepStages({"time_s": epochs.time_s, "stage": epochs[name]})
            night.plot(panels[name]).set_ylabel(title)
        return figure


@checks.with_keywords_in_errors
def read(path: checks.AnyPath, *, bed: str | None = None, **options: Any) -> Recording:
    """Return the raw samples of a bag, an EDF file, a table or a hypnogram, all in memory.

    Args:
        path: The file, or a bag's folder.
        bed: Which bed or person, where the input holds several.
        **options: What the flags of `smartbed analyze` say: `signal`, `rate_hz`, `columns`, `mat`,
            `shape`, `size_m`, `rotate`, `mirror`, `time_column`, `time_unit`, `decimal`,
            `date_order`, `timezone`, `stage_codes`, `epoch_length_s`, `encoding`, `sheet` and
            `split_by`.

    >>> import numpy as np, smartbed
    >>> np.savetxt("belt.csv", np.sin(np.arange(600) / 6), header="chest", comments="")
    >>> smartbed.read("belt.csv", signal="breathing", rate_hz=10).signals
    {'breathing': <Signal: 600 at 10 Hz>}
    """
    return in_memory(_opened(path, bed, checks.input_options(options))[1])


@checks.with_keywords_in_errors
def analyze(
    source: checks.AnyPath | Recording,
    out: checks.AnyPath | None = None,
    *,
    bed: str | None = None,
    methods: Mapping[str, Any] | None = None,
    facility: checks.AnyPath | None = None,
    **options: Any,
) -> Analysis:
    """Run every stage and the alert rules over a recording.

    Args:
        source: Anything that `read` takes, which is then read piece by piece, or a `Recording`.
        out: A folder that gets the tables and report.html. By default nothing is kept on disk.
        bed: Which bed or person, where the input holds several.
        methods: Parameters of the stages, such as `{"heart.method": "haghi"}`.
        facility: A facility file, whose rules and time zone hold for the alerts.
        **options: As for `read`.

    >>> import smartbed
    >>> night = smartbed.analyze(smartbed.simulate(minutes=2, script="steady"))
    >>> print(night.posture.posture[-1], night.summary["simulated"])
    supine True
    """
    files, build = checks.input_options(options), stage_builder(checks.methods(methods))
    site = analysis.SiteRules(checks.path("facility", facility)) if facility else None
    files = site.in_its_zone(files) if site else files
    path, recording = _opened(source, bed, files)
    with _folder(out) as folder:
        inputs = [path] * path.exists()
        analysis.analyze(recording, build, folder, path.name, files.timezone, inputs, site)
        tables: dict[str, Any] = {
            name: kind.from_csv(file)
            for name, kind in _TABLES.items()
            if (file := folder / f"{name}.csv").exists()
        }
        return Analysis(json.loads((folder / "summary.json").read_text("utf-8")), **tables)


@checks.with_keywords_in_errors
def compare(
    source: checks.AnyPath | Recording,
    psg: checks.AnyPath | None = None,
    hypnogram: checks.AnyPath | None = None,
    out: checks.AnyPath | None = None,
    *,
    offset_s: float | None = None,
    drift_ppm: float | None = None,
    trust_clocks: bool = False,
    lights_off_s: float | None = None,
    lights_on_s: float | None = None,
    ecg: str = "",
    breathing: Sequence[str] = (),
    subject: str = "",
    bed: str | None = None,
    methods: Mapping[str, Any] | None = None,
    **options: Any,
) -> Comparison:
    """Compare a bed's results with a polysomnogram, scored stages, or both.

    Args:
        source: The bed's recording, as for `analyze`.
        psg: The polysomnogram, as EDF, EDF+ or BDF.
        hypnogram: The scored stages; by default those in `psg`.
        out: A folder that gets the tables, the plots and report.html.
        offset_s: Seconds from the bed's first sample to the reference's. By default the signals
            align the two.
        drift_ppm: What the bed's clock gains on the reference's, with `offset_s` or `trust_clocks`.
        trust_clocks: Take the offset from the two files' start times.
        lights_off_s: When the time in bed began, from the reference's start, unless it is marked.
        lights_on_s: When it ended, likewise.
        ecg: The ECG's label or number, if its label does not tell.
        breathing: The belts' or flow's labels, likewise.
        subject: Who slept, for splits by person.
        bed: Which bed or person, where the input holds several.
        methods: As for `analyze`.
        **options: As for `read`.

    >>> import pathlib, smartbed
    >>> night = smartbed.simulate(minutes=3, script="steady", sensors=["strip"])
    >>> _ = pathlib.Path("scored.txt").write_text("N2\\n" * 6)
    >>> compared = smartbed.compare(night, hypnogram="scored.txt", offset_s=0)
    >>> compared.summary["sleep"]["hindsight"]["epochs"]
    6
    """
    from bed_research.comparison.night import NightComparison

    files, settings = checks.input_options(options), checks.methods(methods)
    reference = ReferenceOptions(
        None if psg is None else checks.path("psg", psg),
        None if hypnogram is None else checks.path("hypnogram", hypnogram),
        str(ecg),
        checks.names(breathing),
        offset_s,
        drift_ppm,
        trust_clocks,
        files.of_scoring(),
        lights_off_s,
        lights_on_s,
    )
    path, recording = _opened(source, bed, files)
    with _folder(out) as folder:
        summary = NightComparison(path, recording, reference, subject).write(folder, settings)
        return Comparison(summary, Table.from_csv(folder / "epochs.csv"))


def _opened(
    source: checks.AnyPath | Recording, bed: str | None, options: InputOptions
) -> tuple[Path, stored.Recording]:
    if isinstance(source, Recording):
        return Path("recording"), replace(source.source, notes=list(source.notes))
    path = checks.path("the recording", source)
    if not path.exists():
        raise InputError(f"{path}: there is no such file or folder")
    return path, open_bed(path, bed, options)


@contextmanager
def _folder(out: checks.AnyPath | None) -> Iterator[Path]:
    if out is not None:
        yield checks.path("out", out)
        return
    with TemporaryDirectory() as folder:
        yield Path(folder)
