"""What scorers call stages and events."""

import re
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from bed_common.errors import InputError
from bed_common.results import Depth, Sleep
from bed_recording.text import listed, shown, words_of


class Stage(NamedTuple):
    """`vague` is sleep of which the scorer told no more; it is kept as NREM."""

    sleep: Sleep
    depth: Depth = Depth.UNKNOWN
    vague: bool = False


UNKNOWN = Stage(Sleep.UNKNOWN)
_LIGHT, _DEEP = Stage(Sleep.NREM, Depth.LIGHT), Stage(Sleep.NREM, Depth.DEEP)
# Patterns over a label's words, run together, after any words like "sleep stage".
_STAGES = {
    Stage(Sleep.WAKE): "w|wk|wake|awake|wakefulness|wach|wachzustand|eveil|veille|veglia|sveglio"
    "|vigilia|despierto|wakker|waak|vaken|vagen|czuwanie|бодрствование|清醒|覚醒|s0|n0",
    Stage(Sleep.NREM, Depth.N1): "(n|s|nrem|nonrem|nr)1",
    Stage(Sleep.NREM, Depth.N2): "(n|s|nrem|nonrem|nr)2",
    Stage(Sleep.NREM, Depth.N3): "(n|s|nrem|nonrem|nr)(3|4|34)",
    _LIGHT: "light|core|leicht(schlaf)?|leger|leggero|ligero",
    _DEEP: "deep|sws|slowwave|tief(schlaf)?|profond|profondo|profundo",
    Stage(Sleep.NREM): "nrem|nonrem|nr|n",
    Stage(Sleep.REM): "r|rem|paradoxal|paradoxical|sp|remschlaf",
    Stage(Sleep.OUT_OF_BED): "outofbed",
    UNKNOWN: "unknown|unscored|notscored|nostage|undefined|unsure|indeterminate|u|uns|mt"
    "|movementtime|nonscore|unbekannt",
}
_ANY_SLEEP = re.compile(
    "(sleepstage|stage|hkcategoryvaluesleepanalysis)?"
    "(a?sleep(unspecified|ing)?|s|schlaf|sommeil|sonno|sueno|slaap)"
)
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
_LIGHTS = {
    "off": r"lights?(off|out)|lichtaus|lumieres?eteintes?|extinction|luc[ei]spent[ae]"
    r"|luz?c?e?s?apagadas?|lichtuit|^loff$",
    "on": r"lights?on$|lichtan$|lichtein|lumieres?allumees?|allumage|luc[ei]acces[ae]"
    r"|luz?c?e?s?encendidas?|lichtaan|^lon$",
}
_SCHEMES = {
    "rem4": "0=wake,1=n1,2=n2,3=n3,4=rem",
    "rem5": "0=wake,1=n1,2=n2,3=n3,4=n3,5=rem,6=unknown,7=unknown,8=unknown,9=unknown",
}
_NUMBER = re.compile(r"([+-]?[0-9]{1,6})(?:[.,]0*)?")


@lru_cache(maxsize=4096)
def stage_of(label: str) -> Stage | None:
    """Return the stage that a label names in words, or None."""
    label = label.split("|")[0].strip()  # NSRR adds the code: "REM sleep|5"
    words = words_of(label)
    if _ANY_SLEEP.fullmatch("".join(words)) and "?" not in label:
        return Stage(Sleep.NREM, vague=True)
    rest = "".join(word for word in words if word not in _STAGE_WORDS)
    if len(rest) < len("".join(words)):
        if rest in ("0", "1", "2", "3", "4"):
            rest = f"s{rest}"
        if (not rest and "?" in label) or rest == "m":
            return UNKNOWN
    return next((stage for stage, names in _STAGES.items() if re.fullmatch(names, rest)), None)


def named_stage(label: str) -> Sleep | None:
    stage = stage_of(label)
    return None if stage is None else stage.sleep


def is_vague(label: str) -> bool:
    return bool((stage := stage_of(label)) and stage.vague)


def event_kind(label: str) -> str | None:
    text = " ".join(words_of(label))
    if text.startswith("alert"):  # among the annotations that smartbed writes
        return None
    return next((kind for kind, pattern in _EVENTS.items() if re.search(pattern, text)), None)


def lights_mark(label: str) -> str | None:
    """Return "off" or "on" for a mark of the lights."""
    text = "".join(words_of(label.split("|")[0].split("@@")[0]))
    return next((mark for mark, pattern in _LIGHTS.items() if re.search(pattern, text)), None)


def is_code(label: str) -> bool:
    return bool(_NUMBER.fullmatch(label))


def means_no_stage(label: str) -> bool:
    return bool(_NO_STAGE.fullmatch("".join(words_of(label))))


def key_of(label: str) -> str:
    number = _NUMBER.fullmatch(label.strip())
    return str(int(number[1])) if number else "".join(words_of(label)) or label.strip()


def parse_codes(text: str) -> dict[str, Stage]:
    """Read `--stage-codes`."""
    codes: dict[str, Stage] = {}
    for part in filter(None, text.split(",")):
        if part.strip() in _SCHEMES:
            codes |= parse_codes(_SCHEMES[part.strip()])
            continue
        label, _, name = part.rpartition("=")
        stage = stage_of(name)
        if not label or stage is None:
            raise InputError(
                f"--stage-codes cannot hold {shown(part)}; give rem4, rem5, or a list such as "
                "0=wake,1=nrem,2=rem,9=unknown"
            )
        codes[key_of(label)] = stage
    return codes


def stages_of(
    place: object, labels: Sequence[str], given: str, notes: list[str]
) -> dict[str, Stage | None]:
    """Return each label's stage, or None. Labels that can mean two things are refused."""
    codes = parse_codes(given)
    stages = {label: codes.get(key_of(label), stage_of(label)) for label in set(labels)}
    _read_initials(stages, codes, notes)
    stages |= _read_numbers(place, labels, stages, bool(given), notes)
    if any(x and not x.vague and x.sleep in (Sleep.NREM, Sleep.REM) for x in stages.values()):
        # Beside finer stages, "Sleep" is a summary or a marker, unless the user says otherwise.
        stages |= {x: None for x in stages if is_vague(x) and key_of(x) not in codes}
    return stages


def _read_initials(
    stages: dict[str, Stage | None], codes: dict[str, Stage], notes: list[str]
) -> None:
    """Read L and D as light and deep where both occur. Alone, L may mean that lights are on."""
    keys = {key_of(label): label for label in stages}
    others = (stage for label, stage in stages.items() if key_of(label) not in ("l", "d"))
    if not {"l", "d"} <= keys.keys() or any(x and x.sleep is Sleep.NREM for x in others):
        return
    if all(codes.get(key, _LIGHT).sleep is Sleep.NREM for key in "ld"):
        for label in stages:
            if (key := key_of(label)) in ("l", "d") and not codes.get(key, UNKNOWN).depth:
                stages[label] = _LIGHT if key == "l" else _DEEP
        notes.append("The stages L and D were read as light and deep sleep.")


def _read_numbers(
    place: object,
    labels: Sequence[str],
    stages: dict[str, Stage | None],
    given: bool,
    notes: list[str],
) -> dict[str, Stage | None]:
    numbers = {label: int(key_of(label)) for label in stages if is_code(label)}
    open_numbers = {label: n for label, n in numbers.items() if stages[label] is None}
    # Every scheme has negative numbers and 9 for epochs that were not scored.
    doubtful = {number for number in open_numbers.values() if 0 <= number != 9}
    named = {stage.sleep for label, stage in stages.items() if stage and label not in numbers}
    if given:
        settled = not doubtful
    elif Sleep.REM in named:
        settled = doubtful <= {1, 2, 3, 4} | (set() if Sleep.WAKE in named else {0})
    elif Sleep.WAKE in named:
        settled = doubtful <= {1, 2, 3}
    else:
        # Only schemes without 4 leave a choice of few, and a night's course tells them apart: it
        # starts awake, falls asleep through N1, and has more N2 than N1.
        counts = Counter(numbers[label] for label in labels if numbers.get(label) in doubtful)
        usual = list(counts)[:2] == [0, 1] and counts[2] > counts[1]
        settled = not doubtful or ({0, 2, 5} <= doubtful <= {0, 1, 2, 3, 5} and usual)
        if settled and doubtful:
            notes.append("The stage codes were read as 0 wake, 1 to 3 NREM and 5 REM.")
    if not settled:
        example = "0=wake,1=sleep" if doubtful <= {0, 1} else "0=wake,1=nrem,2=rem"
        raise InputError(
            f"{place}: the stage codes {listed([str(n) for n in sorted(doubtful)])} can mean more "
            "than one thing; give --stage-codes rem4 (0 wake, 1-3 NREM, 4 REM), rem5 (0 wake, 1-4 "
            f"NREM, 5 REM) or a list of them all, such as {example}"
        )
    scheme = parse_codes("rem5")
    return {label: scheme.get(str(n), UNKNOWN) for label, n in open_numbers.items()}
