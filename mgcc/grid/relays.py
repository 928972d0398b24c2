"""One island's frequency relays: the shedding stages, and the units' own protection."""

from typing import Literal

import numpy as np

from mgcc.arrays import Floats
from mgcc.scenario.grid import Protection

Action = Literal["shed", "under-frequency", "over-frequency"]

# On top of a shedding relay's delay, so that units trip only once shedding has had its chance.
_UNIT_EXTRA_DELAY_S = 1.0


class Relays:
    def __init__(self, protection: Protection) -> None:
        self.stages_tripped = 0
        self._protection = protection
        stages = protection.shed_thresholds_hz
        limits = [*stages, protection.min_frequency_hz, protection.max_frequency_hz]
        self._threshold_hz = np.array(limits)[:, None]
        self._side = np.array([-1] * (len(stages) + 1) + [1])[:, None]
        unit_delay_s = protection.relay_delay_s + _UNIT_EXTRA_DELAY_S
        self._delay_s = np.array([protection.relay_delay_s] * len(stages) + [unit_delay_s] * 2)
        self._beyond_s = np.zeros(len(limits))

    @property
    def stages_left(self) -> int:
        return len(self._protection.shed_thresholds_hz) - self.stages_tripped

    def reset_timers(self) -> None:
        self._beyond_s[:] = 0

    def action_at(self, frequency_hz: float) -> Action | None:
        """What happens first if frequency stays here."""
        protection = self._protection
        if self.stages_left and frequency_hz < protection.shed_thresholds_hz[self.stages_tripped]:
            return "shed"
        if frequency_hz < protection.min_frequency_hz:
            return "under-frequency"
        return "over-frequency" if frequency_hz > protection.max_frequency_hz else None

    def watch(self, times_s: Floats, frequencies_hz: Floats) -> tuple[int, Action | None]:
        """Follow a trajectory that begins at time 0, up to the sample at which a relay acts."""
        beyond = self._side * (frequencies_hz - self._threshold_hz) > 0
        beyond[: self.stages_tripped] = False
        healthy_until_s = np.where(beyond, -self._beyond_s[:, None], times_s)
        beyond_s = times_s - np.maximum.accumulate(healthy_until_s, axis=1)
        acts = beyond & (beyond_s >= self._delay_s[:, None] - 1e-9)
        acting = np.flatnonzero(acts.any(axis=0))
        sample = int(acting[0]) if len(acting) else len(times_s) - 1
        self._beyond_s = beyond_s[:, sample]
        if acts[:-2, sample].any():
            return sample, "shed"
        if acts[-2, sample]:
            return sample, "under-frequency"
        return sample, "over-frequency" if acts[-1, sample] else None
