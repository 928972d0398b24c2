"""Which columns of a table tell the time, and what part of it each holds."""

import re
from dataclasses import dataclass, field, replace
from typing import Literal

from mgcc.scenario.series.layout import Column, Layout
from mgcc.scenario.series.numbers import is_missing, looks_numeric
from mgcc.scenario.series.stamps import ZONE_OFFSETS_S, compact_stamp, parse_stamp, without_accents
from mgcc.scenario.series.table import Row

Role = Literal[
    "moment", "date", "clock", "zone", "number", "year", "month", "day", "day_of_year", "hour",
    "minute", "second", "period",
]  # fmt: skip

_NUMBER_ROLES: dict[Role, str] = {
    "year": r"year|yr|yyyy|yy|jahr|annee|an|ano|anno|jaar",
    "month": r"month|mo|mon|mm|monat|mois|mes|mese|maand",
    "day": r"day|dy|dd|tag|jour|dia|giorno|dag|day of month",
    "day_of_year": r"doy|day of year|julian day",
    "hour": r"(\w+ )?(hours?|hr|stunde|heure|h?ora|uur|godz|timme|hh|he)( \w+){0,2}|h|(time|t) h",
    "minute": r"(time )?(minutes?|min|mi|mn|minuto)",
    "second": r"(time |t )?(seconds?|sec|ss)|(time|t) s",
    "period": r"(\w+ )?(periodo?|interval|ptu|isp|slot|quarter)( ?id| number| no)?|sp",
    "number": r".*(time|date|datum|zeit|stamp|epoch|unix|fecha|heure|yyyymmdd).*|ts|t|dt|start|utc",
}
_MOST = {"year": 2200, "month": 59, "day": 31, "day_of_year": 366}
_END = re.compile(
    r"\b(end|ending|ends|ende|bis|fin|hasta|until|he)\b|endtime"
    r"|^((date|time|datetime|valid|period) )?(to|tot|till)\b|\b(to|tot|till)$"
)
_START = re.compile(r"\b(start|begin\w*|von|from|debut|inicio|van|ab)\b|starttime")
_BOOKKEEPING = re.compile(
    r"publish|creat|updat|chang|modif|revis|receiv|issue|export|\brun\b|version|reset"
)
_HOUR_HEADING = re.compile(r"(?:h|he|hr|hour|hh|p|sp|period)?[ _]?(\d{1,3})h?", re.IGNORECASE)


def words_of(column: Column) -> str:
    """A heading as plain lower-case words."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", " ".join((column.name, *column.below)))
    return " ".join(re.findall(r"[^\W_]+", without_accents(spaced)))


def without_repeat_mark(cell: str) -> str:
    """The hour that autumn doubles may be written 2A and 2B, 2X or 2*."""
    return cell if cell[-1:].isdigit() or is_missing(cell) else cell.rstrip("*xXaAbB")


def marks_end(column: Column) -> bool:
    return bool(_END.search(words_of(column))) and not marks_start(column)


def marks_start(column: Column) -> bool:
    return bool(_START.search(words_of(column)))


@dataclass
class TimeColumns:
    used: dict[Role, Column] = field(default_factory=dict)
    candidates: list[Column] = field(default_factory=list)
    """Every column that holds a part of the time, used or not."""


def find_time_columns(layout: Layout, chosen: str | None, values: list[Column]) -> TimeColumns:
    others = [column for column in layout.columns if column not in values]
    columns = layout.find_all(chosen) if chosen else others
    roles = {column: role for column in columns if (role := _role(layout, column, bool(chosen)))}
    if not {"moment", "date", "day", "day_of_year"} & set(roles.values()):
        roles |= _dates_by_content(layout, columns)
    best: dict[Role, Column] = {}
    variety = {column: len(set(layout.sampled(column))) for column in roles}

    def is_coarse(column: Column) -> bool:
        """Such as the export's first and last date, repeated in every row."""
        rivals = (variety[other] for other in roles if roles[other] == roles[column])
        return roles[column] != "number" and variety[column] < max(rivals) / 2

    for column in sorted(roles, key=lambda column: (is_coarse(column), *_rank(layout, column))):
        role = roles[column]
        if (
            role == "number"
            and role in best
            and not {"moment", "date", "hour"} & set(roles.values())
        ):
            role = "clock" if not marks_end(column) else role  # a number for the date, one for time
        best.setdefault(role, column)
    if "moment" in best and "date" in best and _BOOKKEEPING.search(words_of(best["moment"])):
        del best["moment"]
    used = {role: best[role] for role in _needed(set(best)) if role in best}
    return TimeColumns(used, list(roles))


def _dates_by_content(layout: Layout, columns: list[Column]) -> dict[Column, Role]:
    """Dates in numbers, under headings in a language that is not known here."""

    def lies_within(column: Column, least: int, most: int) -> bool:
        cells = layout.sampled(column)
        return bool(cells) and all(
            cell.isdecimal() and len(cell) < 5 and least <= int(cell) <= most for cell in cells
        )

    for column in columns:
        cells = layout.sampled(column)
        if cells and all(map(compact_stamp, cells)):
            return {column: "number"}
    for year, month, day in zip(columns, columns[1:], columns[2:], strict=False):
        if lies_within(year, 1900, 2200) and lies_within(month, 1, 12) and lies_within(day, 1, 31):
            return {year: "year", month: "month", day: "day"}
    return {}


def _needed(roles: set[Role]) -> list[Role]:
    if "moment" in roles:
        return ["moment", "zone"]
    day: list[Role] = ["number"]
    if "date" in roles:
        day = ["date"] if roles & {"clock", "hour", "period"} else ["date", "number"]
    elif {"month", "day"} <= roles or "day_of_year" in roles:
        day = ["year", "day_of_year"] if "day" not in roles else ["year", "month", "day"]
        day += [] if roles & {"clock", "hour", "period"} else ["number"]
    elif {"year", "month"} <= roles and not roles & {"number", "clock", "hour"}:
        day = ["year", "month"]
    time: list[Role] = ["clock"] if "clock" in roles else ["hour", "minute", "second", "period"]
    return [*day, *time, "zone"]


def _role(layout: Layout, column: Column, is_chosen: bool) -> Role | None:
    cells = layout.sampled(column)[:: 1 if column.index < 12 else 8]
    if not cells:
        return None
    stamps = [stamp for cell in cells if (stamp := parse_stamp(cell))]
    if len(stamps) > len(cells) / 2:
        if not any(stamp.day for stamp in stamps):
            return "clock"
        times = {stamp.seconds for stamp in stamps} - {None, 0}
        has_offsets = any(stamp.offset_s is not None for stamp in stamps)
        return "moment" if times or has_offsets else "date"
    if all(cell.casefold() in ZONE_OFFSETS_S for cell in cells):
        return "zone"
    if not all(looks_numeric(without_repeat_mark(cell)) for cell in cells):
        return None
    words = words_of(column)
    for role, pattern in _NUMBER_ROLES.items():
        if (
            re.fullmatch(pattern, words)
            and _is_plausible(role, column, cells, layout)
            and not re.search(r"\b[kmg]?wh?\b|watt|length|sun", words)
        ):
            is_minute = (
                words == "mm"
                and column.index
                and words_of(layout.columns[column.index - 1]) == "hh"
            )
            return "minute" if is_minute else role
    is_unnamed_first = column.index == 0 and not words and len(layout.columns) > 1
    return "number" if is_chosen or is_unnamed_first else None


def _is_plausible(role: Role, column: Column, cells: list[str], layout: Layout) -> bool:
    """DD may be the wind's direction, Min a minimum, and T a temperature."""
    words = words_of(column)
    if words == "min" and any(words_of(other) == "max" for other in layout.columns):
        return False
    if words in ("t", "ts", "dt", "h", "start") and column.index > 3:
        return False
    most = _MOST.get(role)
    wholes = (cell.removesuffix(".0") for cell in cells)
    return most is None or all(cell.isdecimal() and int(cell) <= most for cell in wholes)


def _rank(layout: Layout, column: Column) -> tuple[bool, ...]:
    """Of two columns of one kind, prefer the one that leaves least to assume."""
    words, stamp = words_of(column), parse_stamp(layout.sampled(column)[0])
    is_absolute = bool(re.search("utc|gmt", words) or (stamp and stamp.offset_s is not None))
    return (
        bool(_BOOKKEEPING.search(words)),
        not words and not stamp,
        not is_absolute,
        marks_end(column),
    )


def unfolded(layout: Layout, name: str | None) -> Layout | None:
    """A table with a row for each day and a column for each interval, as a row for each value."""
    timed = [column for column in layout.columns if _is_time_of_day(column.name)]
    if len(timed) < 23 or (name and not name.isdecimal() and layout.matching(name)):
        return None
    others = [column for column in layout.columns if column not in timed]
    if any(_role(layout, column, False) in ("moment", "clock", "hour") for column in others):
        return None
    labels = [match[1] if (match := _HOUR_HEADING.fullmatch(c.name)) else c.name for c in timed]
    if re.fullmatch("0?0:00(:00)?", labels[-1]):
        labels[-1] = "24:00"
    rows = [
        Row(row.line, [*(row.cell(one.index) for one in others), label, row.cell(column.index)])
        for row in layout.rows
        for label, column in zip(labels, timed, strict=True)
    ]
    columns = [replace(column, index=index) for index, column in enumerate(others)]
    columns += [Column(len(others), "period"), Column(len(others) + 1, name or "value")]
    return Layout(columns, rows, layout.notes, layout.separator)


def _is_time_of_day(heading: str) -> bool:
    stamp = parse_stamp(heading)
    return bool(_HOUR_HEADING.fullmatch(heading) or (stamp and stamp.day is None))
