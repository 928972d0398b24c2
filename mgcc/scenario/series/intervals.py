"""Rows as intervals with a value, and those as evenly spaced means that keep the energy."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from mgcc.arrays import Flags, Floats, Ints
from mgcc.scenario import limits
from mgcc.scenario.clock import DAY_S
from mgcc.scenario.series.faults import Doubts, SeriesError, option
from mgcc.scenario.series.timeline import moment_of

_ROUND_STEPS_S = np.array([1, 2, 5, 10, 15, 20, 30, 60, 120, 300, 600, 900, 1200, 1800, 3600])
_LONG_RUN = 8  # so many equal distances in a row are a resolution, and not a string of gaps
SLACK_S = 1e-3


def duration(seconds: float) -> str:
    for length_s, unit in ((2 * DAY_S, "days"), (3600, "h"), (60, "min")):
        if seconds >= length_s:
            return f"{seconds / min(length_s, DAY_S):.4g} {unit}"
    return f"{seconds:.4g} s"


def usual_step_s(times_s: Floats) -> float | None:
    """The commonest distance between stamps, which may be a little early or late."""
    distances_s = np.round(np.diff(np.unique(times_s)), 3)
    if not distances_s.size:
        return None
    lengths_s, counts = np.unique(distances_s, return_counts=True)
    common_s = (
        lengths_s[counts.argmax()] if counts.max() > counts.sum() / 4 else np.median(distances_s)
    )
    nearest_s = _ROUND_STEPS_S[np.abs(np.log(_ROUND_STEPS_S / max(common_s, SLACK_S))).argmin()]
    is_jitter = abs(nearest_s - common_s) < 0.05 * nearest_s
    return float(nearest_s if is_jitter else max(common_s, SLACK_S))


def steadied(times_s: Floats, step_s: float) -> Floats:
    """Stamps moved onto their grid, if each is only a little off it."""
    for origin_s in (0.0, times_s[0]):
        errors_s = (times_s - origin_s + step_s / 2) % step_s - step_s / 2
        is_shifted = np.ptp(errors_s) < SLACK_S and abs(errors_s[0]) > 1
        if np.abs(errors_s).max() <= min(0.1 * step_s, 120) and not is_shifted:
            return np.asarray(np.round(times_s - errors_s, 3))
    return times_s


def lengths_s(times_s: Floats, step_s: float) -> Floats | None:
    """How long each row lasts from its stamp on; None if the stamps keep no rhythm."""
    distances_s = np.round(np.diff(times_s), 3)
    if not distances_s.size:
        return np.array([step_s])
    if 28 * DAY_S <= step_s <= 31 * DAY_S:
        months = times_s.astype("datetime64[s]").astype("datetime64[M]")
        return np.asarray(((months + 1).astype("datetime64[s]") - months).astype(float))
    run_of = np.cumsum(np.diff(distances_s, prepend=distances_s[0]) != 0)
    is_regular = (distances_s == step_s) | (np.bincount(run_of)[run_of] >= _LONG_RUN)
    on_grid = np.abs((distances_s + step_s / 2) % step_s - step_s / 2) < SLACK_S
    if (is_regular | on_grid).mean() < 0.8 or not is_regular.any():
        return None
    latest = np.maximum.accumulate(np.where(is_regular, np.arange(len(is_regular)), -1))
    regular_s = distances_s[np.where(latest < 0, is_regular.argmax(), latest)]
    return np.append(np.minimum(regular_s, distances_s), regular_s[-1])


@dataclass(frozen=True)
class Intervals:
    """In order and without overlap, on a clock that has no daylight saving."""

    starts_s: Floats
    lengths_s: Floats
    values: Floats
    lines: Ints
    offsets_s: Floats
    """What to add to a start, to get the time that the file shows."""

    @property
    def ends_s(self) -> Floats:
        return self.starts_s + self.lengths_s

    def label(self, time_s: float) -> str:
        row = min(int(np.searchsorted(self.starts_s, time_s)), len(self.starts_s) - 1)
        return moment_of(time_s + self.offsets_s[row]).isoformat(" ", timespec="minutes")

    def rows(self, chosen: slice | Flags | Ints) -> Self:
        return type(self)(*(part[chosen] for part in vars(self).values()))

    def repeated(self, period_s: float, rounds: range) -> Self:
        starts_s = np.add.outer(np.array(rounds) * period_s, self.starts_s).ravel()
        again = self.rows(np.tile(np.arange(len(self.values)), len(rounds)))
        return replace(again, starts_s=starts_s)

    def extended(self, end: int, count: int) -> Self:
        """With the first row (`end` 0) or the last (-1) repeated outwards."""
        added = (count, 0) if end == 0 else (0, count)
        longer = self.rows(np.pad(np.arange(len(self.values)), added, mode="edge"))
        steps = np.pad(np.zeros(len(self.values)), added, "linear_ramp", end_values=(-count, count))
        return replace(longer, starts_s=longer.starts_s + np.round(steps) * longer.lengths_s)

    def around(self, from_s: float, until_s: float, margin: int) -> Self:
        """The rows that a span needs, and up to `margin` more at each end that follow on."""
        is_gap = self.starts_s[1:] - self.ends_s[:-1] > SLACK_S
        first = max(int(np.searchsorted(self.starts_s, from_s + SLACK_S)) - 1, 0)
        last = min(int(np.searchsorted(self.ends_s, until_s - SLACK_S)), len(is_gap))
        for _ in range(margin):
            first -= bool(first > 0 and not is_gap[first - 1])
            last += bool(last < len(is_gap) and not is_gap[last])
        return self.rows(slice(first, last + 1))

    def check_gaps(self, max_gap_h: float, doubts: Doubts) -> None:
        gaps_s = self.starts_s[1:] - self.ends_s[:-1]
        rows = np.flatnonzero(gaps_s > SLACK_S)
        if not rows.size:
            return
        row = int(gaps_s.argmax())
        line = int(self.lines[row + 1])
        longest = f"{duration(gaps_s[row])} from {self.label(self.ends_s[row])}"
        if gaps_s[row] > max_gap_h * 3600 + SLACK_S:
            needed = option("max_gap_h", str(math.ceil(gaps_s[row] / 3600)))
            raise SeriesError(
                f"There is a gap with no values for {longest}, next to this line. Fill it, or "
                f"allow a straight line across it with {needed}.",
                line,
            )
        which = f"{rows.size} gaps were" if rows.size > 1 else "A gap was"
        longest = f"the longest is {longest}" if rows.size > 1 else longest
        doubts.append((line, f"{which} filled by a straight line: {longest}."))

    def evenly(self, step_s: float) -> Floats:
        """The mean over each step from the first start on, with gaps filled."""
        starts_s, ends_s = self.starts_s - self.starts_s[0], self.ends_s - self.starts_s[0]
        count = math.ceil(ends_s[-1] / step_s - 1e-6)
        if count > limits.SERIES_VALUES:
            raise SeriesError(
                f"At {duration(step_s)} this makes {count:,} values, and the limit is "
                f"{limits.SERIES_VALUES:,}. Use longer steps, as in {option('step_s', '60')}."
            )
        edges_s = np.minimum(step_s * np.arange(count + 1), ends_s[-1])
        cuts_s = np.unique(np.round(np.concatenate([edges_s, starts_s, ends_s]), 3))
        middles_s = (cuts_s[1:] + cuts_s[:-1]) / 2
        rows = np.searchsorted(starts_s, middles_s) - 1
        across = np.interp(middles_s, (starts_s + ends_s) / 2, self.values)
        pieces: Floats = np.where(middles_s < ends_s[rows], self.values[rows], across)
        if len(pieces) == count:
            return pieces
        steps, weights = np.minimum(middles_s // step_s, count - 1).astype(int), np.diff(cuts_s)
        return np.bincount(steps, pieces * weights) / np.bincount(steps, weights)
