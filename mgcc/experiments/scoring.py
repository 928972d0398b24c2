"""Judges one test's run against its criteria, and fills in its scorecard."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Literal

from mgcc.experiments.staging import Staged
from mgcc.experiments.suite_file import Criteria
from mgcc.readings import Snapshot
from mgcc.results.episodes import RECOVERED_HZ
from mgcc.results.suite import Outcome, Scorecard
from mgcc.results.summary import Summary
from mgcc.results.totals import add_up
from mgcc.scenario.model import Scenario

_SPARE_SHARE = 0.1  # of demand: capacity allows a recovery only with this much to spare
_RESTORED_SHARE = 0.01  # of demand, that may still be off


def judge(
    name: str, criteria: Criteria, staged: Staged, steps: Sequence[Snapshot], summary: Summary
) -> Outcome:
    card = _scorecard(staged, steps, summary)
    settled = [each for each in steps if each.time_s >= staged.settled_s - 1e-6]
    failures, waived = [], []
    if criteria.no_shedding and not staged.is_covered:
        waived.append("no shedding: the schedule holds no reserve for this")
    elif criteria.no_shedding and card.not_served_kwh:
        failures.append(f"{card.not_served_kwh:.3g} kWh was shed where the schedule is secure")
    capacity_kw = _capacity_kw(staged, steps, settled[0])
    if capacity_kw:
        failures += _settled_faults(criteria, staged.scenario, settled, capacity_kw)
    else:
        waived.append("recovery: no unit is left that could carry the load")
    for figure, most, what in (
        (card.starts, criteria.most_starts, "starts"),
        (card.set_point_travel_kw, criteria.most_travel_kw, "kW of set-point travel"),
    ):
        if most is not None and figure > most:
            failures.append(f"{figure:.4g} {what}, more than {most:g}")
    verdict: Literal["passed", "failed"] = "failed" if failures else "passed"
    return Outcome(name=name, verdict=verdict, failures=failures, waived=waived, scorecard=card)


def _deviation_hz(scenario: Scenario, snapshot: Snapshot) -> float:
    """The worst at any load. A dead bus counts as 0 Hz."""
    buses = [snapshot.buses[load.bus] for load in scenario.loads.values()]
    return max(abs(bus.frequency_hz - scenario.grid.frequency_hz) for bus in buses)


def _capacity_kw(staged: Staged, steps: Sequence[Snapshot], settled: Snapshot) -> float:
    """What the devices in service could give by now, whatever the controller has done."""
    scenario, time_s = staged.scenario, staged.settled_s - staged.disturbed_s
    demand_kw, units_kw = add_up(scenario, settled).demand, 0.0
    has_been_dark = any(not each.frequency_hz for each in steps)
    if has_been_dark and not any(unit.black_start for unit in scenario.units.values()):
        return 0.0
    for name, unit in scenario.units.items():
        first, reading = steps[0].devices[name], settled.devices[name]
        start_s = 0 if first.state == "on" and not has_been_dark else unit.start_time_s
        if reading.state == "tripped" or unit.p_min_kw > demand_kw or start_s > time_s / 2:
            continue
        ramped_kw = (unit.ramp_kw_per_min or math.inf) * (time_s / 2 - start_s) / 60
        from_kw = max(0, unit.p_min_kw, 0 if start_s or has_been_dark else first.p_kw)
        most_kw = min(unit.p_max_kw, from_kw + ramped_kw)
        if battery := scenario.batteries.get(name):
            usable_kwh = ((first.energy_kwh or 0) - battery.min_kwh) * battery.discharge_efficiency
            most_kw = min(most_kw, usable_kwh * 3600 / (steps[-1].time_s - steps[0].time_s))
        elif reading.p_max_kw is not None:
            most_kw = min(most_kw, reading.p_max_kw)
        units_kw += most_kw
    sources_kw = sum(settled.devices[name].available_kw or 0 for name in scenario.renewables)
    return units_kw and units_kw + sources_kw


def _settled_faults(
    criteria: Criteria, scenario: Scenario, settled: Sequence[Snapshot], capacity_kw: float
) -> Iterator[str]:
    worst_hz = max(_deviation_hz(scenario, each) for each in settled)
    if criteria.back_within_hz and worst_hz > criteria.back_within_hz:
        state = "a load was dark" if worst_hz == scenario.grid.frequency_hz else None
        yield f"{state or f'frequency was {worst_hz:.3f} Hz off'} once it should have settled"
    live_pu = [bus.voltage_pu for each in settled for bus in each.buses.values() if bus.voltage_pu]
    worst_pu = max((abs(voltage - 1) for voltage in live_pu), default=0)
    if criteria.voltage and worst_pu > scenario.grid.max_voltage_deviation_pu + 1e-6:
        yield f"a voltage was {100 * worst_pu:.1f} % off once it should have settled"
    totals = add_up(scenario, settled[-1])
    short_kw = max(0.0, (1 + _SPARE_SHARE) * totals.demand - capacity_kw)
    if criteria.restored and totals.not_served > short_kw + _RESTORED_SHARE * totals.demand:
        yield f"{totals.not_served:.4g} kW was still shed, where {short_kw:.4g} kW would have done"


def _scorecard(staged: Staged, steps: Sequence[Snapshot], summary: Summary) -> Scorecard:
    scenario, costs = staged.scenario, summary.money.costs
    spread, swings, voltage = summary.frequency_hz, summary.transients, summary.voltage_pu
    extremes_hz = filter(None, (spread.min, spread.max, swings.min_hz, swings.max_hz))
    off_s = [each.time_s for each in steps if _deviation_hz(scenario, each) > RECOVERED_HZ]
    back_s = max([staged.disturbed_s, *(time_s + scenario.time.step_s for time_s in off_s)])
    return Scorecard(
        frequency_deviation_hz=max(
            (abs(hz - scenario.grid.frequency_hz) for hz in extremes_hz), default=0
        ),
        voltage_deviation_pu=max(abs((pu or 1) - 1) for pu in (voltage.min, voltage.max)),
        recovery_s=back_s - staged.disturbed_s if back_s <= steps[-1].time_s else None,
        not_served_kwh=summary.energy_kwh.not_served,
        cost=costs.running + costs.starts_and_stops + costs.lost_load,
        foresight_cost=sum(_least_cost_per_h(scenario, each) for each in steps)
        * scenario.time.step_s
        / 3600,
        starts=summary.starts,
        set_point_travel_kw=sum(
            abs(after.devices[name].p_set_kw - before.devices[name].p_set_kw)
            for before, after in pairwise(steps)
            for name in scenario.units
        ),
        response_ms=summary.timing.get("response_ms_median"),
    )


def _least_cost_per_h(scenario: Scenario, snapshot: Snapshot) -> float:
    totals, readings = add_up(scenario, snapshot), snapshot.devices
    need_kw = (
        totals.served + totals.not_served + totals.losses - totals.renewable - totals.curtailed
    )
    need_kw -= sum(readings[name].p_kw for name in scenario.batteries)
    offers = sorted(
        (unit.energy_cost_per_kwh + unit.no_load_cost_per_h / unit.p_max_kw, unit.p_max_kw)
        for name, unit in scenario.generators.items()
        if readings[name].state != "tripped"
    )
    cost = 0.0
    for price, most_kw in (*offers, (scenario.tariff.lost_load_cost_per_kwh, math.inf)):
        cost, need_kw = cost + price * min(max(need_kw, 0), most_kw), need_kw - most_kw
    return cost
