"""How long ago the bed last showed a sign of life: a rate, breathing motion, or restlessness."""

import statistics
from collections import deque
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from bed_common.results import BreathingRate, HeartRate, Rate
from bed_common.samples import Block
from bed_processing.presence.breathing_motion import Motion, is_restless, measure_motion
from bed_processing.presence.recent import KEPT_S, Recent
from bed_processing.stage import Tick

# Noise gives a doubtful rate now and then. Such a breathing rate counts only while the band stands
# this far above the higher frequencies, and such a heart rate never.
SURE_QUALITY = 0.5
SLOW_MOTION_FLOOR = 8.0
# One stray rate must not restart the count, so there must be this many within the span.
RATES_NEEDED: dict[type[Rate], int] = {BreathingRate: 3, HeartRate: 8}
RATES_SPAN_S = 30.0
# A pump that passes for a heart varies by less than this over as many rates.
PUMP_RANGE_PER_MINUTE = 2.5
# Moving for half of this long is life. A twitch, or being turned, is shorter.
RESTLESS_SPAN_S = 40
# Signs come up to this late, so a shorter time without one means nothing.
LATENCY_S = 35.0

SHORTEST_S, WINDOW_S = 20, 40
# Seconds between looks at the signals: in doubt, and while there are signs.
DOUBT_STEP_S, USUAL_STEP_S = 5, 60
# Motion shows in a window while about this much of it holds any.
MOTION_AGE_S = 20.0
LONG_MOTION_AGE_S = 50.0
# The least prominence of a peak in `WINDOW_S` and in `KEPT_S` seconds. Simulated white, pink, brown
# and filtered noise hardly ever reach it.
CLEAR_PEAK, CLEAR_LONG_PEAK = 30.0, 4.5
# Lower peaks, a short movement, and slow motion of a size not yet known prove nothing. They hold
# the count for this long in all, which the 3 min allowed for an alert can spare.
HINT_PEAK, HINT_LONG_PEAK = 5.0, 2.6
GRACE_S = 30
# Restlessness is slow; it stands this far above the higher frequencies.
RESTLESS_FLOOR = 15.0
# Motion needs no clear peak if it has this share of the person's usual size, is this many times the
# sensor's noise, and stands this far above the higher frequencies.
USUAL_SHARE = 0.3
NOISE_MARGIN = 3.0
# Beside a rate, this share is enough.
PLAIN_SHARE = 0.1
ABOVE_FLOOR = 5.0
# A single line far below the usual size is a machine or aliased hum.
MACHINE_PURITY = 0.97
FIRST_LOOKS, USUAL_LOOKS = 3, 15


class Usual(NamedTuple):
    """The rms of the person's breathing on one sensor, and of that sensor's noise at most."""

    size: float
    noise: float

    def is_like(self, motion: Motion) -> bool:
        least = max(USUAL_SHARE * self.size, NOISE_MARGIN * self.noise)
        return motion.size > least and motion.above_floor > ABOVE_FLOOR


class Life:
    """Counts the seconds since the last sign. It stands still while `step` is not called."""

    def __init__(self) -> None:
        self.age_s = 0.0
        # Whether there has been any sign.
        self.seen = False
        # Whether the signals have been looked at, without which `age_s` says nothing.
        self.known = False
        self._rates: dict[type[Rate], deque[Rate]] = {
            kind: deque(maxlen=count) for kind, count in RATES_NEEDED.items()
        }
        self._moved: deque[bool] = deque(maxlen=RESTLESS_SPAN_S)
        # By the name of the sensor's kind.
        self.usual: dict[str, Usual] = {}
        self._looks: dict[str, deque[tuple[int, float]]] = {}
        self._clock_s, self._rated = 0, False
        self._hinted, self._grace_s = False, GRACE_S
        self._unlooked_s = self._unrated_s = USUAL_STEP_S
        # The last look, at each sensor.
        self.motions: dict[type[Block], Motion] = {}

    @property
    def lifeless_s(self) -> float:
        return self.age_s if self.age_s > LATENCY_S else 0.0

    @property
    def confirmed(self) -> bool:
        """Tell whether the signs are more than a rhythm that has only just been noticed."""
        return self._rated or self._clock_s > USUAL_STEP_S

    def usual_size(self, kind: type[Block]) -> float:
        """Return the size of the person's breathing on this sensor, or 0 if it is unknown."""
        usual = self.usual.get(kind.__name__)
        return usual.size if usual else 0.0

    def recall(self, age_s: float, seen: bool, usual: Mapping[str, Sequence[float]]) -> None:
        # The restart has used up the time that the grace would take.
        self.age_s, self.seen, self._grace_s, self._rated = age_s, seen, 0, seen
        self.usual = {name: Usual(*map(float, each)) for name, each in usual.items()}
        for name, each in self.usual.items():
            self._looks[name] = deque([(0, each.size)] * FIRST_LOOKS, USUAL_LOOKS)

    def sign(self, age_s: float = 0.0) -> None:
        """Note a sign of life from that long ago."""
        if age_s < self.age_s:
            self._hinted, self._grace_s = False, GRACE_S
        self.age_s, self.seen, self.known = min(self.age_s, max(age_s, 0.0)), True, True

    def step(
        self, tick: Tick, sensors: Mapping[type[Block], Recent], moving: bool, eager: bool = False
    ) -> None:
        """Take a second in which `sensors` speak. While `eager`, look at them often."""
        stirring = (not self.seen or self.age_s >= KEPT_S) and any(self._moved)
        if (self._hinted or stirring) and self._grace_s > 0:
            self._grace_s -= 1
        else:
            self.age_s += 1
        self._clock_s += 1
        self._unlooked_s += 1
        self._unrated_s += 1
        self._moved.append(moving)
        if moving and 2 * sum(self._moved) >= RESTLESS_SPAN_S:
            self.sign()
        for result in tick.previous:
            if type(result) in RATES_NEEDED:
                self._take_rate(result, tick.end_s)  # type: ignore[arg-type]
        doubt = eager or self.age_s > LATENCY_S - 1 or not self.usual
        if self._unlooked_s >= (DOUBT_STEP_S if doubt else USUAL_STEP_S):
            self._look(sensors)

    def _take_rate(self, rate: Rate, now_s: float) -> None:
        if not (rate.per_minute > 0 and self._trusts(rate)):
            return
        if isinstance(rate, BreathingRate) and self._moves_plainly():
            self._unrated_s = 0
            self.sign(now_s - rate.time_s)
        rates = self._rates[type(rate)]
        rates.append(rate)
        enough = len(rates) == rates.maxlen and rate.time_s - rates[0].time_s <= RATES_SPAN_S
        if enough and not self._pump(rates):
            self._unrated_s, self._rated = 0, True
            self.sign(now_s - rate.time_s)

    def _trusts(self, rate: Rate) -> bool:
        # The papers' methods give a rate for noise too.
        if rate.method != "auto":
            return rate.method == "given"
        if rate.quality >= SURE_QUALITY:
            return True
        moves = any(motion.above_floor > SLOW_MOTION_FLOOR for motion in self.motions.values())
        return isinstance(rate, BreathingRate) and moves and self._unlooked_s <= DOUBT_STEP_S

    def _moves_plainly(self) -> bool:
        """Tell whether the signal is now too large for noise, so that one rate is enough."""
        return self._unlooked_s <= DOUBT_STEP_S and any(
            0 < PLAIN_SHARE * self.usual_size(kind) < motion.size
            and motion.above_floor > RESTLESS_FLOOR
            for kind, motion in self.motions.items()
        )

    def _pump(self, rates: Sequence[Rate]) -> bool:
        """Tell whether a heart rate is as even as a machine's, where breathing would show."""
        if not isinstance(rates[0], HeartRate) or rates[0].method != "auto":
            return False
        values = [rate.per_minute for rate in rates]
        plain = (NOISE_MARGIN * usual.noise < usual.size for usual in self.usual.values())
        return max(values) - min(values) < PUMP_RANGE_PER_MINUTE and any(plain)

    def _look(self, sensors: Mapping[type[Block], Recent]) -> None:
        self.motions, self._hinted = {}, False
        for kind, recent in sensors.items():
            if len(recent) < SHORTEST_S:
                continue
            self._unlooked_s, self.known = 0, True
            motion = self.motions[kind] = measure_motion(recent.samples(WINDOW_S), recent.rate_hz)
            usual = self.usual.get(kind.__name__)
            if usual and motion.above_floor and motion.size < usual.noise:
                # Alive or not, no signal is smaller than the noise in it.
                usual = self.usual[kind.__name__] = Usual(usual.size, motion.size)
            clear = _clear(motion, CLEAR_PEAK, usual)
            if not clear and self.age_s >= WINDOW_S and len(recent) == KEPT_S:
                samples = recent.samples(KEPT_S)
                longer = measure_motion(samples, recent.rate_hz)
                rough = longer.above_floor > RESTLESS_FLOOR and is_restless(samples, recent.rate_hz)
                if rough or _clear(longer, CLEAR_LONG_PEAK, usual):
                    self.sign(LONG_MOTION_AGE_S)
                elif self.age_s >= KEPT_S:
                    self._hinted |= self._moves_plainly()
                    self._hinted |= longer.prominence > HINT_LONG_PEAK
                    self._hinted |= motion.prominence > HINT_PEAK
                    self._hinted |= not usual and longer.above_floor > RESTLESS_FLOOR
            if clear or (usual and usual.is_like(motion)):
                self.sign(MOTION_AGE_S)
            # Rates are late, so what is far smaller than usual may be the noise after an arrest.
            rated = self._unrated_s <= DOUBT_STEP_S
            if clear or (rated and (not usual or motion.size > PLAIN_SHARE * usual.size)):
                self._learn(kind.__name__, motion)

    def _learn(self, name: str, motion: Motion) -> None:
        looks = self._looks.setdefault(name, deque(maxlen=USUAL_LOOKS))
        due = len(looks) < FIRST_LOOKS or self._clock_s - looks[-1][0] >= USUAL_STEP_S
        if due and motion.size > 0:
            looks.append((self._clock_s, motion.size))
            noise = (
                min(motion.noise, self.usual[name].noise) if name in self.usual else motion.noise
            )
            self.usual[name] = Usual(statistics.median_high(size for _, size in looks), noise)


def _clear(motion: Motion, least_prominence: float, usual: Usual | None) -> bool:
    if usual and motion.size < USUAL_SHARE * usual.size and motion.purity > MACHINE_PURITY:
        return False
    return motion.prominence > least_prominence
