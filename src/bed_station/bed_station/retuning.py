"""Puts changed parameters in force on a running station, and writes them into the audit log."""

from bed_alerts.retuning import check_change
from bed_common.retention import retention_remark
from bed_common.settings import differences
from bed_station.settings import BedSettings, StationSettings
from bed_station.store.audit import Action
from bed_station.ward import Ward

# A parameter service does not know who called it.
BY = "ROS"


def retune_bed(ward: Ward, bed_id: str, settings: BedSettings) -> str:
    """Take a bed's new alert settings and return remarks, or raise `InputError`."""
    with ward.lock:
        bed = ward.bed(bed_id)
        remarks = [check_change(bed.monitor, bed.settings.alerts, settings.alerts)]
        _audit(ward, bed_id, bed.settings, settings)
        bed.retune(settings, ward.now_s())
        ward.on_change()
        if bed.link.expected and not bed.link.alive(ward.steady_s()):
            remarks.append("The bed's host is not heard, and takes the change when it is")
    return ". ".join(filter(None, remarks))


def retune_station(ward: Ward, settings: StationSettings) -> str:
    """Take the station's new settings, and return a remark."""
    with ward.lock:
        before, ward.settings = ward.settings, settings
        _audit(ward, "", before, settings)
        if remark := retention_remark(before.keep_days, settings.keep_days):
            ward.keeper.keep(settings.keep_days)
        ward.on_change()
    return remark


def _audit(ward: Ward, bed_id: str, old: object, new: object) -> None:
    changes = differences(old, new).items()
    detail = "; ".join(f"{name} from {before!r} to {after!r}" for name, (before, after) in changes)
    ward.journal.add_action(Action(ward.now_s(), BY, "setting", bed_id, "", detail))
