"""The rules about a bed's sensors, recorder and host. They run on the steady clock."""

import re
from collections.abc import Mapping

from bed_alerts.entry import HOST
from bed_alerts.episode import Episode, Finding, Transitions
from bed_alerts.kinds import ROOM_SILENT, SHED, is_local, kind_of
from bed_common.health import Health, Level
from bed_common.overload import shed_stages
from bed_common.results import Occupancy, Presence, Reason

# Health and presence come each second. This leaves time to show the loss within 10 s.
UNHEARD_S = 6.0
# A host with many beds may take this long to start them, when the whole site starts at once.
STARTING_S = 45.0
# A loose cable or a weak link comes and goes. It is mended once it has stayed this long.
MENDED_S = 10.0
# A mat that sends, but has lost sight of its sleeper, would miss an exit. Shorter times pass.
BLIND_S = 120.0

# Results that keep coming, but this far behind their host's clock, no longer describe the present.
LONGEST_LAG_S = 20.0

# A device's summary may hold a count that changes each second.
REWORD_S = 60.0

# The text of each fault, by its cause.
Causes = dict[str, str]

_PATH = re.compile(r"(?<![\w/])~?/(?=[\w.-]+/)[^\s,;]*[^\s,;:.)'\"]")
_NOT_SENSORS = ("recorder", "processing", "alerts")
_SENSORS = {
    "collector": "the bed's sensors",
    "text_mat": "the mat",
    "strips": "the strips",
    "environment": "the room's sensors",
}


def for_staff(part: str, summary: str) -> str:
    """Return a part's summary without paths, which tell a nurse nothing."""
    return _PATH.sub("its folder" if part in _NOT_SENSORS else "its port", summary)


class Equipment:
    """What has been heard from one bed's host, and the causes of alerts in that."""

    def __init__(self, host: str, origin: str, steady_s: float) -> None:
        self._on_host = origin == HOST
        self._worded_s: dict[str, float] = {}
        self._host = f"Host {host}" if host else "The bed's host"
        self._started_s = steady_s
        self._episodes: dict[str, Episode] = {}
        self._parts: dict[str, tuple[Health, float]] = {}
        self._presence_s: float | None = None
        self._signal_lost = self._no_results = self._blind = self._occupied = False
        self.heard_s: float | None = None
        self.lag_s = 0.0

    def reachable(self, steady_s: float) -> bool:
        return self.heard_s is not None and steady_s - self.heard_s <= UNHEARD_S

    def parts(self, steady_s: float) -> dict[str, Health]:
        """Return the health of the parts that are reporting now."""
        return {
            part: health
            for part, (health, heard_s) in self._parts.items()
            if steady_s - heard_s <= UNHEARD_S
        }

    def see_health(self, part: str, health: Health, steady_s: float) -> None:
        self._parts[part], self.heard_s = (health, steady_s), steady_s

    def see_presence(self, presence: Presence, steady_s: float) -> None:
        self._presence_s = self.heard_s = steady_s
        self._signal_lost = presence.reason is Reason.SENSOR_SILENT
        if presence.state is not Occupancy.UNKNOWN:
            self._occupied = presence.state is not Occupancy.EMPTY
        self._blind = self._occupied and presence.reason is Reason.WEAK_SIGNAL

    def leaves_unwatched(self, cause: str) -> bool:
        """Tell whether, by this fault, nothing is known of someone who was last seen in the bed."""
        blinding = kind_of(cause) in ("host_silent", "sensor_silent") and cause != ROOM_SILENT
        return blinding and self._occupied and (self._signal_lost or self._no_results)

    def episode(self, cause: str) -> Episode:
        if cause not in self._episodes:
            self._episodes[cause] = Episode(MENDED_S)
        return self._episodes[cause]

    def check(
        self,
        steady_s: float,
        seconds: float,
        after_s: float,
        own: Mapping[str, str],
        may_be_unplugged: bool,
    ) -> Transitions:
        """Count the last `seconds` for or against each fault, the process's `own` among them."""
        faults = dict(own)
        self._no_results = self._presence_s is None or steady_s - self._presence_s > UNHEARD_S
        starting = steady_s - self._started_s < STARTING_S
        reachable = self._on_host or self.reachable(steady_s)
        if reachable:
            parts = self.parts(steady_s)
            faults |= self._recorder_faults(parts.get("recorder"))
            if not may_be_unplugged:
                faults |= self._sensor_faults(parts, steady_s, starting)
        elif self.heard_s is not None or not starting:
            faults["host_silent"] = (
                f"{self._host} does not answer. Its beds' alerts cannot come here."
            )
        found: Transitions = ()
        for cause, text in faults.items():
            delay_s = {
                "host_silent": after_s - UNHEARD_S,
                "sensor_silent:blind": BLIND_S,
                SHED: BLIND_S,
            }
            finding = self._worded(cause, text, steady_s)
            found += self.episode(cause).holds(finding, seconds, delay_s.get(cause, after_s))
        for cause in self._episodes.keys() - faults.keys():
            if reachable or (is_local(cause) and cause != "host_silent"):
                found += self._episodes[cause].absent(seconds)
        return found

    def _worded(self, cause: str, text: str, steady_s: float) -> Finding:
        before = self.episode(cause).finding
        if before is not None and steady_s - self._worded_s.get(cause, 0.0) < REWORD_S:
            return Finding(cause, before.text)
        self._worded_s[cause] = steady_s
        return Finding(cause, text)

    def _recorder_faults(self, health: Health | None) -> Causes:
        if health is None:
            stopped = f"{self._host} has stopped recording."
            return {"not_recording": stopped} if "recorder" in self._parts else {}
        disk = health.values.get("disk")
        if disk == "full":
            return {"disk_full:full": f"{self._host} has a full disk, and records nothing."}
        if disk == "low":
            return {"disk_full:low": f"{self._host} has a nearly full disk."}
        failed = health.level >= Level.ERROR
        return {"not_recording": for_staff("recorder", health.summary)} if failed else {}

    def _sensor_faults(self, parts: dict[str, Health], steady_s: float, starting: bool) -> Causes:
        # Each device has its own alert, so that an acknowledged one never hides the next.
        faults = {
            f"sensor_silent:{part}": for_staff(
                part, f"No data from {_SENSORS.get(part, part)}: {health.summary}"
            )
            for part, health in parts.items()
            if health.level >= Level.ERROR
            and part not in _NOT_SENSORS
            and not part.endswith("_fault")
        }
        if self._no_results:
            # A device that never spoke gives processing nothing to begin with.
            explained = self._presence_s is None and (starting or _blames_bed_sensor(faults))
            if not explained:
                faults["sensor_silent:processing"] = "No results come from this bed."
        elif self.lag_s > LONGEST_LAG_S:
            faults["sensor_silent:processing"] = (
                f"{self._host} is overloaded. Its alerts come late."
            )
        elif self._signal_lost and not _blames_bed_sensor(faults):
            faults["sensor_silent:signal"] = "The bed's sensors send nothing."
        elif self._blind and not _blames_bed_sensor(faults):
            faults["sensor_silent:blind"] = "The sensors cannot tell whether anyone is in bed."
        if "heart" in (shed := shed_stages(parts.get("processing"))):
            rates = "Heart and breathing rates" if "breathing" in shed else "Heart rates"
            faults[SHED] = f"{self._host} is overloaded. {rates} are not watched."
        return faults


def _blames_bed_sensor(faults: Causes) -> bool:
    return any(cause != ROOM_SILENT for cause in faults)
