"""Every hazard on every set of sensors of the virtual bed, at many timings."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import product

import numpy as np

from bed_common.results import Alert, Priority
from bed_common.samples import Accelerometers, Block, Pressure, Strips
from bed_drivers.virtual.bed import Flaws, VirtualBed
from bed_drivers.virtual.body import LYING
from bed_drivers.virtual.script import Script
from bed_research.alerts.playing import Upsets, play
from bed_research.harness import Section, progress
from bed_research.scoring.agreement import markdown_table

# "Piezo" is strips that feel no static load.
SENSOR_SETS: dict[str, tuple[type[Block], ...]] = {
    "mat": (Pressure,),
    "mat+accelerometers": (Pressure, Accelerometers),
    "mat+strips": (Pressure, Strips),
    "strips": (Strips,),
    "piezo": (Strips,),
    "accelerometers": (Accelerometers,),
}
MATS = ("mat", "mat+accelerometers", "mat+strips")
HEARTS = tuple(name for name in SENSOR_SETS if name != "mat")
# A hazard begins this long into a scene, and up to 10 s more.
LEAD_S = 70.0
ARREST_S = 180.0
NOT_BREATHING = ("no_vitals", "breathing_pause")


@dataclass(frozen=True)
class Scene:
    """`write` adds to a script in which someone lies asleep, given when the hazard begins."""

    hazard: str
    timing: str
    write: Callable[[Script, float], object]
    # Any of these kinds is due within this time. With none, no alert at all may come.
    kinds: tuple[str, ...]
    within_s: float
    sensors: tuple[str, ...] = tuple(SENSOR_SETS)
    upsets: Callable[[float], Upsets] = lambda _: Upsets()
    flaws: Flaws = field(default_factory=Flaws)
    lead_s: float = LEAD_S


def _turn(script: Script, time_s: float) -> Script:
    return script.at(time_s, LYING[(script.seed + 1 + int(time_s) % 3) % len(LYING)])


def _arrest(
    timing: str, also: Callable[[Script, float], object] = lambda *_: None, **how: object
) -> Scene:
    def write(script: Script, at_s: float) -> None:
        also(script.event(at_s, "arrest"), at_s)

    return replace(Scene("arrest", timing, write, NOT_BREATHING, ARREST_S), **how)  # type: ignore[arg-type]


def _twitches(script: Script, at_s: float) -> None:
    for after_s in (25, 55, 95, 115, 140):
        script.event(at_s + after_s, "movement", 2)


def _leave(script: Script, at_s: float, sit_s: float = 0.0) -> Script:
    """Make the bed empty at about `at_s`."""
    if sit_s:
        return script.at(at_s - sit_s, "edge").at(at_s - 2, "empty")
    return script.at(at_s - 5, "empty")


def _exits() -> Iterator[Scene]:
    kinds = ("bed_exit",)
    for sensors, within_s in (((*MATS, "strips"), 10), (("piezo", "accelerometers"), 60)):
        plain = Scene("exit", "from lying", _leave, kinds, within_s, sensors)
        yield plain
        yield replace(plain, timing="by the edge", write=lambda s, t: _leave(s, t, 20))
        yield replace(plain, timing="after a turn", write=lambda s, t: _leave(_turn(s, t - 20), t))
        yield replace(plain, timing="with a pump", flaws=Flaws(pump=True, mains_hum=True))
        yield replace(plain, timing="after a restart", upsets=lambda t: Upsets(t - 20))
        yield replace(
            plain, timing="in a restart", upsets=lambda t: Upsets(t - 6), within_s=within_s + 25
        )
    for guest, able in (("pet", (*MATS, "strips")), ("visitor", MATS)):
        for timing, sit_s in (("from lying", 0), ("by the edge", 20)):

            def write(script: Script, at_s: float, guest: str = guest, sit_s: int = sit_s) -> None:
                script.at(20, None, stage=None, **{guest: True})
                _leave(script, at_s, sit_s)

            yield Scene(f"exit, a {guest} stays", timing, write, kinds, 10, able)


def _turns(script: Script, at_s: float) -> None:
    for after_s in (0, 100, 200):
        _turn(script, at_s + after_s)


_seizure = partial(Scene, "seizure", kinds=("shaking",), within_s=60)
_rate = partial(Scene, kinds=("heart_rate",), within_s=300, sensors=HEARTS)
_calm = partial(Scene, "none", kinds=(), within_s=120)
SCENES = (
    _arrest("at rest"),
    _arrest("after a movement", lambda s, t: s.event(t - 10, "movement", 10)),
    _arrest("after a turn", lambda s, t: _turn(s, t - 6), flaws=Flaws(turn_gain=4)),
    _arrest("20 s after a turn", lambda s, t: _turn(s, t - 25)),
    _arrest("twitches follow", _twitches),
    _arrest("turned by staff", lambda s, t: _turn(s, t + 45)),
    _arrest("after a seizure", lambda s, t: s.event(t - 10, "seizure", 10)),
    _arrest("with a pump", lambda s, t: s.event(t - 5, "movement", 5), flaws=Flaws(pump=True)),
    _arrest("with hum and drift", flaws=Flaws(mains_hum=True, drift=True, noise=2)),
    _arrest("after a restart", upsets=lambda t: Upsets(t - 12)),
    _arrest("before a restart", upsets=lambda t: Upsets(t + 25)),
    _arrest("long before a restart", _twitches, upsets=lambda t: Upsets(t + 105)),
    _arrest("first seen lifeless", upsets=lambda t: Upsets(t + 2, memory=False), lead_s=5.0),
    _arrest("in a pause", upsets=lambda t: Upsets(pause_s=(t - 20, t + 600))),
    _arrest(
        "after an acknowledged apnea",
        lambda s, t: s.event(t - 150, "apnea", 70),
        upsets=lambda t: Upsets(acknowledged_until_s=t),
        lead_s=LEAD_S + 150,
    ),
    *_exits(),
    Scene("apnea of 90 s", "at rest", lambda s, t: s.event(t, "apnea", 90), NOT_BREATHING, 100),
    _seizure("at rest", lambda s, t: s.event(t, "seizure", 90)),
    _seizure("after a turn", lambda s, t: _turn(s, t - 8).event(t, "seizure", 90)),
    _rate("heart rate of 25", "at rest", lambda s, t: s.at(t, heart_rate=25)),
    _rate("heart rate of 145", "after a turn", lambda s, t: _turn(s, t - 6).at(t, heart_rate=145)),
    _calm("a tremor", lambda s, t: s.event(t, "tremor", 300), within_s=300),
    _calm("the gain changes at turns", _turns, within_s=340, flaws=Flaws(turn_gain=4)),
    _calm("a restart", lambda *_: None, within_s=160, upsets=Upsets),
    _calm("a pet comes and goes", lambda s, t: s.at(t, pet=True).at(t + 40, pet=False)),
    _calm("restless for 40 s", lambda s, t: s.event(t, "movement", 40)),
)


@dataclass(frozen=True)
class Outcome:
    # From the hazard's start to its alert; None if that was late or never came, or none was due.
    delay_s: float | None
    false: list[Alert]


def run_scene(scene: Scene, sensors: str, seed: int) -> Outcome:
    at_s = scene.lead_s + np.random.default_rng(seed).uniform(0, 10)
    script = Script(seed).at(0, LYING[seed % len(LYING)], stage="nrem")
    scene.write(script, at_s)
    flaws = replace(scene.flaws, static_load=sensors != "piezo")
    bed = VirtualBed(script, sensors=SENSOR_SETS[sensors], flaws=flaws)
    upsets = scene.upsets(at_s)
    alerts = play(bed.read(at_s + scene.within_s + 1), upsets)
    # Getting up takes some seconds, and passes the edge.
    since_s = at_s - 6 * ("bed_exit" in scene.kinds)
    due = [alert for alert in alerts if alert.raised_s >= since_s and answers(alert, scene.kinds)]
    delay_s = due[0].raised_s - at_s if due and due[0].raised_s <= at_s + scene.within_s else None
    others = [a for a in alerts if a not in due and a.raised_s >= upsets.acknowledged_until_s]
    return Outcome(
        delay_s, [a for a in others if a.kind != "on_edge" or scene.kinds != ("bed_exit",)]
    )


def answers(alert: Alert, kinds: Sequence[str]) -> bool:
    """Tell whether the alert is of these kinds, or is an urgent exit that names an arrest too."""
    if "no_vitals" in kinds and alert.kind == "bed_exit":
        return alert.priority is Priority.HIGH and "breathing" in alert.text
    return alert.kind in kinds


def evaluate_hazards(seeds: Iterable[int]) -> Iterator[Section]:
    """Play each scene, with another person for each run."""
    found: dict[tuple[str, str], list[tuple[Scene, Outcome]]] = defaultdict(list)
    runs = product(seeds, enumerate(SCENES), enumerate(SENSOR_SETS))
    for seed, (index, scene), (place, sensors) in runs:
        if sensors in scene.sensors:
            person = 1000 * seed + 7 * index + place
            outcome = run_scene(scene, sensors, person)
            found[scene.hazard, sensors].append((scene, outcome))
            faults = [f"false {a.kind} at {a.raised_s:.0f} s" for a in outcome.false]
            faults += ["missed"] * (bool(scene.kinds) and outcome.delay_s is None)
            if faults:
                where = f"{scene.hazard}, {scene.timing}; {sensors}; person {person}"
                progress(f"{where}: {', '.join(faults)}")
    rows = [
        [hazard, *(_cell(found[hazard, name]) for name in SENSOR_SETS)]
        for hazard in dict.fromkeys(scene.hazard for scene in SCENES)
    ]
    title = "Simulated hazards: alerts in time, of those due (the longest delay), and other alerts"
    yield Section(title, markdown_table(["Hazard", *SENSOR_SETS], rows))


def _cell(runs: Sequence[tuple[Scene, Outcome]]) -> str:
    if not runs:
        return "–"
    delays_s = [outcome.delay_s for _, outcome in runs if outcome.delay_s is not None]
    false = sum(len(outcome.false) for _, outcome in runs)
    if not runs[0][0].kinds:
        return f"{false} false in {len(runs)}"
    longest = f" ({max(delays_s):.0f} s)" if delays_s else ""
    return f"{len(delays_s)}/{len(runs)}{longest}" + (f", {false} other" if false else "")
