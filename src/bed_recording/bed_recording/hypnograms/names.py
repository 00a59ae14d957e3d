"""What scorers call stages and events."""

import re
from collections.abc import Sequence
from functools import lru_cache

from bed_common.errors import InputError
from bed_common.results import Sleep
from bed_recording.text import listed, shown, words_of

# Patterns over a label's words, run together, after any words like "sleep stage".
_STAGES = {
    Sleep.WAKE: "w|wk|wake|awake|wakefulness|wach|wachzustand|eveil|veille|veglia|sveglio|vigilia"
    "|despierto|wakker|waak|vaken|vagen|czuwanie|бодрствование|清醒|覚醒|s0|n0",
    Sleep.NREM: "(n|s|nrem|nonrem|nr)[1-4]|n34|s34|nrem|nonrem|nr|n|light|deep|core|sws|slowwave"
    "|leicht(schlaf)?|tief(schlaf)?|leger|profond|leggero|profondo|ligero|profundo",
    Sleep.REM: "r|rem|paradoxal|paradoxical|sp|remschlaf",
    Sleep.OUT_OF_BED: "outofbed",
    Sleep.UNKNOWN: "unknown|unscored|notscored|nostage|undefined|unsure|indeterminate|u|uns|mt"
    "|movementtime|nonscore|unbekannt",
}
# In a column of nothing but stages, these are epochs without one; elsewhere they are events.
_NO_STAGE = re.compile("|m|a|l|art|artifact|artefact|artefakt|movement|mvt|bewegung|na|nan|none")
_STAGE_WORDS = frozenset(
    words_of(
        "sleep stage stages stade stadium stadio schlafstadium schlaf sommeil sonno fase asleep "
        "HKCategoryValueSleepAnalysis"
    )
)
_EVENTS = {
    "hypopnea": r"hypopn|ipopn|hipopn",
    "apnea": r"apn[eo]",
    "arousal": r"arousal|micro ?(r?eveil|risveglio)|weckreaktion",
    "desaturation": r"desat|entsattigung",
}
_SCHEMES = {
    "rem4": "0=wake,1=nrem,2=nrem,3=nrem,4=rem",
    "rem5": "0=wake,1=nrem,2=nrem,3=nrem,4=nrem,5=rem,6=unknown,7=unknown,8=unknown,9=unknown",
}
_NUMBER = re.compile(r"([+-]?[0-9]{1,6})(?:[.,]0*)?")


@lru_cache(maxsize=4096)
def named_stage(label: str) -> Sleep | None:
    """Return the stage that a label names in words, or None."""
    label = label.split("|")[0].strip()  # NSRR adds the code: "REM sleep|5"
    words = words_of(label)
    rest = "".join(word for word in words if word not in _STAGE_WORDS)
    if len(rest) < len("".join(words)):
        if rest in ("0", "1", "2", "3", "4"):
            return Sleep.WAKE if rest == "0" else Sleep.NREM
        if (not rest and "?" in label) or rest == "m":
            return Sleep.UNKNOWN
    return next((stage for stage, names in _STAGES.items() if re.fullmatch(names, rest)), None)


def event_kind(label: str) -> str | None:
    text = " ".join(words_of(label))
    return next((kind for kind, pattern in _EVENTS.items() if re.search(pattern, text)), None)


def is_code(label: str) -> bool:
    return bool(_NUMBER.fullmatch(label))


def means_no_stage(label: str) -> bool:
    return bool(_NO_STAGE.fullmatch("".join(words_of(label))))


def key_of(label: str) -> str:
    number = _NUMBER.fullmatch(label.strip())
    return str(int(number[1])) if number else "".join(words_of(label)) or label.strip()


def parse_codes(text: str) -> dict[str, Sleep]:
    """Read `--stage-codes`."""
    codes: dict[str, Sleep] = {}
    for part in filter(None, text.split(",")):
        if part.strip() in _SCHEMES:
            codes |= parse_codes(_SCHEMES[part.strip()])
            continue
        label, _, name = part.rpartition("=")
        stage = named_stage(name)
        if not label or stage is None:
            raise InputError(
                f"--stage-codes cannot hold {shown(part)}; give rem4, rem5, or a list such as "
                "0=wake,1=nrem,2=rem,9=unknown"
            )
        codes[key_of(label)] = stage
    return codes


def stages_of(
    place: object, labels: Sequence[str], given: str, notes: list[str]
) -> dict[str, Sleep | None]:
    """Return each label's stage, or None. Numbers that can mean two things are refused."""
    codes = parse_codes(given)
    stages = {label: codes.get(key_of(label), named_stage(label)) for label in set(labels)}
    numbers = {label: int(key_of(label)) for label in stages if is_code(label)}
    open_numbers = {label: n for label, n in numbers.items() if stages[label] is None}
    # Every scheme has negative numbers and 9 for epochs that were not scored.
    doubtful = {number for number in open_numbers.values() if 0 <= number != 9}
    named = {stage for label, stage in stages.items() if label not in numbers}
    first = next((numbers[label] for label in labels if numbers.get(label) in doubtful), None)
    if given:
        settled = not doubtful
    elif Sleep.REM in named:
        settled = doubtful <= {1, 2, 3, 4} | (set() if Sleep.WAKE in named else {0})
    elif Sleep.WAKE in named:
        settled = doubtful <= {1, 2, 3}
    else:
        # Only one scheme skips 4; in those that end with wake at 5, no night starts at 0.
        settled = not doubtful or ({0, 2, 5} <= doubtful <= {0, 1, 2, 3, 5} and first == 0)
        if settled and doubtful:
            notes.append("The stage codes were read as 0 wake, 1 to 3 NREM and 5 REM.")
    if not settled:
        raise InputError(
            f"{place}: the stage codes {listed([str(n) for n in sorted(doubtful)])} can mean more "
            "than one thing; give --stage-codes rem4 (0 wake, 1-3 NREM, 4 REM), rem5 (0 wake, 1-4 "
            "NREM, 5 REM) or a list such as 0=wake,1=nrem,2=rem"
        )
    usual = parse_codes("rem5")
    return stages | {label: usual.get(str(n), Sleep.UNKNOWN) for label, n in open_numbers.items()}
