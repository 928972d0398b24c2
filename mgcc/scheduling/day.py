"""Everything that one day's schedule is made from, as arrays.

A *state* is the forecast (state 0, of probability 0) or one of the scenarios. Arrays are indexed
by device, state and period, in that order.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from mgcc.arrays import Flags, Floats
from mgcc.forecast.expected import make_forecast
from mgcc.forecast.scenario_set import make_scenario_set
from mgcc.scenario.base import FrozenDict
from mgcc.scenario.model import Scenario
from mgcc.scheduling.schedule import UnitHistory

FORECAST = 0
_MARGIN_DEVIATIONS = 3


@dataclass(frozen=True)
class Day:
    scenario: Scenario
    periods: range
    history: Mapping[str, UnitHistory]
    """Of every unit."""
    probabilities: Floats
    renewable_kw: Floats
    load_kw: Floats
    forecast_offer_kw: Floats
    """By load and period."""
    price_per_kwh: Floats
    margin_kw: Floats

    @property
    def number(self) -> int:
        """Which day of the horizon it is, from 0."""
        return self.periods.start // self.scenario.time.periods_per_day

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of states and of periods."""
        return len(self.probabilities), len(self.periods)

    @property
    def hours(self) -> Floats:
        """The length of each period. The horizon may cut the last one short."""
        clock = self.scenario.time
        return np.minimum(clock.period_h, clock.hours - np.array(self.periods) * clock.period_h)

    @property
    def net_load_kw(self) -> Floats:
        return np.asarray(self.load_kw.sum(axis=0) - self.renewable_kw.sum(axis=0))

    @property
    def offer_kw(self) -> Floats:
        """The reserve that each load can deliver: less than it offered, if it consumes less."""
        forecast_kw = self.load_kw[:, [FORECAST]]
        return self.forecast_offer_kw[:, None] * np.minimum(1, share(self.load_kw, forecast_kw))

    @property
    def damping(self) -> Floats:
        """The share of each load that falls away at the lower frequency limit."""
        limit_hz = self.scenario.grid.max_frequency_deviation_hz
        return limit_hz * column(self.scenario.loads.values(), "p_change_per_hz")

    @property
    def droop_reach_kw(self) -> Floats:
        """What each unit's droop asks of it at the frequency limit."""
        limit_hz = self.scenario.grid.max_frequency_deviation_hz
        return limit_hz / column(self.scenario.units.values(), "droop_hz_per_kw")

    @property
    def resolution_kw(self) -> float:
        """Power below this is rounding."""
        return 1e-6 * max(unit.p_max_kw for unit in self.scenario.units.values())

    @property
    def near_kw(self) -> float:
        """A limit that is this close counts as reached."""
        return 1e3 * self.resolution_kw

    @property
    def battery_is_available(self) -> Flags:
        return np.array([self.history[name].available for name in self.scenario.batteries], bool)

    def periods_in(self, hours: float) -> int:
        """The fewest periods that last that long."""
        return max(0, math.ceil(hours / self.scenario.time.period_h - 1e-9))

    def certain(self, state: int) -> "Day":
        """The same day, with one state as both the forecast and the only scenario."""
        return replace(
            self,
            probabilities=np.array([0.0, 1.0]),
            renewable_kw=self.renewable_kw[:, [state, state]],
            load_kw=self.load_kw[:, [state, state]],
            forecast_offer_kw=self.offer_kw[:, state],
        )

    def within(self, buses: Iterable[str]) -> "Day":
        """The day of the devices at these buses."""
        scenario, inside = self.scenario, set(buses)
        kept = {
            kind: FrozenDict(
                {name: each for name, each in getattr(scenario, kind).items() if each.bus in inside}
            )
            for kind in ("generators", "batteries", "renewables", "loads")
        }
        renewables = np.array([name in kept["renewables"] for name in scenario.renewables], bool)
        loads = np.array([name in kept["loads"] for name in scenario.loads], bool)
        return replace(
            self,
            scenario=scenario.model_copy(update=kept),
            renewable_kw=self.renewable_kw[renewables],
            load_kw=self.load_kw[loads],
            forecast_offer_kw=self.forecast_offer_kw[loads],
        )


def make_day(scenario: Scenario, day: int, history: Mapping[str, UnitHistory]) -> Day:
    periods = scenario.time.periods_of_day(day)
    today = slice(periods.start, periods.stop)
    forecast, scenarios = make_forecast(scenario), make_scenario_set(scenario, day)

    def states(forecast_kw: Floats, scenarios_kw: Floats) -> Floats:
        return np.concatenate([forecast_kw[:, None, today], scenarios_kw.swapaxes(0, 1)], axis=1)

    margin_kw = _MARGIN_DEVIATIONS * forecast.minute_fluctuation_kw[today]
    if scenario.schedule.security_margin_kw is not None:
        margin_kw = np.full(len(periods), float(scenario.schedule.security_margin_kw))
    return Day(
        scenario=scenario,
        periods=periods,
        history=history,
        probabilities=np.concatenate([[0], scenarios.probabilities]),
        renewable_kw=states(forecast.renewable_kw, scenarios.renewable_kw),
        load_kw=states(forecast.load_kw, scenarios.load_kw),
        forecast_offer_kw=forecast.offer_kw[:, today],
        price_per_kwh=forecast.price_per_kwh[today],
        margin_kw=margin_kw * (scenario.schedule.security == "n-1"),
    )


def column(items: Iterable[object], attribute: str) -> Floats:
    """One attribute of each device, shaped to broadcast over states and periods."""
    return np.array([getattr(item, attribute) for item in items], dtype=float).reshape(-1, 1, 1)


def share(part: Floats, whole: Floats) -> Floats:
    """A ratio that is 0 where the whole is."""
    return np.asarray(part / np.where(whole > 0, whole, np.inf))
