"""Fit what a file holds to a scenario's key and clock."""

import math
from collections.abc import Iterator, Mapping
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np

from mgcc.arrays import Floats
from mgcc.errors import InputError
from mgcc.scenario.clock import DAY_S, Clock
from mgcc.scenario.model import Scenario
from mgcc.scenario.problems import Finding, KeyPath, quoted
from mgcc.scenario.series.faults import Doubts, SeriesError, option, placed
from mgcc.scenario.series.intervals import SLACK_S, Intervals, duration
from mgcc.scenario.series.options import SeriesFile
from mgcc.scenario.series.reading import Reader, Reading
from mgcc.scenario.series.timeline import moment_of, seconds_of

_MARGIN = 2  # rows beyond each end, which smoothing looks at
_STANDARD_IRRADIANCE_W_M2 = 1000
_STANDBY_SHARE = 0.02


def read_files(
    files: Mapping[KeyPath, SeriesFile], scenario: Scenario, folder: Path
) -> Iterator[tuple[KeyPath, Any]]:
    """For each key, the data of its `Samples` or a `Finding`; and a `Finding` for each doubt."""
    reader = Reader(folder)
    for path, options in files.items():
        file, doubts = reader.path_of(options), Doubts()
        try:
            yield path, _samples(reader.read(options), options, path, scenario, doubts)
        except SeriesError as error:
            yield path, Finding(path, error.in_file(file))
        except InputError as error:
            yield path, Finding(path, str(error))
        for line, message in doubts:
            yield path, Finding(path, placed(file, line, message), is_warning=True)


def _samples(
    reading: Reading, options: SeriesFile, path: KeyPath, scenario: Scenario, doubts: Doubts
) -> dict[str, Any]:
    doubts += reading.doubts
    rows, start_s = _aligned(reading, options, scenario.time, doubts)
    end_s = start_s + scenario.time.horizon_s
    _check_cover(rows, start_s, end_s, reading, options)
    rows = rows.around(start_s, end_s, _MARGIN)
    rows.check_gaps(options.max_gap_h, doubts)
    values = _converted(rows.evenly(reading.step_s) * options.scale, reading, path, scenario)
    if path[0] != "tariff":
        values = _without_negatives(values, rows, reading, (start_s, end_s), doubts)
    first_s = float(rows.starts_s[0] - start_s)
    before = max(0, math.ceil((first_s - SLACK_S) / reading.step_s))
    after = max(0, math.ceil((end_s - rows.starts_s[0] - SLACK_S) / reading.step_s) - len(values))
    if before or after:
        lacking_s = max(first_s, end_s - rows.ends_s[-1])
        doubts.append(
            (None, f"The file falls {duration(lacking_s)} short. Its nearest value holds.")
        )
    return {
        "values": np.pad(values, (before, after), mode="edge").tolist(),
        "step_s": reading.step_s,
        "start_s": round(first_s - before * reading.step_s, 3),
        "smooth": options.smooth,
    }


def _aligned(
    reading: Reading, options: SeriesFile, clock: Clock, doubts: Doubts
) -> tuple[Intervals, float]:
    """The rows, repeated if they stand for any day or year, and the start on their clock."""
    rows, shift_s = reading.intervals, options.shift_h * 3600
    if abs(options.shift_h) > 24 * 366 * 100:
        raise SeriesError("shift_h is more than a century.")
    if reading.anchor == "start":
        return rows, -shift_s
    if reading.anchor == "day":
        return _cyclic(rows, DAY_S, seconds_of(clock.start) % DAY_S - shift_s, clock)
    if reading.anchor == "date" and not options.ignore_year:
        return rows, _on_file_clock(clock.start, reading, clock, doubts) - shift_s
    first = moment_of(rows.starts_s[0] + rows.offsets_s[0])
    is_leap_day = (clock.start.month, clock.start.day) == (2, 29)
    start = (clock.start - timedelta(days=is_leap_day)).replace(
        year=(first + timedelta(days=1)).year
    )
    if start < first - timedelta(days=1):
        start = start.replace(year=start.year + 1)
    days = round((rows.ends_s[-1] - rows.starts_s[0]) / DAY_S)
    start_s = _on_file_clock(start, reading, clock, doubts) - shift_s
    return _cyclic(rows, (366 if days == 366 else 365) * DAY_S, start_s, clock)


def _cyclic(
    rows: Intervals, period_s: float, start_s: float, clock: Clock
) -> tuple[Intervals, float]:
    if abs(rows.ends_s[-1] - rows.starts_s[0] - period_s) > SLACK_S:
        return rows, start_s
    first = math.floor((start_s - rows.starts_s[0]) / period_s)
    return rows.repeated(
        period_s, range(first - 1, first + math.ceil(clock.horizon_s / period_s) + 2)
    ), start_s


def _on_file_clock(start: datetime, reading: Reading, clock: Clock, doubts: Doubts) -> float:
    rows, source, wall_s = reading.intervals, reading.zone_source, seconds_of(start)
    row = max(0, int(np.searchsorted(rows.starts_s + rows.offsets_s, wall_s, side="right")) - 1)
    offset_s, has_offset = float(rows.offsets_s[row]), "utc_offset" in clock.model_fields_set
    ahead = f"{duration(abs(offset_s))} {'ahead of' if offset_s > 0 else 'behind'} UTC"
    if source in ("stamps", "option") or (source == "metadata" and has_offset):
        if offset_s and not has_offset:
            message = f"The file's clock is {ahead}, and its times were converted to UTC."
            doubts.append((None, f"{message} For local time, set time.utc_offset."))
        return wall_s - clock.zone.utcoffset(None).total_seconds()
    if source == "metadata" and offset_s:
        message = f"The file's clock is {ahead}, and was taken as the scenario's."
        doubts.append((None, f"{message} Set time.utc_offset to have it converted."))
    if source == "clock changes":
        message = "The file's clock has summer time, and time.start was read on that clock."
        doubts.append(
            (
                None,
                f"{message} To be exact, give {option('timezone', 'Europe/Berlin')} or the like.",
            )
        )
    return wall_s - offset_s


def _check_cover(
    rows: Intervals, start_s: float, end_s: float, reading: Reading, options: SeriesFile
) -> None:
    """Up to half a step may be lacking at each end, as where hours are stamped ten past."""
    is_late = rows.starts_s[0] - start_s > reading.step_s / 2 + SLACK_S
    ends_early = end_s - rows.ends_s[-1] > reading.step_s / 2 + SLACK_S
    if not (is_late or ends_early) and rows.starts_s[0] < end_s and start_s < rows.ends_s[-1]:
        return
    times_s = (rows.starts_s[0], rows.ends_s[-1], start_s, end_s)
    is_dated = reading.anchor in ("date", "year")
    labels = [rows.label(at_s) if is_dated else f"hour {at_s / 3600:g}" for at_s in times_s]
    hint = "Change time.start, time.hours or shift_h"
    if reading.anchor == "date" and not options.ignore_year and labels[0][:4] != labels[2][:4]:
        hint += ", or use another year's values with `ignore_year: true`"
    raise SeriesError(
        "The file is too short: it covers {} to {}, and the scenario needs {} to {}. ".format(
            *labels
        )
        + f"{hint}.",
        int(rows.lines[0 if is_late else -1]),
    )


def _converted(values: Floats, reading: Reading, path: KeyPath, scenario: Scenario) -> Floats:
    unit, key = reading.unit, str(path[-1])
    wanted = "price" if path[0] == "tariff" else "speed" if key.endswith("m_s") else "power"
    if unit is None or unit.quantity == wanted:
        return values
    source = scenario.renewables.get(str(path[1])) if path[0] == "renewables" else None
    if source and wanted == "power" and unit.quantity == "share":
        return values * source.rated_kw
    if source and wanted == "power" and unit.quantity == "irradiance" and source.kind == "pv":
        return np.minimum(values / _STANDARD_IRRADIANCE_W_M2, 1) * source.rated_kw
    example = {"price": "EUR/MWh", "speed": "m/s", "power": "kW"}[wanted]
    raise SeriesError(
        f"{quoted(reading.heading)} is in {unit.text}, but {key} needs a {wanted}. Choose another "
        f"column or, if the unit is wrong, give the right one, as in {option('unit', example)}."
    )


def _without_negatives(
    values: Floats, rows: Intervals, reading: Reading, span_s: tuple[float, float], doubts: Doubts
) -> Floats:
    """A meter's offset or an inverter's standby draw is cut off. More than that is a mistake."""
    starts_s = rows.starts_s[0] + reading.step_s * np.arange(len(values))
    needed = np.where((starts_s + reading.step_s > span_s[0]) & (starts_s < span_s[1]), values, 0)
    if needed.min() < 0:
        row = int(np.searchsorted(rows.starts_s, starts_s[needed.argmin()], side="right")) - 1
        line = int(rows.lines[row])
        observed = f"{quoted(reading.heading)} falls to {needed.min():g}"
        if -needed.min() > _STANDBY_SHARE * values.max():
            message = f"{observed}, and may not be negative. If the file counts the other way"
            raise SeriesError(f"{message}, give `scale: -1`.", line)
        doubts.append((line, f"{observed}. Values below 0 were taken as 0."))
    return np.maximum(values, 0)
