"""What a change of `keep_days` means to a running recorder or station."""

# Deleting cannot be undone, so a slip of the finger gets this long to be put right.
GRACE_S = 600.0


def retention_remark(old_days: int, new_days: int) -> str:
    if old_days == new_days:
        return ""
    if new_days and (not old_days or new_days < old_days):
        return f"What is older than {new_days} days is deleted in {GRACE_S / 60:.0f} min"
    return "Put it in the facility file too, or the next start deletes by the file's keep_days"
