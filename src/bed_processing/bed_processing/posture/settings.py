"""The settings of posture."""

from dataclasses import dataclass

from bed_common.settings import setting

PAPER_METHODS = ("ann", "knn", "svm", "adaboost", "naive_bayes")
SHIPPED_MODELS = ("default", "permissive")


@dataclass(frozen=True)
class PostureSettings:
    method: str = setting(
        "auto",
        "The classifier: auto is the network for any mat, and the rest are Carbonaro's five.",
        choices=("auto", *PAPER_METHODS),
        live=True,
    )
    model: str = setting(
        "default",
        "default (non-commercial licence), permissive, or the path of a file from `smartbed "
        "calibrate` or `smartbed train posture`.",
        live=True,
    )
    least_quality: float = setting(
        0.6,
        "The posture is unknown when the network's probability for it is below this, from 0 to 1.",
        minimum=0.0,
        maximum=1.0,
        live=True,
    )
    turn_hold_s: float = setting(
        10.0,
        "A new posture counts as a turn once it has been held for this long, in s.",
        minimum=1.0,
        maximum=600.0,
        live=True,
    )
