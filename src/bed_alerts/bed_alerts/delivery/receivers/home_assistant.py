"""The messages by which Home Assistant discovers a bed's entities over MQTT."""

import json

from bed_alerts.delivery.message import Document
from bed_alerts.delivery.settings import MqttRoute

# Home Assistant shows an entity as unavailable once its state is this old.
EXPIRE_S = 30


def _value(key: str, **more: str) -> Document:
    # The template gives "None" for null, which Home Assistant shows as unknown.
    return {"value_template": f"{{{{ value_json.{key} }}}}", **more}


def _flag(key: str, device_class: str) -> Document:
    return _value(key, device_class=device_class, payload_on="True", payload_off="False")


_ALERTS = {"alert": ("binary_sensor", _flag("alert", "safety"))}
_VITALS = {
    "occupied": ("binary_sensor", _flag("occupied", "occupancy")),
    "presence": ("sensor", _value("presence")),
    "posture": ("sensor", _value("posture")),
    "sleep": ("sensor", _value("sleep")),
    **{
        key: ("sensor", _value(key, unit_of_measurement=unit, state_class="measurement"))
        for key, unit in (("heart_rate", "bpm"), ("breathing_rate", "/min"))
    },
}


def announcements(
    route: MqttRoute, bed: str, label: str | None, availability: str
) -> dict[str, str]:
    """Return the retained payloads by topic. Without a label they withdraw the bed."""
    device = "".join(c if c.isascii() and c.isalnum() else "_" for c in f"{route.topic}_{bed}")
    found = {}
    for key, (component, fields) in (_ALERTS | _VITALS).items():
        config = fields | {
            "name": key.replace("_", " ").capitalize(),
            "unique_id": f"{device}_{key}",
            "state_topic": f"{route.topic}/{bed}/state",
            "availability_topic": availability,
            "expire_after": EXPIRE_S,
            "device": {"identifiers": [device], "name": label or bed, "manufacturer": "smartbed"},
        }
        offered = label is not None and (route.vitals or key in _ALERTS)
        topic = f"{route.discovery}/{component}/{device}/{key}/config"
        found[topic] = json.dumps(config) if offered else ""
    return found
