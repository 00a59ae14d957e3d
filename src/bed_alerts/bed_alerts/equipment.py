"""The rules about a bed's sensors, recorder and host. They run on the steady clock."""

from bed_alerts.episode import Causes, Episode
from bed_alerts.kinds import KINDS, ROOM_SILENT, kind_of
from bed_alerts.settings import AlertSettings
from bed_common.health import Health, Level
from bed_common.results import Occupancy, Presence, Reason

# Health and presence come each second. This leaves time to show the loss within 10 s.
UNHEARD_S = 6.0
# A host with many beds may take this long to start them, when the whole site starts at once.
STARTING_S = 45.0
# A loose cable or a weak link comes and goes. It is mended once it has stayed this long.
MENDED_S = 10.0
# A mat that sends, but has lost sight of its sleeper, would miss an exit. Shorter spells pass.
BLIND_S = 120.0

# Results that keep coming, but this far behind their host's clock, no longer describe the present.
LONGEST_LAG_S = 20.0

_NOT_SENSORS = ("recorder", "processing")
_SENSORS = {
    "collector": "the bed's sensors",
    "text_mat": "the mat",
    "strips": "the strips",
    "environment": "the room's sensors",
}


class Equipment:
    """What has been heard from one bed's host, and the causes of alerts in that."""

    def __init__(self, settings: AlertSettings, causes: Causes, host: str, steady_s: float) -> None:
        self._after_s = settings.silent_after_s
        self._causes = causes
        self._host = f"Host {host}" if host else "The bed's host"
        self._started_s = steady_s
        self._episodes: dict[str, Episode] = {}
        self._parts: dict[str, tuple[Health, float]] = {}
        self._presence_s: float | None = None
        self._signal_lost = self._blind = self._occupied = False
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

    def check(self, steady_s: float, seconds: float, *, paused: bool, store_trouble: str) -> None:
        """Count the last `seconds` for or against each fault."""
        faults = {"disk_full:station": store_trouble} if store_trouble else {}
        starting = steady_s - self._started_s < STARTING_S
        reachable = self.reachable(steady_s)
        if reachable:
            parts = self.parts(steady_s)
            faults |= self._recorder_faults(parts.get("recorder"))
            # Staff unplug the mat to change the bed.
            if not paused:
                faults |= self._sensor_faults(parts, steady_s, starting)
        elif self.heard_s is not None or not starting:
            faults["host_silent"] = f"{self._host} does not answer. No alerts can come from it."
        for cause, text in faults.items():
            self._episode(cause).holds(seconds, text)
        for cause in (self._episodes.keys() | self._causes.keys()) - faults.keys():
            if KINDS[kind_of(cause)].technical and (reachable or cause == "disk_full:station"):
                self._episode(cause).absent(seconds)

    def _episode(self, cause: str) -> Episode:
        if cause not in self._episodes:
            delays_s = {"host_silent": self._after_s - UNHEARD_S, "sensor_silent:blind": BLIND_S}
            after_s = delays_s.get(cause, self._after_s)
            self._episodes[cause] = Episode(self._causes, cause, after_s, MENDED_S)
        return self._episodes[cause]

    def _recorder_faults(self, health: Health | None) -> Causes:
        if health is None:
            stopped = f"{self._host} has stopped recording."
            return {"not_recording": stopped} if "recorder" in self._parts else {}
        disk = health.values.get("disk")
        if disk == "full":
            return {"disk_full:full": f"{self._host} has a full disk, and records nothing."}
        if disk == "low":
            return {"disk_full:low": f"{self._host} has a nearly full disk."}
        return {"not_recording": health.summary} if health.level >= Level.ERROR else {}

    def _sensor_faults(self, parts: dict[str, Health], steady_s: float, starting: bool) -> Causes:
        # Each device has its own alert, so that an acknowledged one never hides the next.
        faults = {
            f"sensor_silent:{part}": f"No data from {_SENSORS.get(part, part)}: {health.summary}"
            for part, health in parts.items()
            if health.level >= Level.ERROR
            and part not in _NOT_SENSORS
            and not part.endswith("_fault")
        }
        if self._presence_s is None or steady_s - self._presence_s > UNHEARD_S:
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
            faults["sensor_silent:blind"] = "The mat cannot tell whether anyone is in bed."
        return faults


def _blames_bed_sensor(faults: Causes) -> bool:
    return any(cause != ROOM_SILENT for cause in faults)
