"""Time bed exits on the virtual bed, and count false ones in nights of turning."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from bed_common.mats import PROFILES
from bed_common.results import Event, Occupancy, Pose, Posture, Presence
from bed_common.samples import Pressure
from bed_drivers.virtual.bed import VirtualBed
from bed_drivers.virtual.body import LYING
from bed_drivers.virtual.flaws import Flaws
from bed_drivers.virtual.script import Script
from bed_processing.pipeline import stream_stages
from bed_processing.posture import network
from bed_processing.stages import stage_builder
from bed_research.presence.scoring import EventScore

WITHIN_S = 3.0
# Getting up takes up to 6 s, and the true exit is its last moment.
GETTING_UP_S = 6.0
# From one movement of a shortened night to the next: long enough for a turn to count.
REST_S = 25.0


@dataclass
class _Scores:
    exits: EventScore = field(default_factory=lambda: EventScore(GETTING_UP_S, 60.0))
    turns: EventScore = field(default_factory=lambda: EventScore(10.0, 10.0))
    # Seconds by true and by found state, away from changes.
    presence: np.typing.NDArray[np.int64] = field(default_factory=lambda: np.zeros((4, 4), int))
    posture: np.typing.NDArray[np.int64] = field(default_factory=lambda: np.zeros((7, 7), int))


def evaluate_exits(
    exits: int, turning: int, nights: int, hours: float, first_seed: int, mat: str
) -> Iterator[str]:
    """Yield a report on that many exit scenes, shortened nights and whole nights."""
    yield f"Virtual bed, {mat} mat; every third has a dead row, dead column and stuck cell."
    for title, count, write in (
        ("exit scenes", exits, _scene),
        ("nights' turning", turning, lambda seed: _turning(seed, hours)),
        (f"nights of {hours:g} h", nights, lambda seed: Script.night(seed, hours)),
    ):
        scores = _Scores()
        for seed in range(first_seed, first_seed + count):
            _play(write(seed), mat, scores)
        if count:
            yield f"\n{count} {title}\n{_summary(scores)}"


def _scene(seed: int) -> Script:
    """Someone leaves by the edge or straight from lying; some leave a bag or a pillow behind."""
    rng = np.random.default_rng(seed)
    script, time_s = Script(seed, duration_s=120.0), rng.uniform(20, 40)
    script.at(0, str(rng.choice(LYING)))
    if rng.random() < 0.6:
        script.at(time_s, "edge")
        time_s += rng.uniform(7, 30)
    return script.at(time_s, str(rng.choice(("empty", "empty", "bag", "pillow"))))


def _turning(seed: int, hours: float) -> Script:
    """Every turn and movement of a night, with the rests shortened and nobody leaving."""
    night = Script.night(seed, hours, exits=0)
    events = night.events()
    ends_s = [event.time_s + event.duration_s for event in events if event.kind == "movement"]
    lengths_s = [event.duration_s for event in events if event.kind == "movement"]
    after = night.truth(np.add(ends_s, 0.5)).posture.tolist()
    stirs = [stir for stir in zip(after, lengths_s, strict=True) if stir[0] in network.LYING]
    script, held = Script(seed, duration_s=REST_S * max(1, len(stirs))), None
    for index, (pose, length_s) in enumerate(stirs):
        if pose == held:
            script.event(REST_S * index, "movement", max(1.0, length_s))
        else:
            script.at(REST_S * index, Pose(pose).label)
        held = pose
    return script


def _play(script: Script, profile: str, scores: _Scores) -> None:
    mat, rng = PROFILES[profile], np.random.default_rng(script.seed)
    row, column, *cell = rng.integers((mat.rows, mat.columns) * 2).tolist()
    faulty = Flaws(dead_rows=(row,), dead_columns=(column,), stuck_cells=((cell[0], cell[1]),))
    bed = VirtualBed(script, mat, (Pressure,), flaws=faulty if script.seed % 3 == 2 else Flaws())
    blocks = bed.blocks(script.duration_s, step_s=120.0)
    states, poses, exits_s, turns_s = [], [], [], []
    for result in stream_stages(stage_builder(only=("care", "posture")), bed.sensors, blocks):
        if isinstance(result, Presence):
            states.append(result.state)
        elif isinstance(result, Posture):
            poses.append(result.posture)
        elif isinstance(result, Event) and result.kind == "turn":
            turns_s.append(result.time_s)
        elif isinstance(result, Event) and result.kind == "bed_exit" and result.ongoing:
            # It is known at the end of the second that it came in.
            exits_s.append(float(len(states)))
    events = script.events()
    scores.exits.add(exits_s, [event.time_s for event in events if event.kind == "bed_exit"])
    scores.turns.add(turns_s, [event.time_s for event in events if event.kind == "turn"])
    truth = script.truth(np.arange(len(states)) + 0.5)
    rest = np.convolve(truth.moving, np.ones(3), "same") == 0
    np.add.at(scores.presence, (truth.occupancy[rest], np.array(states)[rest]), 1)
    np.add.at(scores.posture, (truth.posture[rest], np.array(poses)[rest]), 1)


def _summary(scores: _Scores) -> str:
    exits, turns = scores.exits, scores.turns
    delays_s = np.array(exits.delays_s)
    lines = [
        f"  exits: {exits.true} true, {(delays_s <= WITHIN_S).sum()} reported within "
        f"{WITHIN_S:g} s, {exits.missed} missed, {exits.false} false"
    ]
    if len(delays_s):
        lines.append(f"  delay: median {np.median(delays_s):.1f} s, longest {delays_s.max():.1f} s")
    if turns.true or turns.false:
        lines.append(f"  turns: {turns.true} true, {turns.missed} missed, {turns.false} false")
    states = (Occupancy.EMPTY, Occupancy.IN_BED, Occupancy.ON_EDGE)
    rows = [(state, scores.presence[state]) for state in states]
    for truth, found in [*rows, *((pose, scores.posture[pose]) for pose in network.LYING)]:
        if total := found.sum():
            right, unknown = found[truth] / total, found[Pose.UNKNOWN] / total
            lines.append(
                f"  {truth.label}, {total} s at rest: {right:.2%} right, {unknown:.2%} unknown"
            )
    return "\n".join(lines)
