"""What `smartbed doctor` finds out about a facility's alerts, models and routes."""

import stat
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from zoneinfo import ZoneInfo

from bed_alerts.abilities import unavailable_alerts
from bed_alerts.delivery.errors import cause_of
from bed_alerts.delivery.message import trial_message
from bed_alerts.delivery.receivers import make_receiver
from bed_alerts.delivery.receivers.heartbeat import HeartbeatReceiver
from bed_alerts.delivery.receivers.receiver import Context, Receiver
from bed_alerts.delivery.secrets import has_reference
from bed_alerts.delivery.settings import AppriseRoute, Routes
from bed_alerts.kinds import KINDS
from bed_bringup.facility.model import Facility
from bed_bringup.facility.notify import routing_gaps
from bed_bringup.plan import routes_of, sensors_of
from bed_common import topics
from bed_common.errors import InputError, sentence
from bed_common.health import Health, Level
from bed_processing.posture.model import load_model


def check_alerts(facility: Facility, host: str) -> dict[str, Health]:
    """Say for each bed which alerts its sensors cannot give."""
    found = {}
    for bed in facility.beds_on(host):
        by_reason: dict[str, list[str]] = {}
        for kind, reason in unavailable_alerts(sensors_of(bed)).items():
            by_reason.setdefault(reason, []).append(f"{KINDS[kind].title} ({kind})")
        text = " ".join(f"cannot give {', '.join(x)}. {reason}" for reason, x in by_reason.items())
        found[bed.id] = Health(Level.WARN if text else Level.OK, text or "can give every alert")
    return found


def check_models(facility: Facility, host: str) -> dict[str, Health]:
    """Load each posture model that a bed with a mat uses, and judge its licence."""
    users: dict[str, list[str]] = {}
    for bed in facility.beds_on(host):
        posture = bed.processing.posture
        if topics.PRESSURE.name in sensors_of(bed):
            users.setdefault(posture.model, []).append(bed.id)
    found = {}
    for name, beds in users.items():
        try:
            licence = load_model(name or "default").licence
        except (InputError, OSError) as error:
            health = Health(Level.ERROR, sentence(error))
        else:
            health = Health(Level.OK, licence)
            if "non-commercial" in licence:
                text = (
                    f"its licence is non-commercial, and a care home is commercial use; for "
                    f"{', '.join(beds)} set `processing: {{posture: {{model: permissive}}}}`"
                )
                health = Health(Level.WARN, text)
        found[f"posture model {name}"] = health
    return found


def check_routing(facility: Facility, file: Path) -> dict[str, Health]:
    """Find what is amiss with the routes without sending anything."""
    found = {}
    if not facility.delivery.routes:
        found["notify"] = Health(Level.WARN, "there is no route, so only the page shows alerts")
    if gaps := routing_gaps(facility):
        found["notify"] = Health(Level.WARN, "; ".join(gaps))
    if _may_hold_secret(facility.delivery) and file.stat().st_mode & stat.S_IROTH:
        remedy = "run `chmod o-r` on it, or write ${NAME} or ${file:PATH} in their place"
        found["secrets"] = Health(Level.WARN, f"every user can read those in {file}: {remedy}")
    return found


def try_routes(facility: Facility, host: str) -> dict[str, Health]:
    """Send a test through each route that this host uses, whatever its hours and priority."""
    own = routes_of(facility, host, "alerts")
    if not host or facility.station_host in ("", host):
        own = replace(own, heartbeat=routes_of(facility, host, "station").heartbeat)
    context = Context(own.folder, ZoneInfo(facility.timezone), "doctor")
    receivers = {f"route {route.name}": make_receiver(route, context) for route in own.routes}
    if own.heartbeat.url:
        receivers["heartbeat"] = HeartbeatReceiver(own.heartbeat, context)

    def attempt(receiver: Receiver) -> Health:
        try:
            with closing(receiver):
                return Health(Level.OK, receiver.test(trial_message(host)))
        except Exception as error:  # Its text or traceback could show a secret.
            return Health(Level.ERROR, cause_of(error))

    with ThreadPoolExecutor(max(len(receivers), 1)) as threads:
        return dict(zip(receivers, threads.map(attempt, receivers.values()), strict=True))


def _may_hold_secret(routes: Routes) -> bool:
    # With most of Apprise's services, and with a heartbeat, the URL itself is the secret.
    texts = [routes.heartbeat.url]
    for route in routes.routes:
        texts.append(getattr(route, "authorization", ""))
        url = getattr(route, "url", "")
        if isinstance(route, AppriseRoute) or "@" in url or "?" in url:
            texts.append(url)
    return any(text and not has_reference(text) for text in texts)
