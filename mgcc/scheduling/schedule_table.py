"""A schedule as a table that people write: a row for each period, or for each period and device."""

import csv
import logging
import re
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mgcc.arrays import Floats
from mgcc.scenario.clock import DAY_S, Clock
from mgcc.scenario.model import Scenario
from mgcc.scenario.problems import listing, quoted, suggestion
from mgcc.scenario.series.faults import SeriesError
from mgcc.scenario.series.numbers import looks_numeric, read_numbers, unit_after
from mgcc.scenario.series.stamps import parse_stamp
from mgcc.scenario.series.table import Row, Table, read_table
from mgcc.scheduling.given import Given, fields_of, mistakes_in
from mgcc.scheduling.schedule import Schedule

_WHEN = {"period", "hour", "time", "date", "datetime", "timestamp", "start"}
_REMARKS = {"", "note", "notes", "comment", "comments", "remark", "remarks"}
_ALIASES = {"pkw": "p_set_kw", "kw": "p_set_kw", "": "p_set_kw"}
_STATES = dict.fromkeys(("on", "true", "yes", "wahr", "vrai", "verdadero"), "1")
_STATES |= dict.fromkeys(("off", "false", "no", "falsch", "faux", "falso"), "0")
_FORM = "Head its columns with a device and a field, such as"


@dataclass(frozen=True)
class _Column:
    device: str
    field: str
    index: int
    rows: list[Row]


def write_schedule_table(path: Path, scenario: Scenario, schedule: Schedule) -> None:
    columns = {
        f"{name}.{field}": [value + 0 for value in getattr(plan, field)]
        for name, plan in schedule.devices.items()
        for field in fields_of(scenario, name)
    }
    times = [scenario.time.label(period * schedule.period_s) for period in schedule.periods]
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows(
            [["time", *columns], *zip(times, *columns.values(), strict=True)]
        )


def read_schedule_table(path: Path, scenario: Scenario) -> Given:
    """Raises `SeriesError`."""
    table = read_table(path, holding=next(iter(scenario.units)))
    names = _Names(scenario)
    header = _header(table, names)
    rows = _data_rows(table, header)
    keys = [_key(heading) for heading in header.cells]
    columns = names.by_row(header, rows) if "device" in keys else names.by_column(header, rows)
    given, lines = {}, {}
    for column in columns:
        _check_periods(scenario.time, keys, column)
        if (column.device, column.field) in given:
            raise SeriesError(f"{column.device}.{column.field} is given twice.", header.line)
        given[column.device, column.field] = np.resize(
            _values(table, column), scenario.time.periods
        )
        lines[column.device] = [row.line for row in column.rows]
    _complete_commitments(path, scenario, given)
    for name in (name for name in scenario.units if (name, "p_set_kw") in given):
        is_unset = np.isnan(given[name, "p_set_kw"]) & (given.get((name, "on"), 1) == 1)
        for period in np.flatnonzero(is_unset).tolist():
            raise SeriesError(f"{name} runs, but its p_set_kw is empty.", lines[name][period])
    for name, period, message in mistakes_in(scenario, given, range(scenario.time.periods)):
        raise SeriesError(message, lines[name][period % len(lines[name])])
    return given


class _Names:
    """Devices and fields, whatever the case and the marks between words."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self.example = f"{next(iter(scenario.units))}.p_set_kw"
        self._exact = {
            f"{name}.{field}": (name, field)
            for name in scenario.devices
            for field in fields_of(scenario, name)
        }
        self._loose: dict[str, set[tuple[str, str]]] = defaultdict(set)
        for name, field in self._exact.values():
            for spelling in (_key(field), *(key for key, it in _ALIASES.items() if it == field)):
                self._loose[_key(name) + spelling].add((name, field))

    def find(self, heading: str) -> tuple[str, str] | None:
        found = self._loose.get(_key(heading), set())
        return self._exact.get(heading) or (next(iter(found)) if len(found) == 1 else None)

    def by_column(self, header: Row, rows: list[Row]) -> list[_Column]:
        columns = []
        for index, heading in enumerate(header.cells):
            if found := self.find(heading):
                columns.append(_Column(*found, index, rows))
            elif _key(heading) not in _WHEN | _REMARKS:
                hint = suggestion(heading, self._exact)
                raise SeriesError(f"{quoted(heading)} is no device's field. {hint}", header.line)
        return columns

    def by_row(self, header: Row, rows: list[Row]) -> list[_Column]:
        keys, by_device = [_key(heading) for heading in header.cells], defaultdict(list)
        for row in rows:
            by_device[row.cell(keys.index("device"))].append(row)
        columns = []
        for name, own_rows in by_device.items():
            if name not in self._scenario.devices:
                hint = suggestion(name, self._scenario.devices)
                raise SeriesError(f"There is no device {quoted(name)}. {hint}", own_rows[0].line)
            for index, heading in enumerate(header.cells):
                if keys[index] in _WHEN | _REMARKS | {"device"}:
                    continue
                found = self.find(f"{name}.{heading}")
                filled = [row for row in own_rows if row.cell(index)]
                if filled and not found:
                    hint = suggestion(heading, fields_of(self._scenario, name))
                    raise SeriesError(f"{name} takes no {quoted(heading)}. {hint}", filled[0].line)
                if found and (filled or found[1] == "p_set_kw"):  # which may not be left empty
                    columns.append(_Column(*found, index, own_rows))
        return columns


def _key(heading: str) -> str:
    return re.sub(r"[\W_]", "", heading.casefold())


def _header(table: Table, names: _Names) -> Row:
    """The row that names the most columns. Titles may stand above it."""

    def named(row: Row) -> int:
        keys = {_key(cell) for cell in row.cells}
        devices = sum(bool(names.find(cell)) for cell in row.cells if not looks_numeric(cell))
        return devices + 2 * ("device" in keys) + bool(keys & _WHEN) * (len(row.cells) > 1)

    if len(table.rows) == 1:
        raise SeriesError("There is only one row. Give headings, and a row for each period.")
    header = max(table.rows[:50], key=named, default=None)
    if header is None or not named(header):
        raise SeriesError(f"There is no row of headings. {_FORM} '{names.example}'.")
    if all(_key(cell) in _WHEN | _REMARKS for cell in header.cells):
        raise SeriesError(f"No column sets a device. {_FORM} '{names.example}'.", header.line)
    return header


def _data_rows(table: Table, header: Row) -> list[Row]:
    def is_data(row: Row) -> bool:
        values = (looks_numeric(cell) or cell.casefold() in _STATES for cell in row.cells)
        is_remark = row.cells[0].startswith("# ") or _key(row.cells[0]) in ("total", "sum")
        return row.line > header.line and not is_remark and any(values)

    rows = list(filter(is_data, table.rows))
    for row in rows:
        if any(map(looks_numeric, row.cells[len(header.cells) :])):
            raise SeriesError(
                f"This row has {len(row.cells)} cells under {len(header.cells)} headings. If its "
                "numbers hold commas, separate the cells by semicolons.",
                row.line,
            )
    if not rows:
        raise SeriesError("There are no rows under the headings.", header.line)
    return rows


def _check_periods(clock: Clock, keys: list[str], column: _Column) -> None:
    """The rows are the periods in order. Any times or numbers beside them must say so too."""
    rows = column.rows
    for index in (index for index, key in enumerate(keys) if key in _WHEN):
        first = rows[0].cell(index)
        for period, row in enumerate(rows):
            cell, start_s = row.cell(index), period * clock.period_s
            stamp, moment = parse_stamp(cell), clock.moment(start_s)
            of_day_s = moment.hour * 3600 + moment.minute * 60 + moment.second
            if stamp and stamp.seconds is not None:
                fits = abs(stamp.seconds % DAY_S - of_day_s) < 1
            elif cell.isdecimal() and first.isdecimal() and keys[index] in ("period", "hour"):
                passed = int(cell) - int(first)
                fits = passed == period or (passed - int(period * clock.period_h)) % 24 == 0
            else:
                continue
            if not fits:
                raise SeriesError(
                    f"This row is for {quoted(cell)}, where the period from {clock.label(start_s)} "
                    f"is due. Give every period of {clock.period_min:g} min, in order.",
                    row.line,
                )
    if len(rows) not in (clock.periods, clock.periods_per_day):
        daily = f", or {clock.periods_per_day} for a day that repeats" * (clock.days > 1)
        raise SeriesError(
            f"{column.device} has {len(rows)} rows. The scenario needs {clock.periods}, one for "
            f"each period{daily}."
        )


def _values(table: Table, column: _Column) -> Floats:
    cells = [row.cell(column.index) for row in column.rows]
    lines = [row.line for row in column.rows]
    if column.field == "on":
        cells = [_STATES.get(cell.casefold(), cell) for cell in cells]
    own_unit = column.field.rpartition("_")[2]
    for cell, line in zip(cells, lines, strict=True):
        if looks_numeric(cell) and _key(unit := unit_after(cell)) != own_unit and unit:
            raise SeriesError(
                f"{column.field} is not in {quoted(unit)}. Give a plain number.", line
            )
    others = (cell for row in table.rows for cell in row.cells)
    values = read_numbers(cells, lines, neighbours=others, separator=table.separator)
    for cell, line, value in zip(cells, lines, values, strict=True):
        if cell and not np.isfinite(value):
            raise SeriesError(f"{column.device}.{column.field} is {quoted(cell)}, no number.", line)
    if column.field == "on" and not (is_state := np.isin(values, (0, 1))).all():
        at = int(is_state.argmin())
        raise SeriesError(f"{column.device}.on is {quoted(cells[at])}. Write 1 or 0.", lines[at])
    return values


def _complete_commitments(
    path: Path, scenario: Scenario, given: dict[tuple[str, str], Floats]
) -> None:
    """With no `on` column, a generator is off where it is set to a 0 that it can't run at."""
    for name, generator in scenario.generators.items():
        if (name, "p_set_kw") in given:
            is_stopped = (given[name, "p_set_kw"] == 0) & (generator.p_min_kw > 0)
            on = given.setdefault((name, "on"), 1.0 - is_stopped)
            given[name, "p_set_kw"][is_stopped & (on == 0)] = generator.p_min_kw
    if unnamed := [name for name in scenario.units if name not in {key[0] for key in given}]:
        logging.getLogger("mgcc").warning(
            "%s says nothing of %s, so they run at the scenario's set-points.",
            path,
            listing(unnamed),
        )
