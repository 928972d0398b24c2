"""Units, in headings and options, and their factors to the units that a scenario uses."""

import re
from dataclasses import dataclass
from typing import Literal

Quantity = Literal["power", "irradiance", "speed", "price", "share", "other"]
BASE_UNITS: dict[Quantity, str] = {
    "power": "kW",
    "irradiance": "W/m²",
    "speed": "m/s",
    "price": "per kWh",
    "share": "kW per kW of rating",
}


@dataclass(frozen=True)
class Unit:
    text: str
    quantity: Quantity
    factor: float = 1
    is_per_interval: bool = False
    """The values are amounts, such as kWh, which are divided by their interval's hours."""


_KW = {"": 1e-3, "k": 1.0, "m": 1e3, "g": 1e6, "t": 1e9, "万k": 1e4}
_WORDS = {
    "kilo": "k",
    "mega": "m",
    "giga": "g",
    "watts?": "w",
    "(?<=w)-?(?:hours?|hrs?)": "h",
    "²|\\^2|\\*\\*2": "2",
    "(?<=.)m(?:\\^?[-−]2|⁻2)": "/m2",
    "ms(?:\\^?[-−]1|⁻¹)": "m/s",
    "per": "/",
    "met(?:er|re)s?/sec(?:ond)?": "m/s",
    "вт": "w",
    "ч": "h",
    "к": "k",
    "м": "m",
}
_POWER = re.compile(r"(万k|[kmgt]?)w(h)?(?:e|el|ac|dc|avg|med)?(/m2|/kwp?)?(?:/(\w+))?")
_JOULES = re.compile(r"([kmg]?)j(/c?m2)?(?:/(\w+))?")
_PRICE = re.compile(r"(?:[a-z]{0,5}|.*[$€£¥¢])/([km])wh")
_PER_HOURS = {"h": 1, "hr": 1, "hh": 0.5, "30min": 0.5, "15min": 0.25, "d": 24, "day": 24}
_SPEEDS = {"m/s": 1, "mps": 1, "km/h": 1 / 3.6, "kmh": 1 / 3.6, "kph": 1 / 3.6, "mph": 0.44704}
_SPEEDS |= dict.fromkeys(("kn", "kt", "kts", "knots"), 1852 / 3600) | {"mp/h": 0.44704}
_OTHER = re.compile(r"[km]?(?:varh?|vah?)|k?v|k?a|hz|°[cf]?|deg(?:rees?|c)?|%|hpa|mbar|mm|[$€£]")
_CURRENCY = re.compile(
    r"(?<![a-z])(?:eur|usd|gbp|chf|[dsn][keo]k|aud|price|preis|prix)|[$€£]", re.I
)
_BRACKETS = re.compile(r"[\[({]([^\[\](){}]*)[\])}]")
_GLUED = re.compile(r"(?<=[a-z])(?:[kK]W|MW|GW)h?$")
# As words of a heading, these more often mean something else.
_NOT_UNITS = ("we", "wel", "kn", "pu", "deg", "mm", "ka", "va", "var", "tw")
_IRRADIANCES = re.compile(r"(?:clearsky ?)?(?:ghi|dni|dhi|gti|poa|poa_global)", re.I)


def parse_unit(text: str) -> Unit | None:
    if text.strip() in ("mW", "mWh"):  # a slip for MW as often as not
        return Unit(text, "other")
    key = re.sub(r"[\s·*⋅_]|(?<=\D)\.", "", text.casefold().replace("**2", "2"))
    for word, short in _WORDS.items():
        key = re.sub(word, short, key)
    if match := _POWER.fullmatch(key):
        return _power(text, _KW[match[1]], bool(match[2]), match[3], match[4])
    if match := _JOULES.fullmatch(key):
        kwh = _KW[match[1]] / 3600 * (1e4 if match[2] == "/cm2" else 1)
        return _power(text, kwh, True, match[2] and "/m2", match[3])
    if match := _PRICE.fullmatch(key):
        return Unit(text, "price", 1 / _KW[match[1]])
    if key in _SPEEDS:
        return Unit(text, "speed", _SPEEDS[key])
    if key == "pu":
        return Unit(text, "share")
    return Unit(text, "other") if _OTHER.fullmatch(key) else None


def _power(text: str, kw: float, is_energy: bool, of: str | None, per: str | None) -> Unit | None:
    if per is not None and per != "interval":
        if not is_energy or per not in _PER_HOURS:
            return None
        kw, is_energy = kw / _PER_HOURS[per], False
    if of == "/m2":
        return Unit(text, "irradiance", 1000 * kw, is_energy)
    return Unit(text, "share" if of else "power", kw, is_energy)


def is_unit(cell: str) -> bool:
    inside = _BRACKETS.fullmatch(cell)
    return len(cell) < 25 and (
        inside is not None or (len(cell) > 1 and bool(parse_unit(cell))) or cell == "W"
    )


def unit_in(heading: str) -> Unit | None:
    """The unit that a heading states: in brackets, as a word, or at the end of a name."""
    brackets = _BRACKETS.findall(heading)[::-1]
    found = [unit for text in brackets if (unit := parse_unit(text))]
    for text in (*brackets, _BRACKETS.sub(" ", heading)):
        if text in brackets and re.search(r"\d ?[kMG]?W", text):
            continue  # a rating, as in "Turbine (2 MW)"
        found += _unit_words(text)
    found += [unit for text in _GLUED.findall(heading) if (unit := parse_unit(text))]
    unit = next((unit for unit in found if unit.quantity != "other"), found[0] if found else None)
    if unit and unit.is_per_interval and unit.quantity == "power" and _CURRENCY.search(heading):
        return Unit(f"per {unit.text}", "price", 1 / unit.factor)
    if unit and unit.text == "MJ/hr" and "irradiance" in heading.casefold():  # NASA POWER's
        return parse_unit("MJ/m²/h")
    if unit is None and _IRRADIANCES.fullmatch(heading):
        return parse_unit("W/m²")
    return unit


def _unit_words(text: str) -> list[Unit]:
    words = [
        word for word in re.split(r"[\s_,;:|]+|(?<=\w\w)[-.](?=[kKMmG]?[Ww]h?$)", text) if word
    ]
    units = []
    for end in range(len(words), 0, -1):
        tail = words[max(0, end - 3) : end]
        phrases = [" ".join(tail[first:]) for first in range(len(tail))]
        phrases = ["/".join(tail[-2:]), *phrases] if tail[-1] in ("m2", "s") else phrases
        phrases += [tail[-1].partition("/")[2]]  # as in "P/kW"
        unit = next(filter(None, map(parse_unit, phrases)), None)
        is_doubtful = len(tail[-1]) == 1 and (end < len(words) or tail[-1] not in "Wws")
        is_word = tail[-1].casefold() in _NOT_UNITS
        is_word |= tail[-1].casefold() == "gw" and end < len(words)  # a gateway
        if unit and not is_doubtful and not is_word:
            units.append(unit)
    return units


def without_unit(heading: str) -> str:
    bare = _BRACKETS.sub(lambda match: "" if unit_in(match[0]) else match[0], heading).strip()
    match = re.fullmatch(r"(.+?)(?:\s+in\s+|[\s_,/]+)([^\s_,]+)", bare)
    return match[1] if match and unit_in(f"x {match[2]}") else bare
