"""One cell's date, time of day and offset, however they are written."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

_MONTHS = (
    "january januar janner janvier januari janeiro enero gennaio",
    "february februar februari fevrier fevereiro febrero febbraio",
    "march marz maerz mrz mars maart mrt marzo marco marts",
    "april avril abril aprile",
    "may mai mei mayo maio maggio maj",
    "june juni juin junio junho giugno",
    "july juli juillet julio julho luglio",
    "august augustus augusti aout agosto",
    "september septembre septiembre setembro settembre",
    "october oktober octobre octubre outubro ottobre",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dezembro dicembre desember",
)
_MONTH_NUMBERS = {
    name[:length]: month
    for month, names in enumerate(_MONTHS, 1)
    for name in names.split()
    for length in (3, 4, 5, len(name))
    if name[:length] != "jui"
}
_ENGLISH_MONTHS = tuple(names[:3] for names in _MONTHS)
_ZONES_BY_OFFSET_H = {
    0: "z utc gmt wet",
    1: "cet mez bst west",
    2: "cest mesz eet",
    3: "eest",
    9: "jst",
    10: "aest",
    11: "aedt",
    12: "nzst",
    13: "nzdt",
    -4: "edt",
    -5: "est cdt",
    -6: "cst mdt",
    -7: "mst pdt",
    -8: "pst",
    -10: "hst",
}
ZONE_OFFSETS_S = {
    name: hours * 3600 for hours, names in _ZONES_BY_OFFSET_H.items() for name in names.split()
}

_USUAL = re.compile(r"([\d./-]{8,10})[ T](\d\d(?::[0-5]\d){1,2})(|Z|\+\d\d:\d\d)")
_INTERVAL = re.compile(r"(?<=[\d)a-z])(?: +(?:[-–—~]|to|bis) +| ?[–—~] ?|/(?=\d{4}-\d\d-\d\dt|p))")
_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)(?:[:t_ -]?(\d\d):?(\d\d)?:?(\d\d)?)?(z|[+-][\d:]+)?")
_TIME = re.compile(
    r"(?P<date>.*?)(?:^|[ ,t_]+|(?<=\d{4}):|(?<=-\d\d)-(?=\d\d:)| at | - )"
    r"(?P<time>\d{1,2}(?::\d\d?(?::\d\d?(?:[.,]\d+)?)?|h\d\d|h| ?(?=[ap]\.? ?m))"
    r"(?: ?[ap]\.? ?m\.?)?)"
    r"(?: ?(?:uhr|hrs|h)\b)?(?P<rest>.*)"
)
_BARE_TIME = re.compile(
    r"(?P<date>\d+[-./]\d+[-./]\d+)[ t,]+(?P<time>\d\d?(?:\.\d\d){0,2})(?P<rest>.*)"
)
_OFFSET = re.compile(
    r"(?:utc|gmt)? ?([+-])(\d{1,2})(?::?(\d\d))?(?::00)?(?: ?[\[(]?[a-z/_ ]+[\])]?)?"
)
_NUMERIC_DATE = re.compile(r"(\d{1,4})([-./ ]) ?(\d{1,2})(?:\2 ?(\d{4}|\d\d?))?\.?")
_WEEKDAY = re.compile(
    r"^(?:(?:mon|tue|wed|thu|fri|sat|sun|die|mit|don|fre|sam|son)[a-z]*"
    r"|mo|di|mi|do|fr|sa|so)\.?,? +"
)
_HOUR_RANGE = re.compile(r"(\d\d?) ?[-–] ?(\d\d?)")
_REPEAT_MARKS = ("dst", "*", "a", "b")  # on the hour that autumn doubles
NO_YEAR = 0


class Day(NamedTuple):
    """A date whose order may still be open."""

    parts: tuple[int, int, int]
    orders: tuple[str, ...]
    """The possible ones, and `dots` if it is written with dots, which favours day first."""


class Stamp(NamedTuple):
    day: Day | None
    seconds: float | None
    """From midnight. 24:00 is 86,400."""
    offset_s: int | None = None
    is_interval: bool = False
    """The cell holds both ends, and this is the start."""


def without_accents(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text.casefold())
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def parse_stamp(cell: str) -> Stamp | None:
    """None if the cell is no date or time. Plain numbers never are, as their column decides."""
    if not 3 < len(cell) < 90 or cell.isdecimal():
        return None
    if (usual := _USUAL.fullmatch(cell)) and (day := _day(usual[1])):  # several times as fast
        return Stamp(day, _seconds(usual[2]), parse_offset(usual[3].lower()))
    text = " ".join((cell.lower() if cell.isascii() else without_accents(cell)).split())
    if stamp := _single(text):
        return stamp
    if (hours := _HOUR_RANGE.fullmatch(text)) and (int(hours[2]) - int(hours[1])) % 24 == 1:
        return Stamp(None, int(hours[1]) * 3600, is_interval=True)
    for mark in _INTERVAL.finditer(text):
        start = _single(text[: mark.start()])
        rest = text[mark.end() :]
        if start and (rest.startswith("p") or _single(rest)):
            return start._replace(is_interval=True)
    return None


def compact_stamp(text: str) -> Stamp | None:
    """A stamp such as 20160101, 2016010108 or 20160101:0810."""
    match = _COMPACT.fullmatch(text)
    if match is None:
        return None
    year, month, day, hour, minute, second = (int(part or 0) for part in match.groups()[:6])
    if not (1800 <= year <= 2200 and 1 <= month <= 12 and 1 <= day <= 31):
        return None
    if hour > 24 or minute > 59 or second > 59:
        return None
    seconds = hour * 3600 + minute * 60 + second if match[4] else None
    return Stamp(Day((year, month, day), ("ymd",)), seconds, parse_offset(match[7] or ""))


def _single(text: str) -> Stamp | None:
    if text[:8].isdecimal() and (stamp := compact_stamp(text)):
        return stamp
    match = _TIME.fullmatch(text) or _BARE_TIME.fullmatch(text)
    if match is None:
        day = _day(text)
        return Stamp(day, None) if day and _is_whole_date(text, day) else None
    date, rest = match["date"], match["rest"].strip(" ,")
    if date and (late_year := re.fullmatch(r"(?:(.+) )?(\d{4})", rest)):  # as in C's ctime
        date, rest = f"{date} {late_year[2]}", late_year[1] or ""
    rest = "" if rest in _REPEAT_MARKS else rest
    offset_s = parse_offset(rest)
    if rest and offset_s is None:
        if date or _day(rest) is None:
            return None
        date = rest
    day, seconds = _day(date) if date else None, _seconds(match["time"])
    if seconds is None or (date and day is None):
        return None
    return Stamp(day, seconds, offset_s)


def _is_whole_date(text: str, day: Day) -> bool:
    """With no time beside it, 1.5 is a number, and "Gen 1" is no Italian New Year's Day."""
    return day.parts[2] != NO_YEAR or any(month in text for month in _ENGLISH_MONTHS)


@lru_cache(maxsize=256)
def parse_offset(text: str) -> int | None:
    """Seconds ahead of UTC, from +01:00, UTC-7 or CEST in lower case."""
    if text.strip("()[] ") in ZONE_OFFSETS_S:
        return ZONE_OFFSETS_S[text.strip("()[] ")]
    if (match := _OFFSET.fullmatch(text)) is None or "- " in text:
        return None
    return int(f"{match[1]}1") * (int(match[2]) * 3600 + int(match[3] or 0) * 60)


@lru_cache(maxsize=2048)
def _seconds(text: str) -> float | None:
    half = re.search(r"[ap](?=\.? ?m)", text)
    pattern = r"\d+(?:[.,]\d+)?" if text.count(":") == 2 else r"\d+"
    numbers = [float(part.replace(",", ".")) for part in re.findall(pattern, text)]
    hour, minute, second = (*numbers, 0, 0)[:3]
    if half and hour <= 12:
        hour = hour % 12 + (12 if half[0] == "p" else 0)
    return hour * 3600 + minute * 60 + second if minute <= 60 and second <= 60 else None


@lru_cache(maxsize=2048)
def _day(text: str) -> Day | None:
    text = re.sub("[年月]", "-", _WEEKDAY.sub("", text.strip(" ,-"))).rstrip("日")
    if text.isdecimal():
        stamp = compact_stamp(text) if len(text) == 8 else None
        return stamp.day if stamp else None
    if match := _NUMERIC_DATE.fullmatch(text):
        return _numeric_day(match[1], match[2], match[3], match[4])
    return _worded_day(text)


def _numeric_day(first: str, mark: str, second: str, third: str | None) -> Day | None:
    if len(first) == 4:
        is_date = "1800" <= first <= "2200" and (mark == "-" if third is None else len(third) < 3)
        return Day((int(first), int(second), int(third or 1)), ("ymd",)) if is_date else None
    if len(first) == 3 or (third and len(third) == 1) or (mark == " " and len(third or "") < 4):
        return None
    if third is not None and len(third) == 2:
        could_lead = len(first) == len(second) == 2
        orders = ("dmy", "mdy", "ymd") if could_lead else ("dmy", "mdy")
        year = int(third) or 100  # 00 is a year, unlike NO_YEAR
        return Day((int(first), int(second), year), ("dots", *orders) if mark == "." else orders)
    parts = int(first), int(second), int(third or NO_YEAR)
    return Day(parts, ("dots", "dmy", "mdy") if mark == "." else ("dmy", "mdy"))


def _worded_day(text: str) -> Day | None:
    text = re.sub(r"(?<=\d)(?:st|nd|rd|th|er)\b|\b(?:de|of)\b", " ", text)
    words, numbers = re.findall(r"[^\W\d_]+", text), re.findall(r"\d+", text)
    if len(words) != 1 or not 1 <= len(numbers) <= 2 or re.search(r"[^\w ,./-]", text):
        return None
    month = _MONTH_NUMBERS.get(words[0])
    if month is None:
        return None
    if len(numbers[0]) == 4:
        numbers = [*numbers[1:], "1"][:1] + numbers[:1]
    day, year = int(numbers[0]), (int(numbers[1]) or 100) if numbers[1:] else NO_YEAR
    return Day((day, month, year), ("dmy",)) if 1 <= day <= 31 and year <= 2200 else None
