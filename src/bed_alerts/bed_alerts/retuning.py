"""Whether a bed's alert settings may change while it is monitored."""

from bed_alerts.kinds import KINDS
from bed_alerts.monitor import BedMonitor
from bed_alerts.settings import AlertSettings
from bed_common.errors import InputError
from bed_common.settings import SettingError, differences, updated


def check_change(monitor: BedMonitor, old: AlertSettings, new: AlertSettings) -> str:
    """Raise `InputError` if the change would lose an alert or the care plan; return remarks."""
    try:
        in_force = updated(new, monitor.care.plan)
    except SettingError as error:
        raise InputError(f"the resident's care plan would no longer fit: {error}") from None
    effective = differences(monitor.settings, in_force)
    touched = {name.partition(".")[0] for name in effective}
    for entry in monitor.entries.values():
        kind = entry.alert.kind
        if kind not in touched or entry.acknowledged:
            continue
        # A latching alert outlasts its cause, so new limits cannot take it off the page.
        if not (KINDS[kind].latching and in_force.rule(kind).enabled):
            raise InputError(f"a {kind} alert is open, and could be lost; acknowledge it first")
    remarks = [
        f"No {kind} alert is raised for this bed from now on"
        for kind in sorted(touched)
        if effective.get(f"{kind}.enabled") == (True, False)
    ]
    if masked := differences(old, new).keys() - effective.keys():
        remarks.append(f"The resident's care plan overrides {', '.join(sorted(masked))}")
    return ". ".join(remarks)
