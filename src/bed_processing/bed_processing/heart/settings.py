"""Settings of the heart stage."""

from dataclasses import dataclass

from bed_common.settings import setting

METHODS = ("auto", "laurino", "haghi")


@dataclass(frozen=True)
class HeartSettings:
    method: str = setting(
        "auto",
        "How the heart rate is found: auto, or a paper's method by its first author's name.",
        choices=METHODS,
        live=True,
    )
