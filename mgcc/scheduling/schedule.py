"""The day-ahead schedule as data: what `schedule.json` and the `schedule` topic hold.

Every list has one value a period, from `first_period` on.
"""

from collections.abc import Iterable
from typing import Literal, get_args

from pydantic import BaseModel, ConfigDict


class Record(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False, use_attribute_docstrings=True)


class UnitPlan(Record):
    on: list[bool]
    p_kw: list[float]
    p_set_kw: list[float]
    q_set_kvar: list[float]
    v_set_pu: list[float]
    reserve_up_kw: list[float]
    reserve_down_kw: list[float]


class GeneratorPlan(UnitPlan):
    reserve_non_spinning_kw: list[float]


class BatteryPlan(UnitPlan):
    energy_kwh: list[float]
    """At the end of each period."""


class RenewablePlan(Record):
    forecast_kw: list[float]
    p_kw: list[float]
    p_max_kw: list[float]
    """The cap: `rated_kw` unless the plan curtails."""


class LoadPlan(Record):
    forecast_kw: list[float]
    """After price response."""
    p_kw: list[float]
    offer_kw: list[float]
    reduce_kw: list[float]
    armed_kw: list[float]
    shed_kw: list[float]
    reserve_up_kw: list[float]
    reserve_down_kw: list[float]


NetworkStatus = Literal["unchecked", "secure", "violated", "not converged"]
"""From the mildest to the worst."""


def worst_status(statuses: Iterable[NetworkStatus]) -> NetworkStatus:
    return max(statuses, key=get_args(NetworkStatus).index)


class Explanation(Record):
    binding: list[list[str]]
    """The limits that shape each period, in words."""
    network: list[NetworkStatus]
    """The worst outcome of the AC check, over the forecast and every scenario."""


class Expectation(Record):
    """Means over the scenarios. Profit is revenue less the five costs and `reserve_cost`."""

    revenue: list[float]
    running_cost: list[float]
    """No-load and fuel."""
    switching_cost: list[float]
    """Starts and stops."""
    wear_cost: list[float]
    renewable_cost: list[float]
    lost_load_cost: list[float]
    not_served_kwh: list[float]
    emissions_kg: list[float]


class Fan(Record):
    """The forecast, and the spread of the scenarios around it."""

    forecast_kw: list[float]
    lowest_kw: list[float]
    lower_quartile_kw: list[float]
    upper_quartile_kw: list[float]
    highest_kw: list[float]


class Fans(Record):
    load: Fan
    renewables: Fan
    net_load: Fan


class DayFigures(Record):
    """Of a whole day, even in a part of its schedule."""

    day: int
    gap: float
    gap_basis: float
    """The expected cost of units, reserves and lost load, which the gap is a share of."""
    profit_bound: float | None
    """No schedule that is as secure expects more. None where risk has a weight."""
    stopped_early: bool
    """Whether the time limit ended the search."""
    network_cuts: int
    conditional_value_at_risk: float
    """The mean profit of the worst `1 − schedule.risk_level` of the scenarios."""
    scenario_probabilities: list[float]
    scenario_profits: list[float]


class Schedule(Record):
    format: Literal[1] = 1
    first_period: int = 0
    period_s: float
    expected_profit: float | None
    """This and the next three are None in a schedule that was not solved for."""
    expected_cost: float | None
    expected_not_served_kwh: float | None
    gap: float | None
    solve_s: float
    security: Literal["none", "frequency", "n-1"]
    security_margin_kw: list[float]
    security_shortfall_kw: list[float]
    price_per_kwh: list[float]
    losses_kw: list[float]
    """What the network adds to the loads' nominal power: its losses, and the effect of voltage."""
    reserve_cost: list[float]
    """What the reserve bought for each period costs."""
    generators: dict[str, GeneratorPlan]
    batteries: dict[str, BatteryPlan]
    renewables: dict[str, RenewablePlan]
    loads: dict[str, LoadPlan]
    explanation: Explanation | None = None
    expected: Expectation | None = None
    fans: Fans | None = None
    days: list[DayFigures] = []
    """One for each day that was solved for."""

    @property
    def secure(self) -> list[bool]:
        """The periods with no shortfall at the stated security and no doubt from the AC check."""
        if self.explanation is None or self.security == "none":
            return [False] * len(self.periods)
        pairs = zip(self.security_shortfall_kw, self.explanation.network, strict=True)
        return [not short_kw and status in ("secure", "unchecked") for short_kw, status in pairs]

    @property
    def periods(self) -> range:
        return range(self.first_period, self.first_period + len(self.price_per_kwh))

    @property
    def devices(self) -> dict[str, UnitPlan | RenewablePlan | LoadPlan]:
        return {**self.generators, **self.batteries, **self.renewables, **self.loads}


class UnitHistory(Record):
    """The state from which a unit enters a day."""

    on_h: float | None = None
    """Hours on so far, negative for off. None leaves the first state free."""
    p_set_kw: float | None = None
    """Where its ramp begins."""
    energy_kwh: float | None = None
    available: bool = True
    """False while it is out of service: the day is then planned without it."""


class SolveProgress(Record):
    day: int
    stage: str
    elapsed_s: float
    bound: float | None = None
    """The least expected cost of units, reserves and lost load that the gap leaves possible."""
    gap: float | None = None
