"""The figures of a run, gathered step by step so that memory does not grow with its length."""

import math
from collections import Counter
from collections.abc import Mapping
from operator import add, mul

from mgcc.readings import Snapshot
from mgcc.results.accounts import Accounts
from mgcc.results.summary import Energy, Loading, Spread, Status, Summary, Transients
from mgcc.results.totals import Totals
from mgcc.scenario.model import Scenario
from mgcc.scheduling.schedule import Schedule

LIMIT_ROUNDING = 1e-6  # a value planned to lie on its limit is not outside it


class _RunningSpread:
    def __init__(self, nominal: float, limit: float) -> None:
        self._nominal, self._limit = nominal, limit + LIMIT_ROUNDING
        self._lowest, self._highest = math.inf, -math.inf
        self._count = self._steps_outside = 0
        self._sum = self._squares = 0.0

    def add(self, deviations: list[float]) -> None:
        if not deviations:
            return
        lowest, highest = min(deviations), max(deviations)
        self._lowest, self._highest = min(self._lowest, lowest), max(self._highest, highest)
        self._steps_outside += max(-lowest, highest) > self._limit
        self._count += len(deviations)
        self._sum += sum(deviations)
        self._squares += sum(map(mul, deviations, deviations))

    def spread(self, step_s: float) -> Spread:
        if not self._count:
            return Spread(min=None, max=None, std=None, seconds_outside=0)
        variance = self._squares / self._count - (self._sum / self._count) ** 2
        return Spread(
            min=self._nominal + self._lowest,
            max=self._nominal + self._highest,
            std=math.sqrt(max(0.0, variance)),
            seconds_outside=round(self._steps_outside * step_s, 6),
        )


class Tally:
    def __init__(self, scenario: Scenario, first_step: int) -> None:
        grid = scenario.grid
        self.accounts = Accounts(scenario)
        self._scenario, self._first_step = scenario, first_step
        self._steps = self._dark_steps = self._overloaded_steps = 0
        self._frequency = _RunningSpread(grid.frequency_hz, grid.max_frequency_deviation_hz)
        self._voltage = _RunningSpread(1.0, grid.max_voltage_deviation_pu)
        self._load_buses = {load.bus for load in scenario.loads.values()}
        self._max_kva = {name: each.max_kva for name, each in grid.branches.items() if each.max_kva}
        self._loading = 0.0
        self._summed_kw = [0.0] * len(Totals._fields)
        self._events: Counter[str] = Counter()
        self._swings: list[tuple[float, float, float]] = []

    def add(self, snapshot: Snapshot, totals: Totals, schedule: Schedule) -> None:
        nominal_hz = self._scenario.grid.frequency_hz
        live = [bus for bus in snapshot.buses.values() if bus.voltage_pu]
        self._steps += 1
        self._frequency.add([bus.frequency_hz - nominal_hz for bus in live])
        self._voltage.add([bus.voltage_pu - 1 for bus in live])
        if len(live) < len(snapshot.buses):
            self._dark_steps += not all(snapshot.buses[bus].voltage_pu for bus in self._load_buses)
        if self._max_kva:
            loading = max(snapshot.lines[name].s_kva / kva for name, kva in self._max_kva.items())
            self._loading = max(self._loading, loading)
            self._overloaded_steps += loading > 1 + LIMIT_ROUNDING
        self._summed_kw = list(map(add, self._summed_kw, totals))
        for event in snapshot.events:
            self._events[event.kind] += 1
        for swing in snapshot.transients:
            extremes_hz = float(swing.frequencies_hz.min()), float(swing.frequencies_hz.max())
            self._swings.append((*extremes_hz, swing.rocof_hz_per_s))
        self.accounts.add(snapshot, totals, schedule)

    def summary(
        self, status: Status, timing: Mapping[str, float], error: str | None = None
    ) -> Summary:
        scenario, step_s = self._scenario, self._scenario.time.step_s
        energy = Energy(**Totals(*(kw * step_s / 3600 for kw in self._summed_kw))._asdict())
        frequency, voltage = self._frequency.spread(step_s), self._voltage.spread(step_s)
        troubles = (
            energy.not_served,
            self._dark_steps,
            self._overloaded_steps,
            frequency.seconds_outside,
            voltage.seconds_outside,
        )
        return Summary(
            scenario=scenario.name,
            currency=scenario.currency,
            status=status,
            error=error,
            secure=bool(self._steps) and not any(troubles),
            first_step=self._first_step,
            steps=self._steps,
            blackout_s=scenario.time.time_s(self._dark_steps),
            emissions_kg=self.accounts.emissions_kg,
            starts=self.accounts.starts,
            frequency_hz=frequency,
            voltage_pu=voltage,
            line_loading=Loading(
                max_percent=100 * self._loading if self._max_kva else None,
                seconds_outside=scenario.time.time_s(self._overloaded_steps),
            ),
            transients=Transients(
                count=len(self._swings),
                min_hz=min((swing[0] for swing in self._swings), default=None),
                max_hz=max((swing[1] for swing in self._swings), default=None),
                steepest_hz_per_s=max((swing[2] for swing in self._swings), key=abs, default=None),
            ),
            energy_kwh=energy,
            money=self.accounts.money(),
            events=dict(sorted(self._events.items())),
            timing=dict(timing),
        )
