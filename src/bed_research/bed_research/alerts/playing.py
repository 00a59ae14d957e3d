"""Plays samples through the real stages and rules, with a restart, a pause or a nurse between."""

import json
import math
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from bed_alerts.monitor import BedMonitor
from bed_alerts.settings import AlertSettings
from bed_common.results import Alert, Monitoring, Presence, Result
from bed_common.samples import Block
from bed_common.topics import Sample
from bed_processing.memory import MemoryFile
from bed_processing.pipeline import Pipeline
from bed_processing.stages import stage_builder

# No alert reads the sleep stage or the room.
ALERTING_STAGES = ("care", "posture", "breathing", "heart")
# About how long processing takes to come back.
DOWN_S = 8.0


@dataclass(frozen=True)
class Upsets:
    """What happens to the monitoring, as opposed to the person."""

    # Processing is killed, and so are the rules. Without `memory` they lose their files too.
    restart_s: float = math.inf
    memory: bool = True
    pause_s: tuple[float, float] | None = None
    # Until then, a nurse acknowledges each alert at once.
    acknowledged_until_s: float = 0.0


def play(blocks: Sequence[Block], upsets: Upsets = Upsets()) -> list[Alert]:
    """Return each alert as it was raised. `blocks` holds one block for each sensor."""
    monitor, raised = BedMonitor("bed", AlertSettings()), []
    now_s, pause_s, restarted = 0.0, upsets.pause_s, False
    for result in _results(blocks, upsets):
        if not isinstance(result, Result):
            continue
        changes = []
        if isinstance(result, Presence):
            now_s = result.time_s + 1
            if now_s > upsets.restart_s and not restarted:
                saved = json.loads(json.dumps(monitor.state())) if upsets.memory else None
                monitor, restarted = BedMonitor("bed", AlertSettings(), saved=saved), True
            if pause_s and now_s >= pause_s[0]:
                pause = Monitoring(time_s=now_s, paused=True, until_s=pause_s[1])
                changes, pause_s = monitor.set_monitoring(pause, now_s), None
            changes += monitor.check(now_s)
        for change in changes + monitor.see(result, now_s):
            if change.event == "raised":
                raised.append(change.entry.alert)
                if now_s < upsets.acknowledged_until_s:
                    monitor.acknowledge(change.entry.id, "nurse", now_s)
    return raised


def _results(blocks: Sequence[Block], upsets: Upsets) -> Iterator[Sample]:
    end_s = max(float(block.times_s[-1]) for block in blocks) + 1
    runs_s = [(0.0, min(upsets.restart_s, end_s)), (upsets.restart_s + DOWN_S, end_s)]
    with tempfile.TemporaryDirectory() as folder:
        build = stage_builder(only=ALERTING_STAGES)
        if upsets.memory and upsets.restart_s < end_s:
            build = MemoryFile(Path(folder, "bed.json")).kept_by(build)
        for start_s, stop_s in runs_s:
            # A killed process finishes nothing.
            pipeline = Pipeline(build, map(type, blocks))
            while start_s < stop_s:
                span_s = start_s, min(start_s + 60, stop_s)
                for block in blocks:
                    yield from pipeline.push(block.cut(*block.times_s.searchsorted(span_s)))
                start_s += 60
