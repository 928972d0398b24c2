"""A file's whole column with no scenario around it, and how it was understood."""

from collections.abc import Mapping
from datetime import datetime, timedelta, timezone

from pydantic import BaseModel

from mgcc.errors import InputError
from mgcc.scenario.conforming import Conformer
from mgcc.scenario.series.faults import SeriesError, placed
from mgcc.scenario.series.options import SeriesFile, Stamps
from mgcc.scenario.series.reading import Reader, Reading
from mgcc.scenario.series.timeline import EPOCH, moment_of
from mgcc.scenario.series.units import BASE_UNITS

_UNDATED = {
    "year": "a typical year, which a scenario matches by month and day",
    "day": "times of day with no date",
    "start": "counted from a scenario's start",
}


class WholeSeries(BaseModel):
    start: datetime
    """When the first interval begins, on the file's clock. With no dates, that is in 1970."""
    utc_offset: str | None
    step_s: float
    unit: str | None
    file_unit: str | None
    column: str
    time_column: str
    stamps: Stamps
    clock: str
    warnings: list[str]
    values: list[float]

    def label(self, index: int) -> str:
        moment = self.start + timedelta(seconds=index * self.step_s)
        exact = "minutes" if not (self.step_s % 60 or moment.second) else "auto"
        if self.start < EPOCH + timedelta(days=1) and self.clock in _UNDATED.values():
            return f"day {(moment - EPOCH).days + 1} {moment.time().isoformat(exact)}"
        return moment.isoformat(" ", exact)


def read_whole(keys: Mapping[str, object]) -> WholeSeries:
    """Read a series from the keys that a scenario would give."""
    conformer = Conformer()
    fitted = conformer.section(SeriesFile, dict(keys), ())
    if conformer.findings:
        first = conformer.findings[0]
        raise InputError(f"--{str(first.path[0]).replace('_', '-')}: {first.message}")
    options = SeriesFile.model_validate(fitted)
    try:
        reading = Reader().read(options)
        rows, unit = reading.intervals, reading.unit
        rows.check_gaps(options.max_gap_h, reading.doubts)
        values = rows.evenly(reading.step_s) * options.scale
    except SeriesError as error:
        raise InputError(error.in_file(options.file)) from None
    is_known = reading.zone_source not in (None, "clock changes")
    zone = str(timezone(timedelta(seconds=rows.offsets_s[0])))
    offset = zone.removeprefix("UTC") or "+00:00" if is_known else None
    return WholeSeries(
        start=moment_of(rows.starts_s[0] + rows.offsets_s[0]),
        utc_offset=offset,
        step_s=reading.step_s,
        unit=BASE_UNITS.get(unit.quantity, unit.text) if unit else None,
        file_unit=unit.text if unit else None,
        column=reading.heading,
        time_column=reading.time_heading,
        stamps=reading.stamps,
        clock=_clock(reading, offset),
        warnings=[placed(options.file, line, message) for line, message in reading.doubts],
        values=values.tolist(),
    )


def _clock(reading: Reading, offset: str | None) -> str:
    if reading.anchor in ("day", "start"):
        return _UNDATED[reading.anchor]
    words = f"UTC{offset}, from the {reading.zone_source}" if offset else "as written, zone unknown"
    if reading.intervals.offsets_s.min() != reading.intervals.offsets_s.max():
        words += "; it changes for summer time, and is shown as at the first row"
    return f"{words}; {_UNDATED['year']}" if reading.anchor == "year" else words
