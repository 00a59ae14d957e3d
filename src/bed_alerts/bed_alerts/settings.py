"""Settings of one bed's alerts."""

from dataclasses import KW_ONLY, dataclass

from bed_alerts.hours import Hours
from bed_common.settings import SettingError, section, setting

# Beyond this the breathing stage cannot tell a pause from a lost sensor, and stops reporting it.
LONGEST_BREATHING_PAUSE_S = 110.0
SHORTEST_LIFELESS_S = 20.0


def _check_hours(text: str) -> None:
    try:
        Hours.parse(text)
    except ValueError as error:
        raise SettingError("hours", str(error)) from None


@dataclass(frozen=True)
class RuleSettings:
    """An alert about the person."""

    enabled: bool = setting(True, "Whether this alert is raised.", live=True)
    hours: str = setting(
        "", "Local hours when this alert applies; empty for `alerts.hours`.", live=True
    )
    after_s: float = setting(0.0, "How long the cause must last, in s.", minimum=0.0, live=True)
    _: KW_ONLY
    remind_after_s: float = setting(
        0.0,
        "Call again if the cause lasts this long after an acknowledgement, in s; 0 for never.",
        minimum=0.0,
        live=True,
    )

    def __post_init__(self) -> None:
        if self.hours:
            _check_hours(self.hours)


@dataclass(frozen=True)
class RangeSettings(RuleSettings):
    """An alert about a rate that stays out of range."""

    low_per_minute: float = setting(
        0.0, "Lowest rate in range, per minute.", minimum=0.0, live=True
    )
    high_per_minute: float = setting(
        300.0, "Highest rate in range, per minute.", minimum=1.0, live=True
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.low_per_minute >= self.high_per_minute:
            cause = f"must be below high_per_minute, which is {self.high_per_minute:g}"
            raise SettingError("low_per_minute", cause)


@dataclass(frozen=True)
class AlertSettings:
    """One bed's alerts. Those about the equipment apply at all hours."""

    hours: str = setting(
        "always",
        "Local hours when alerts about the person apply, such as 21:00-07:00, or always.",
        live=True,
    )
    bed_exit: RuleSettings = RuleSettings()
    # Longer than it takes to reach for a glass, or to get straight up.
    on_edge: RuleSettings = RuleSettings(after_s=10.0)
    # Longer than a visit to the toilet.
    out_of_bed: RuleSettings = RuleSettings(after_s=1200.0, remind_after_s=1800.0)
    # The customary interval for someone at risk of pressure injury.
    turn_overdue: RuleSettings = RuleSettings(after_s=7200.0)
    # About where the National Early Warning Score 2 gives one sign its highest score.
    heart_rate: RangeSettings = RangeSettings(
        after_s=120.0, low_per_minute=40.0, high_per_minute=130.0, remind_after_s=600.0
    )
    breathing_rate: RangeSettings = RangeSettings(
        after_s=120.0, low_per_minute=8.0, high_per_minute=25.0, remind_after_s=600.0
    )
    # Most apneas of sleep end sooner, and belong in the night's report.
    breathing_pause: RuleSettings = section(
        RuleSettings(after_s=60.0, remind_after_s=300.0),
        after_s={"maximum": LONGEST_BREATHING_PAUSE_S},
    )
    silent_after_s: float = setting(
        15.0,
        "How long a sensor, recorder or host must fail before its alert, in s.",
        minimum=0.0,
        live=True,
    )
    # Longer than an apnea of sleep, and leaves a minute of the three in which help should start.
    no_vitals: RuleSettings = section(
        RuleSettings(hours="always", after_s=120.0, remind_after_s=300.0),
        enabled={"live": False, "fixed_because": "without this alert, an arrest would go unheard"},
        hours={"choices": ("always",)},
        after_s={"minimum": SHORTEST_LIFELESS_S},
    )
    # Longer than a fit of coughing, and shorter than most convulsive seizures.
    shaking: RuleSettings = RuleSettings(after_s=20.0, remind_after_s=300.0)
    # Longer than it takes a restless person to settle.
    vitals_unknown: RuleSettings = RuleSettings(after_s=1200.0)

    def __post_init__(self) -> None:
        _check_hours(self.hours)
        if self.no_vitals.hours.strip().lower() not in ("", "always"):
            raise SettingError("no_vitals.hours", "must be always: this alert applies at all hours")
        if self.no_vitals.after_s < SHORTEST_LIFELESS_S:
            cause = f"must be at least {SHORTEST_LIFELESS_S:g}, or it would call between breaths"
            raise SettingError("no_vitals.after_s", cause)
        if self.breathing_pause.after_s > LONGEST_BREATHING_PAUSE_S:
            cause = f"must be at most {LONGEST_BREATHING_PAUSE_S:g}, the longest pause measured"
            raise SettingError("breathing_pause.after_s", cause)

    def rule(self, kind: str) -> RuleSettings:
        """Return the settings of a kind of alert about the person."""
        rule: RuleSettings = getattr(self, kind)
        return rule

    def hours_of(self, kind: str) -> str:
        return "always" if kind == "no_vitals" else self.rule(kind).hours or self.hours
