"""The plots of `smartbed compare`, as SVG."""

import io
import warnings
from collections.abc import Iterator

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bed_common.results import EPOCH_S, Sleep
from bed_recording.psg.traces import RATE_HZ, Floats
from bed_research.comparison.validation import Validation
from bed_research.comparison.waves import WaveMatch
from bed_research.scoring.plots import bland_altman
from bed_research.scoring.windows import Pairs

UNITS = {"heart_rate": "beats/min", "breathing_rate": "breaths/min"}
PICTURE_NAMES = (
    "alignment",
    *(f"{name}{part}" for name in UNITS for part in ("", "_bland_altman")),
    "waveform",
    "hypnograms",
)
# Blue and orange stay apart for every kind of colour blindness.
_BED, _REFERENCE = "#1f66b3", "#d9730d"
_WIDTH_INCHES = 10.5
_FROM_THE_BOTTOM = (Sleep.NREM, Sleep.REM, Sleep.WAKE, Sleep.OUT_OF_BED)
_STAGE_NAMES = ("NREM", "REM", "Wake", "Out of bed")
# Text stays text, so the browser draws any script; a channel's dollar signs are no mathematics.
_STYLE = {"svg.fonttype": "none", "svg.hashsalt": "smartbed", "text.parse_math": False}


def pictures(validation: Validation) -> dict[str, bytes]:
    """Return those of `PICTURE_NAMES` that have something to show."""
    return as_svg(_figures(validation))


def as_svg(figures: Iterator[tuple[str, Figure]]) -> dict[str, bytes]:
    """Return each figure's file by its name. The figures are made as they are asked for."""
    drawn = {}
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        for name, figure in figures:
            figure.savefig(file := io.BytesIO(), format="svg", metadata={"Date": None})
            drawn[name] = file.getvalue()
    return drawn


def _figures(validation: Validation) -> Iterator[tuple[str, Figure]]:
    if len(validation.alignment.checks_s):
        yield "alignment", _residuals(validation)
    for name, pairs in validation.rates.items():
        if np.isfinite(pairs.reference).any():
            yield name, _rates(pairs, UNITS[name])
        if len(pairs.answered()[0]):
            yield f"{name}_bland_altman", bland_altman(_panels(pairs), UNITS[name])
    waves = {
        name: it for name, it in validation.waves.items() if np.isfinite(it.correlations).any()
    }
    if waves:
        yield "waveform", _waves(waves, validation.starts_s)
    if validation.stages:
        yield "hypnograms", _hypnograms(validation)


def _panels(pairs: Pairs) -> dict[str, Pairs]:
    own = {
        name.capitalize(): it for name, it in pairs.by_posture().items() if it.answered()[0].size
    }
    return {"All windows": pairs} | (own if len(own) > 1 else {})


def _figure(height_inches: float) -> Figure:
    return Figure(figsize=(_WIDTH_INCHES, height_inches), layout="constrained")


def _on_time_axis(axes: Axes, times_s: Floats, starts_s: Floats) -> Floats:
    """Give the axes the span of the epochs, and return the times in their unit."""
    unit, unit_s = ("Hours", 3600) if np.ptp(starts_s) > 7200 else ("Minutes", 60)
    axes.set_xlabel(f"{unit} from the bed's first sample")
    axes.set_xlim(starts_s[0] / unit_s, (starts_s[-1] + EPOCH_S) / unit_s)
    return times_s / unit_s


def _residuals(validation: Validation) -> Figure:
    alignment, figure = validation.alignment, _figure(2.0)
    axes, (times_s, errors_s) = figure.add_subplot(), alignment.checks_s.T
    within_s = alignment.uncertainty_s
    axes.axhspan(-within_s, within_s, color="0.9")
    times = _on_time_axis(axes, alignment.to_bed_s(times_s), validation.starts_s)
    axes.plot(times, errors_s, ".", color=_BED, markersize=4)
    reach_s = max(2 * within_s, 1.1 * np.abs(errors_s).max())
    axes.set(ylabel="Lag left (s)", ylim=(-reach_s, reach_s))
    return figure


def _rates(pairs: Pairs, unit: str) -> Figure:
    figure = _figure(3.0)
    night, scatter = figure.subplots(1, 2, width_ratios=(3, 1))
    times = _on_time_axis(night, pairs.starts_s + EPOCH_S / 2, pairs.starts_s)
    night.plot(times, pairs.reference, ".-", color=_REFERENCE, lw=2, ms=2, label="Reference")
    night.plot(times, pairs.estimate, ".-", color=_BED, lw=0.8, ms=2, label="Bed")
    night.set_ylabel(unit)
    night.legend(ncols=2, loc="lower left", bbox_to_anchor=(0, 1), frameon=False, borderaxespad=0)
    estimate, reference = pairs.answered()
    scatter.plot(reference, estimate, ".", color=_BED, alpha=0.5)
    ends = night.get_ylim()
    scatter.plot(ends, ends, color="black", linewidth=0.8)
    scatter.set(xlabel=f"Reference ({unit})", ylabel="Bed", xlim=ends, ylim=ends)
    return figure


def _waves(waves: dict[str, WaveMatch], starts_s: Floats) -> Figure:
    """Show, for each channel, the window of median correlation and not the best."""
    figure = _figure(0.5 + 1.8 * len(waves))
    rows = figure.subplots(len(waves), 2, squeeze=False, width_ratios=(3, 1), sharex="col")
    for (example, spread), (name, match) in zip(rows, waves.items(), strict=True):
        sizes = np.abs(match.correlations)
        window = int(np.nanargmin(np.abs(sizes - np.nanmedian(sizes))))
        sign = np.copysign(1.0, match.correlations[window])
        for label, wave, colour in (
            (
                "Reference" if sign > 0 else "Reference, inverted",
                sign * match.reference[window],
                _REFERENCE,
            ),
            ("Bed", match.bed[window], _BED),
        ):
            level = (wave - np.nanmean(wave)) / np.nanstd(wave)
            example.plot(np.arange(len(wave)) / RATE_HZ, level, color=colour, label=label)
        label = "".join(filter(str.isprintable, name))
        title = f"{label}: a median window, from {starts_s[window]:.0f} s; |r| {sizes[window]:.2f}"
        example.set_title(title, loc="left", fontsize="medium")
        example.legend(
            ncols=2, loc="lower right", bbox_to_anchor=(1, 1), frameon=False, borderaxespad=0
        )
        example.set(yticks=[], xlim=(0, EPOCH_S))
        spread.hist(sizes[np.isfinite(sizes)], np.linspace(0, 1, 21), color=_BED)
        spread.set(ylabel="Windows", xlim=(0, 1))
    rows[-1, 0].set_xlabel("Seconds")
    rows[-1, 1].set_xlabel("|r|")
    return figure


def _hypnograms(validation: Validation) -> Figure:
    figure, starts_s = _figure(4.6), validation.starts_s
    hindsight, live = validation.stages["hindsight"], validation.stages["live"]
    shown = (
        ("Scored", hindsight.scored, _REFERENCE),
        ("Bed, with hindsight", hindsight.bed, _BED),
        ("Bed, live", live.bed, _BED),
    )
    heights = np.full(len(Sleep), np.nan)
    heights[list(_FROM_THE_BOTTOM)] = range(len(_FROM_THE_BOTTOM))
    for axes, (title, stages, colour) in zip(figure.subplots(3, sharex=True), shown, strict=True):
        edges = _on_time_axis(axes, np.r_[starts_s, starts_s[-1] + EPOCH_S], starts_s)
        axes.stairs(heights[stages], edges, baseline=None, color=colour, linewidth=1.4)
        axes.stairs(
            np.where(stages == Sleep.UNKNOWN, 4, -1), edges, baseline=-1, fill=True, color="0.88"
        )
        axes.set_yticks(range(len(_STAGE_NAMES)), _STAGE_NAMES)
        axes.set_ylim(-0.4, len(_STAGE_NAMES) - 0.6)
        axes.set_title(title, loc="left", fontsize="medium")
        axes.label_outer()
    return figure
