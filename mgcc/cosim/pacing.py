"""Keeping a run to the clock, and measuring how well that went."""

import math
import time
from collections import Counter

_BINS_PER_E = 200  # a bin is half a percent wide


class Durations:
    """Percentiles of any number of durations, in bounded memory."""

    def __init__(self) -> None:
        self._counts: Counter[int] = Counter()
        self.max_ms = 0.0

    def __bool__(self) -> bool:
        return bool(self._counts)

    def add(self, seconds: float) -> None:
        self._counts[math.ceil(_BINS_PER_E * math.log(max(1000 * seconds, 1e-3)))] += 1
        self.max_ms = max(self.max_ms, 1000 * seconds)

    def percentile_ms(self, percent: float) -> float:
        """Never below the true figure, and at most half a percent above it."""
        remaining = self._counts.total() * percent / 100
        for index in sorted(self._counts):
            remaining -= self._counts[index]
            if remaining <= 0:
                return min(math.exp(index / _BINS_PER_E), self.max_ms)
        return self.max_ms


class Pacer:
    """Gives each step an absolute deadline, so that no error carries over to the next.

    The clock starts when the first step has been computed. A step's lag is the time from its
    deadline until it has been computed, and it is late if the next one is due by then.
    """

    def __init__(self, step_s: float, speed: float) -> None:
        self._step_s, self._steps_per_s = step_s, speed / step_s
        self._step = 0
        self._origin: tuple[float, float] | None = None
        """A time on `time.monotonic`, and the step that was due then."""
        self._lags = Durations()
        self._last_lag_s = 0.0
        self.late_steps = 0

    def computed(self, step: int) -> None:
        self._step, self._origin = step, self._origin or (time.monotonic(), step)
        steps_behind = max(0.0, self._due_step() - step)
        self._last_lag_s = steps_behind / self._steps_per_s
        self._lags.add(self._last_lag_s)
        self.late_steps += steps_behind > 1

    def remaining_s(self) -> float:
        """Until the next step is due. There is no end to it at a speed of 0."""
        if not self._steps_per_s:
            return math.inf
        return max(0.0, self._step + 1 - self._due_step()) / self._steps_per_s

    def set_speed(self, speed: float) -> None:
        """From now on. Steps that were overdue at the old speed are not caught up with."""
        if speed / self._step_s != self._steps_per_s:
            self._origin = time.monotonic(), min(self._due_step(), self._step + 1)
            self._steps_per_s = speed / self._step_s

    def _due_step(self) -> float:
        origin_at, origin_step = self._origin or (time.monotonic(), self._step)
        return origin_step + (time.monotonic() - origin_at) * self._steps_per_s

    def timing(self) -> dict[str, float]:
        return {
            "late_steps": self.late_steps,
            "lag_ms_p99": self._lags.percentile_ms(99),
            "lag_ms_max": self._lags.max_ms,
            "lag_ms_last": 1000 * self._last_lag_s,
        }
