"""What a column's heading says about time, in the languages that are likely."""

import re

from bed_recording.text import words_of


def _split(heading: str) -> tuple[str, ...]:
    """Split a heading into words, also where a unit is glued on, as in "timems"."""
    glued = r"(?i)\b(time|timestamp|zeit|t)([mun]s|secs?)\b"
    return words_of(re.sub(glued, r"\1 \2", heading))


def _words(words: str) -> frozenset[str]:
    return frozenset(words_of(words))


_UNITS = {
    "ns": _words("ns nsec nsecs nanos nanosec nanosecond nanoseconds"),
    "us": _words("us µs usec micros microsecond microseconds"),
    "ms": _words("ms msec msecs millis millisec millisecond milliseconds millisekunden мс"),
    "s": _words(
        "s sec secs second seconds sek sekunde sekunden seconde secondes secondi segundos seg "
        "seconden sekunder sekundy с сек 秒"
    ),
    "min": _words("min mins minute minutes minuten minuti minutos"),
    "h": _words("h hrs hour hours std stunden heures ore horas"),
    "d": _words("d day days tage jours"),
}
# These make any heading a time: "beat_time", "Phone timestamp".
_TIME = _words(
    "time times timestamp timestamps datetime zeit zeitstempel zeitpunkt uhrzeit temps heure "
    "horodatage tempo orario tiempo hora tijd tijdstip tid aika czas čas idő timp zaman время "
    "час χρόνος 时间 時間 時刻 시간"
)
# These do so only with units and fillers beside them.
_TIME_ALONE = _words("t ts stamp epoch unix unixtime posix elapsed date datum fecha ora clock")
_FILLERS = _words("in since from start utc local relative rel of sample the")
_START = _words("start onset begin beginn anfang startzeit starttime début inizio inicio from von")
_END = _words("end stop ende endzeit endtime fin fine until to bis offset")
_DURATION = _words("duration dur dauer durée durata duración duração duur length länge")
_ELAPSED = _words("elapsed relative rel since verstrichen écoulé")
_DIFFERENCE = _words("delta diff interval step dt")
_SAMPLE = _words("sample samples index idx")
_EPOCH = _words("epoch epochs epoche époque epoca época page")


def time_unit(heading: str) -> str:
    """Return the key of `SECONDS_PER` that a heading names, or ""."""
    words = _split(heading)
    units = [unit for word in words for unit, names in _UNITS.items() if word in names]
    return units[-1] if units else ""


def is_time(heading: str) -> bool:
    words = set(_split(heading))
    if words & (_DURATION | _DIFFERENCE):
        return False
    rest = {word for word in words - _FILLERS if not time_unit(word)}
    # One letter or "min" by itself is more likely some other quantity.
    only_a_unit = not rest and time_unit(heading) in ("s", "ms", "us", "ns")
    return bool(words & _TIME) or only_a_unit or bool(rest and rest <= _TIME_ALONE)


def is_only_time(heading: str) -> bool:
    """Tell "Time (s)" from "Time series", which may be a title."""
    return all(w in _TIME | _TIME_ALONE | _FILLERS or time_unit(w) for w in _split(heading))


def has_scaled_unit(heading: str) -> bool:
    """Tell a unit such as "(10 ms)" or "(1/100 s)"."""
    found = re.search(r"[(\[]\D{0,3}(\d[\d.,/]*) ?([^\W\d]+)", heading)
    return bool(found and found[1] != "1" and time_unit(found[2]))


def is_sample_number(heading: str) -> bool:
    return bool(_SAMPLE & set(_split(heading))) and not time_unit(heading)


def is_utc(heading: str) -> bool:
    return bool(re.search(r"(utc|gmt)(?! ?[+-])", heading, re.IGNORECASE))


def is_start(heading: str) -> bool:
    return bool(_START & set(_split(heading)))


def is_end(heading: str) -> bool:
    return bool(_END & set(_split(heading)))


def is_duration(heading: str) -> bool:
    return bool(_DURATION & set(_split(heading)))


def is_elapsed(heading: str) -> bool:
    return bool(_ELAPSED & set(_split(heading)))


def is_epoch_number(heading: str) -> bool:
    words = set(_split(heading))
    return bool(words & _EPOCH) and not (
        words & (_TIME | _START) or (time_unit(heading) and not has_scaled_unit(heading))
    )


def is_unit(cell: str) -> bool:
    """Tell whether a cell under a heading only gives its unit."""
    words = _split(cell)
    return (
        not words or cell[0] in "([" or all(time_unit(w) or w in ("hh", "mm", "ss") for w in words)
    )
