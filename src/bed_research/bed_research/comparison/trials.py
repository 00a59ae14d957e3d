"""Pairs of a bed and a reference whose truth is known, for `smartbed evaluate psg`."""

import tempfile
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from pathlib import Path

import edfio
import numpy as np

from bed_common.errors import InputError
from bed_common.samples import Accelerometers, Block, Pressure, Strips, Waveform
from bed_common.topics import Sample
from bed_drivers.virtual.bed import VirtualBed
from bed_drivers.virtual.reference import reference
from bed_drivers.virtual.script import Script
from bed_processing.pipeline import run_stages, stream_stages
from bed_processing.stages import stage_builder
from bed_recording.edf.reader import EdfFile
from bed_recording.psg.alignment import Alignment
from bed_recording.psg.breaths import LONGEST_BREATH_S
from bed_recording.psg.channels import read_channels
from bed_recording.psg.traces import Floats, Traces, on_grid
from bed_research.comparison.bed import BedResults
from bed_research.comparison.clocks import ALIGNING_STAGES
from bed_research.comparison.rates import reference_breathing_rates
from bed_research.scoring.windows import Pairs, event_rates, window_starts

MOST_OFFSET_S = 300.0
DRIFT_PPM = 100.0
REFERENCES_A_NIGHT = 2
SENSORS: dict[str, tuple[type[Block], ...]] = {
    "mat and accelerometers": (Pressure, Accelerometers),
    "mat": (Pressure,),
    "strips": (Strips,),
}
_POSTURES = ("supine", "left", "right", "prone")


@dataclass(frozen=True)
class Trial:
    """`truth` is None where the two are not of the same time. `span_s` is the reference's."""

    name: str
    bed: Traces
    reference: Traces
    truth: Alignment | None
    span_s: tuple[float, float] = (0.0, 0.0)

    def error_s(self, found: Alignment) -> float:
        """Return the error at whichever end of the reference it is greater."""
        assert self.truth is not None
        return max(abs(found.to_bed_s(at_s) - self.truth.to_bed_s(at_s)) for at_s in self.span_s)


def driven_trials(path: Path, seeds: Sequence[int]) -> Iterator[Trial]:
    """Drive virtual beds with a real polysomnogram's chest belt and beats, at random offsets."""
    edf = EdfFile(path)
    whole, (chest, *_) = read_channels(edf).traces, edf.find("chest")
    breathing = edf.read(chest).values, chest.rate_hz
    others = [channel.label for role in ("abdomen", "flow") for channel in edf.find(role)]
    parts = {"all channels": whole, "ECG": Traces(beats_s=whole.beats_s)}
    parts |= {label: _only(whole, [label]) for label in others}
    for seed in seeds:
        offset_s = np.random.default_rng(seed).uniform(-MOST_OFFSET_S, MOST_OFFSET_S)
        script = Script(seed).at(0, _POSTURES[seed % 4], stage="nrem")
        script.drive(breathing, whole.beats_s, from_s=offset_s)
        for sensors, kinds in SENSORS.items():
            bed = _played(script, kinds, edf.duration_s)
            for part, theirs in parts.items():
                if theirs is whole or len(kinds) > 1:
                    name = f"Driven bed, {sensors}; {part}"
                    yield Trial(name, bed, theirs, Alignment(offset_s), (0.0, edf.duration_s))
            # The same recording played backwards has the same rates, and is another night.
            yield Trial("Driven bed; the reference reversed", bed, _reversed(whole), None)


def night_trials(seeds: Sequence[int], hours: float) -> Iterator[Trial]:
    """Give each simulated night references at random offsets, with a drift of either sign."""
    beds, references = [], []
    for seed in seeds:
        script, rng = Script.night(seed, hours), np.random.default_rng(seed)
        beds.append(_played(script, SENSORS["mat and accelerometers"], script.duration_s))
        for number in range(REFERENCES_A_NIGHT):
            offset_s = rng.uniform(-MOST_OFFSET_S, MOST_OFFSET_S)
            truth = Alignment(offset_s, DRIFT_PPM * (-1) ** number)
            span_s = 0.0, float(round(script.duration_s - MOST_OFFSET_S))
            waves = reference(script, span_s[1], offset_s=offset_s, drift_ppm=truth.drift_ppm)
            with tempfile.TemporaryDirectory() as folder:
                whole = read_channels(EdfFile(write_edf(Path(folder, "psg.edf"), waves))).traces
            for part, ours, theirs in (
                ("all channels", beds[-1], whole),
                ("ECG", beds[-1], Traces(beats_s=whole.beats_s)),
                ("belts", beds[-1], _only(whole, ["Thorax", "Abdomen"])),
            ):
                yield Trial(f"Simulated night with drift; {part}", ours, theirs, truth, span_s)
        references.append(whole)
    for one, other in combinations(range(len(beds)), 2):
        yield Trial("Simulated night; another sleeper", beds[one], references[other], None)


def belt_trials(folder: Path) -> Iterator[Trial]:
    """Let a real night's chest belt stand in for the bed's wave, against its other sensors."""
    beds, references = [], []
    for seed, night in enumerate(_recordings(folder)):
        rate_hz, rng = float(night["resp_sample_hz"]), np.random.default_rng(seed)
        times_s = np.arange(len(night["resp"])) / rate_hz
        beds.append(Traces({"chest": on_grid(times_s, night["resp"], 2 / rate_hz)}))
        for number in range(REFERENCES_A_NIGHT):
            truth = Alignment(
                rng.uniform(-MOST_OFFSET_S, MOST_OFFSET_S), DRIFT_PPM * (-1) ** number
            )
            own_s = truth.to_reference_s(times_s)
            waves = {
                name: on_grid(own_s, night[f"resp_{name}"], 2 / rate_hz)
                for name in ("abdomen", "airflow")
            }
            whole = Traces(waves, flows=frozenset({"airflow"}))
            for name in waves:
                theirs, span_s = _only(whole, [name]), (0.0, float(own_s[-1]))
                yield Trial(f"Real chest belt with drift; {name}", beds[-1], theirs, truth, span_s)
        references.append(whole)
    for one, other in combinations(range(len(beds)), 2):
        yield Trial("Real chest belt; another sleeper", beds[one], references[other], None)


def strip_trials(folder: Path) -> Iterator[Trial]:
    """Align a real strip under a mattress with its own ECG, and with that of other takes."""
    beds, references = [], []
    for seed, take in enumerate(_recordings(folder)):
        values, rate_hz = take["signal"].astype(np.float32), float(take["rate_hz"])
        strip = Strips(np.arange(len(values)) / rate_hz, values, rate_hz)
        beds.append(_traces(run_stages(stage_builder(only=ALIGNING_STAGES), [strip])))
        truth = Alignment(np.random.default_rng(seed).uniform(-MOST_OFFSET_S, 0))
        beats_s = truth.to_reference_s(take["beat_times_s"])
        references.append(Traces(beats_s=beats_s))
        yield Trial("Real strip; ECG", beds[-1], references[-1], truth, (beats_s[0], beats_s[-1]))
    for one, other in combinations(range(len(beds)), 2):
        yield Trial("Real strip; another take's ECG", beds[one], references[other], None)


def marked_breaths(folder: Path) -> Pairs:
    """Set the rates that `compare` finds in a channel beside those of the breaths marked in it."""
    parts = []
    for take in _recordings(folder):
        rate_hz = float(take["resp_sample_hz"])
        times_s = np.arange(len(take["resp"])) / rate_hz
        starts_s, wave = window_starts(0, times_s[-1]), on_grid(times_s, take["resp"], 2 / rate_hz)
        found = reference_breathing_rates([wave], Alignment(0.0), starts_s)
        marked = event_rates(take["breath_times_s"], starts_s, LONGEST_BREATH_S)
        parts.append(Pairs(starts_s, found, marked))
    return Pairs.join(parts)


def write_edf(path: Path, waves: Iterable[Waveform]) -> Path:
    signals = [
        edfio.EdfSignal(wave.values.astype(float), wave.rate_hz, label=wave.label) for wave in waves
    ]
    edfio.Edf(signals).write(path)
    return path


def _recordings(folder: Path) -> Iterator[dict[str, Floats]]:
    paths = sorted(folder.glob("*.npz"))
    if not paths:
        raise InputError(f"{folder}: it holds no recordings")
    for path in paths:
        with np.load(path) as arrays:
            yield dict(arrays)


def _played(script: Script, sensors: tuple[type[Block], ...], duration_s: float) -> Traces:
    blocks = VirtualBed(script, sensors=sensors).blocks(duration_s)
    return _traces(stream_stages(stage_builder(only=ALIGNING_STAGES), sensors, blocks))


def _traces(found: Iterable[Sample]) -> Traces:
    results = BedResults("the trial", 0.0)
    for result in found:
        results.add(result)
    return results.traces()


def _only(traces: Traces, names: Sequence[str]) -> Traces:
    return Traces({name: traces.breathing[name] for name in names}, flows=traces.flows)


def _reversed(traces: Traces) -> Traces:
    return replace(
        traces,
        breathing={name: wave[::-1] for name, wave in traces.breathing.items()},
        movement=traces.movement[::-1],
        beats_s=traces.beats_s[-1] - traces.beats_s[::-1],
    )
