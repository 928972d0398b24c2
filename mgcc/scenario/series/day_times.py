"""The time of day of each row: from a clock time, an hour, or the number of a period."""

from dataclasses import dataclass, replace

import numpy as np

from mgcc.arrays import Floats
from mgcc.scenario.clock import DAY_S
from mgcc.scenario.problems import quoted
from mgcc.scenario.series.faults import SeriesError, option
from mgcc.scenario.series.layout import Column, Layout
from mgcc.scenario.series.numbers import read_numbers
from mgcc.scenario.series.options import SeriesFile, Stamps
from mgcc.scenario.series.stamps import Stamp, parse_stamp
from mgcc.scenario.series.time_columns import (
    Role,
    marks_end,
    marks_start,
    without_repeat_mark,
    words_of,
)
from mgcc.scenario.series.timeline import Timeline


@dataclass
class DayTimes:
    layout: Layout
    options: SeriesFile

    def numbers(self, column: Column) -> Floats:
        cells = [without_repeat_mark(cell) for cell in self.layout.cells(column)]
        mark = "," if any("," in cell for cell in cells) else "."
        return read_numbers(cells, self.layout.lines, mark)

    def timed(self, stamps: list[Stamp | None], column: Column) -> Timeline:
        """The times of day in some stamps, with their offsets."""
        seconds = np.array([stamp.seconds or 0 if stamp else 0 for stamp in stamps], dtype=float)
        offsets = [stamp.offset_s if stamp else None for stamp in stamps]
        distinct = set(offsets) - {None}
        # In "13:00-14:00" the second time is no offset, which shows in how much it varies.
        is_interval = len(distinct) > 2 and all(offset <= 0 for offset in distinct if offset)
        if is_interval or any(stamp and stamp.is_interval for stamp in stamps):
            mark: Stamps | None = "start"
        else:
            is_late = bool((seconds == DAY_S).any()) and not marks_start(column)
            mark = "end" if is_late else mark_in(column)
        offsets_s = self.offsets(offsets, column) if distinct and not is_interval else None
        return Timeline(seconds, offsets_s=offsets_s, stamps=mark)

    def offsets(self, offsets: list[int | None], column: Column) -> Floats | None:
        if None not in offsets:
            return np.array(offsets, dtype=float)
        if offsets.count(None) > 0.9 * len(offsets) or self.options.timezone:
            return None  # only the doubled hour is marked, and its order tells as much
        row = self.layout.rows[offsets.index(None)]
        raise SeriesError(
            f"{quoted(row.cell(column.index))} has no offset from UTC, while others have one. "
            f"Correct it, or set them all aside with {option('timezone', 'Europe/Paris')}.",
            row.line,
        )

    def time_of_day(self, columns: dict[Role, Column], has_dates: bool) -> Timeline | None:
        if clock := columns.get("clock"):
            stamps = [parse_stamp(cell) for cell in self.layout.cells(clock)]
            if any(stamps):
                timed = self.timed(stamps, clock)
                timed.wall_s[[stamp is None for stamp in stamps]] = np.nan
                return replace(timed, offsets_s=timed.offsets_s if has_dates else None)
            return self._numeric_clock(clock) if has_dates or self._is_hourly(clock) else None
        smaller_s = sum(
            self.numbers(columns[role]) * seconds
            for role, seconds in (("minute", 60), ("second", 1))
            if role in columns
        )
        if "hour" in columns and np.ndim(smaller_s):
            seconds = self.numbers(columns["hour"]) * 3600 + smaller_s
            return Timeline(seconds, stamps="end" if (seconds == DAY_S).any() else None)
        if "hour" in columns:
            return self._within_hour(self._numeric_clock(columns["hour"]), columns.get("period"))
        if "period" in columns:
            return self._periods(columns["period"])
        return Timeline(np.asarray(smaller_s, dtype=float)) if np.ndim(smaller_s) else None

    def _is_hourly(self, column: Column) -> bool:
        """Whether bare numbers under a heading such as "time" can only be the hours of a day."""
        return len(self.layout.rows) == 24 and np.nanmax(self.numbers(column)) in (23, 24)

    def _numeric_clock(self, column: Column) -> Timeline:
        numbers, mark = self.numbers(column), self.options.stamps or mark_in(column)
        known = numbers[np.isfinite(numbers)]
        is_whole, hundredths = not (known % 1).any(), set(np.round(known % 1 * 100).tolist())
        if is_whole and 100 <= known.max() <= 2400 and (known % 100 < 60).all():
            seconds = numbers // 100 * 3600 + numbers % 100 * 60
        elif not is_whole and known.max() <= 1:
            seconds = np.round(numbers * DAY_S)
        elif not is_whole:
            is_minutes = max(hundredths) < 60 and 30 in hundredths
            seconds = np.round(numbers // 1 * 3600 + numbers % 1 * (6000 if is_minutes else 3600))
        elif known.min() == 0:
            return Timeline(numbers * 3600, stamps=mark)
        elif known.max() >= 24 or mark is not None:
            if known.max() > 25 and len(set(known.tolist())) < len(known):
                return self._periods(column)
            seconds = (numbers - (mark != "start" or known.max() >= 24)) * 3600
            return Timeline(seconds, stamps="counted", counted_s=seconds)
        else:
            raise SeriesError(
                f"Hour {known[0]:g} could begin or end at {known[0]:g}:00. Say which with "
                f"{option('stamps', 'start')} or {option('stamps', 'end')}.",
                self.layout.lines[0],
            )
        return Timeline(seconds, stamps="end" if (seconds == DAY_S).any() else mark)

    def _within_hour(self, hours: Timeline, column: Column | None) -> Timeline:
        """Add an interval that is numbered within its hour."""
        numbers = self.numbers(column) if column else np.zeros(1)
        if np.nanmin(numbers) != 1 or np.nanmax(numbers) not in (2, 4, 6, 12):
            return hours
        seconds = hours.wall_s + (numbers - 1) * 3600 / np.nanmax(numbers)
        return Timeline(seconds, stamps="counted", counted_s=seconds)

    def _periods(self, column: Column) -> Timeline:
        numbers = self.numbers(column)
        numbers = numbers - (np.nanmin(numbers) > 0)
        count = np.nanmax(numbers) + 1
        lengths_s = [s for s in (3600, 1800, 900, 600, 300) if abs(count * s - DAY_S) <= 3600]
        if "settlement" in words_of(column) and count <= 50:
            lengths_s = [1800]
        length_s = self.options.step_s or next(iter(lengths_s), None)
        if length_s is None:
            message = f"{quoted(column.name)} numbers periods of unknown length."
            raise SeriesError(f"{message} Give it, as in {option('step_s', '1800')}.")
        return Timeline(numbers * length_s, stamps="counted", counted_s=numbers * length_s)


def mark_in(column: Column) -> Stamps | None:
    return "end" if marks_end(column) else "start" if marks_start(column) else None
