"""What was logged during a resident's stays."""

from collections.abc import Iterable
from dataclasses import replace

from bed_alerts.entry import Entry
from bed_station.store.journal import Journal
from bed_station.store.residents import Stay


def clipped(spans: Iterable[Stay], since_s: float, before_s: float) -> list[Stay]:
    cut = (replace(x, start_s=max(x.start_s, since_s), end_s=min(x.end_s, before_s)) for x in spans)
    return [span for span in cut if span.start_s < span.end_s]


def alerts(journal: Journal, spans: Iterable[Stay], limit: int) -> list[Entry]:
    """Return the alerts that were raised in the spans, newest first."""
    found = [entry for x in spans for entry in journal.alerts(x.bed, x.start_s, x.end_s, limit)]
    return sorted(found, key=lambda entry: -entry.alert.raised_s)[:limit]
