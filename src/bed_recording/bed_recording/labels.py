"""Finds channels and columns by their usual labels, or by the names that a user gave."""

import re
from collections.abc import Sequence

from bed_common.errors import InputError
from bed_recording.text import listed, shown, words_of

# For each role, patterns over a label's lower-case words, the surest first.
_ROLES = {
    "ecg": (r"\b(ecg|ekg) ?(ii|2)\b", r"\b(ecg|ekg)", r"^(lead )?(ml ?ii|ii|i|iii|v [1-6])$"),
    "chest": (r"\b(thor|tho\b|thx|chest|brust|tora[cx]|rib ?cage|resp c$)",),
    "abdomen": (r"\b(abd|bauch|addom|belly|resp a$)",),
    "flow": (
        r"flow|\b(nasal|oronasal|flux|flus[so]|flujo|cannula|therm(istor|ocouple)?\b|nas pres)",
        r"\b(resp|breath|atem|atmung|effort|rsp\b|rip\b|ptaf\b|naf\b|new air)",
    ),
    "heart_rate": (
        r"\b(hr|heart ?rate|h r|hf|fc|herzfrequenz|frequen\w+ cardia\w+|hartslag)\b",
        r"\b(pulse?(ox\w*)?|pulso|pulse ?rate|pulsrate|pouls|pr|bpm|per minute)\b",
    ),
    "interval": (r"\b(rr|r r|rri|rrs|nn|nni|ibis?|ppi|pp|inter ?beat|intervals?|intervalle?)\b",),
    "pulse_wave": (r"\b(ppg|pleth|bvp)",),
    "strip": (r"\b(strip|bcg|ballisto|fsr|emfit|load ?cell)",),
    "mat": (r"^(mat )?r(ow)? \d+ c(ol)? \d+$|^(mat|cell) \d",),
    "accelerometer": (r"\b(acc|accel\w*)\b",),
}
# Words that make a label something worked out from the signal, or another signal.
_DERIVED = r"\b(rate|frequen\w*|bpm|hr|rr|limit\w*|phase|quality|status|off|impedance ohm|event)\b"
_NOT_THAT = {
    "heart_rate": r"\b(wave\w*|pleth\w*|transit|amp\w*|quality|status|var\w*|resp\w*|breath\w*)\b",
    "interval": r"\b(rate|bpm|resp\w*|breath\w*|count|quality|status|mean|std|time ?stamp)\b",
    "chest": _DERIVED + r"|\b(ecg|ekg|emg|acc\w*|temp\w*)\b",
    "abdomen": _DERIVED + r"|\b(ecg|ekg|emg|acc\w*|temp\w*)\b",
}
# What loggers record beside a bed sensor.
_BESIDE_A_STRIP = (
    r"\b(ecg|ekg|eeg|ppg|pleth\w*|spo|sao|\w*ox[iy]met\w*|temp|temperature?|humidity|batt\w*"
    r"|vbat|rssi|lux|label|class|status|flags?|marker|event|quality|rate|ref|reference|id|subject"
    r"|posture)\b"
)
_A_RATE = r"\b(rate|\w*frequen\w*|[br]pm|brpm|rr|hr|per min\w*|breaths min)\b"
BREATHING_ROLES = ("chest", "abdomen", "flow")
SIGNAL_ROLES = {
    "breathing": BREATHING_ROLES,
    "beats": ("ecg", "interval"),
    "heart-rate": ("heart_rate",),
    "strip": ("strip",),
    "accelerometer": ("accelerometer",),
    "mat": ("mat",),
}


def find_role(labels: Sequence[str], role: str) -> list[int]:
    """Return the indices of the labels that suit `role`, the best first."""
    texts = [" ".join(words_of(label)) for label in labels]
    found = [
        index
        for pattern in _ROLES[role]
        for index, text in enumerate(texts)
        if re.search(pattern, text) and not re.search(_NOT_THAT.get(role, _DERIVED), text)
    ]
    if role == "flow":  # "Resp chest" is a belt
        belts = find_role(labels, "chest") + find_role(labels, "abdomen")
        found = [index for index in found if index not in belts]
    return list(dict.fromkeys(found))


def names_a_rate(label: str) -> bool:
    return bool(re.search(_A_RATE, " ".join(words_of(label))))


def find_strips(labels: Sequence[str]) -> list[int]:
    """Return the indices of the labels that may be bed sensors, since they name nothing else."""
    rates, sure = find_role(labels, "heart_rate"), find_role(labels, "strip")
    return [
        index
        for index, label in enumerate(labels)
        if index in sure
        or not (index in rates or re.search(_BESIDE_A_STRIP, " ".join(words_of(label))))
    ]


def find_axes(labels: Sequence[str]) -> list[int]:
    """Return the indices of x, y and z of each accelerometer whose labels say which is which."""
    texts = [" ".join(words_of(label)).replace("axis", "") for label in labels]
    # An inertial unit also has a gyroscope and a compass: gx and mx beside ax.
    others = r"gyr|\bmag|rotat|orient|euler|angle|\b(dps|rad)\b"
    if any(re.match(r"a ?x\b", text) for text in texts):
        others += r"|^[gm] ?[xyz]\b"
    sensors: dict[str, dict[str, int]] = {}
    for index, text in enumerate(texts):
        place = max(text.rfind(axis) for axis in "xyz")
        if place >= 0 and not re.search(others, text):
            axes = sensors.setdefault(text[:place] + text[place + 1 :], {})
            if text[place] in axes:  # the sensors share their labels, so only their order tells
                return []
            axes[text[place]] = index
    return [axes[axis] for axes in sensors.values() if len(axes) == 3 for axis in "xyz"]


def cell_order(labels: Sequence[str]) -> list[int]:
    """Return the indices of a mat's cells row by row, as far as their labels number them."""
    texts = [" ".join(words_of(label)) for label in labels]
    # Two bare numbers do not say which is the row.
    for form in (r"\D*?(\d+)", r"(?:\D+ )?r(?:ow)? (\d+) c(?:ol|olumn)? (\d+)"):
        found = [match for text in texts if (match := re.fullmatch(form, text))]
        numbers = [tuple(map(int, match.groups())) for match in found]
        stems = {re.sub(r"\d+", "", text) for text in texts}
        if len(set(numbers)) == len(labels) and len(stems) == 1:
            return sorted(range(len(labels)), key=numbers.__getitem__)
    return list(range(len(labels)))


def find_named(place: object, labels: Sequence[str], names: Sequence[str], what: str) -> list[int]:
    """Return the index of each name: a label, a number from 1, or a range such as 2-196."""
    found: list[int] = []
    for name in names:
        matches = _matches(labels, name)
        numbers = re.fullmatch(r"([0-9]{1,6})(?:-([0-9]{1,6}))?", name)
        if len(matches) > 1:
            choices = " or ".join(str(index + 1) for index in matches[:5])
            raise InputError(f"{place}: {shown(name)} may be {what} {choices}; give its number")
        if matches:
            found += matches
        elif numbers and 1 <= int(numbers[1]) <= int(numbers[2] or numbers[1]) <= len(labels):
            found += range(int(numbers[1]) - 1, int(numbers[2] or numbers[1]))
        else:
            known = listed(labels) if any(labels) else f"{len(labels)} without names"
            raise InputError(f"{place}: there is no {what} {shown(name)}; it has {known}")
    return list(dict.fromkeys(found))


def _matches(labels: Sequence[str], name: str) -> list[int]:
    if exact := [index for index, label in enumerate(labels) if label == name]:
        return exact
    wanted = "".join(words_of(name))
    for forms in (labels, [re.sub(r"[(\[].*", "", label) for label in labels]):  # without units
        found = [index for index, form in enumerate(forms) if "".join(words_of(form)) == wanted]
        if found and wanted and not name[0].isdigit():
            return found
    return []
