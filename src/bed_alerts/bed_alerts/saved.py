"""A monitor's state as JSON, for a restart."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from bed_alerts.care import Care
from bed_alerts.entry import entry_from, to_saved
from bed_alerts.episode import Finding
from bed_alerts.rules.turns import Turn
from bed_alerts.rules.whereabouts import Memory
from bed_common.results import Monitoring

if TYPE_CHECKING:
    from bed_alerts.monitor import BedMonitor

STATE_VERSION = 1
# The state of a quiet bed changes only this often, which spares a host's memory card.
SEEN_STEP_S = 600
# JSON has no infinity.
LATEST_S = 1e12


def save_state(monitor: "BedMonitor") -> dict[str, Any]:
    book, whereabouts, turn = monitor.book, monitor.rules.whereabouts, monitor.rules.turns.turn
    if turn is not None:
        turn = replace(turn, seen_s=turn.seen_s // SEEN_STEP_S * SEEN_STEP_S)
    episodes = monitor.rules.episodes.items()
    return {
        "version": STATE_VERSION,
        "open": [to_saved(entry) for entry in book.entries.values()],
        "closed": [to_saved(entry) for entry in book.closed.values()],
        "found": [to_saved(finding) for finding in book.found.values()],
        "erased": [[max(start_s, 0.0), min(end_s, LATEST_S)] for start_s, end_s in book.erased],
        "due": dict(book.due),
        # Counts under a minute come and go all night, and a restart costs little of them.
        "counts_s": {cause: 60 * (x.count_s // 60) for cause, x in episodes if x.count_s >= 60},
        "memory": None if whereabouts.first_sight else to_saved(whereabouts.memory),
        "turn": turn and to_saved(turn),
        "monitoring": to_saved(monitor.monitoring),
        "left_in_pause": monitor.left_in_pause,
        "arrived_s": monitor.arrived_s,
        "care": to_saved(monitor.care),
    }


def load_state(monitor: "BedMonitor", saved: Mapping[str, Any]) -> None:
    """Fill a new monitor; raise ValueError for what is no state of this version."""
    try:
        if saved["version"] != STATE_VERSION:
            raise ValueError(f"it has version {saved['version']}, and this smartbed reads 1")
        _load(monitor, saved)
    except (LookupError, TypeError, AttributeError) as error:
        raise ValueError(f"it is not a saved state of alerts: {error!r}") from error


def _load(monitor: "BedMonitor", saved: Mapping[str, Any]) -> None:
    book, rules = monitor.book, monitor.rules
    monitor.care, monitor.monitoring = Care(**saved["care"]), Monitoring(**saved["monitoring"])
    monitor.left_in_pause, book.paused = saved["left_in_pause"], monitor.paused
    monitor.arrived_s = float(saved["arrived_s"])
    book.closed = {entry.id: entry for entry in map(entry_from, saved["closed"])}
    for entry in map(entry_from, saved["open"]):
        book.put(entry)
    book.take_changes()
    book.erased = [(float(start_s), float(end_s)) for start_s, end_s in saved["erased"]]
    for finding in (Finding(**fields) for fields in saved["found"]):
        if episode := monitor.episode(finding.cause):
            episode.take(finding)
            book.found[finding.cause] = finding
    book.due = {cause: float(at_s) for cause, at_s in saved["due"].items() if cause in book.found}
    for cause, count_s in saved["counts_s"].items():
        rules.episodes[cause].count_s = float(count_s)
    if saved["memory"] is not None:
        rules.whereabouts.remember(Memory(**saved["memory"]))
    rules.turns.turn = saved["turn"] and Turn(**saved["turn"])
    if monitor.care.repositioned_s:
        rules.turns.repositioned_s = float(monitor.care.repositioned_s)
