"""A schedule's page, and the words and table that the terminal shows too."""

import math
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from mgcc.errors import InputError
from mgcc.report import charts
from mgcc.report.charts import Chart, TimeAxis
from mgcc.report.commitment import Commitment
from mgcc.report.page import Page, Section, Table
from mgcc.report.planned import Cast, planned_series, planned_table, supply_series
from mgcc.report.power_sections import PowerSections, money_label, money_section
from mgcc.report.thinning import thinned
from mgcc.results.folder import read_document
from mgcc.results.verdict import amount
from mgcc.scenario.loading import load_scenario
from mgcc.scenario.model import Scenario
from mgcc.scheduling.schedule import Schedule

SCENARIO_NAME = "schedule-scenario.yaml"  # a `scenario.yaml` beside it may be the user's own
_MOST_NAMES = 6
_MOST_LISTED_PERIODS = 744


def schedule_page(folder: Path) -> Page:
    if not (folder / SCENARIO_NAME).exists():
        raise InputError(
            f"{folder} has a schedule but no {SCENARIO_NAME}. Make both again with "
            f"`mgcc schedule SCENARIO --out {folder} --overwrite`."
        )
    scenario = load_scenario(folder / SCENARIO_NAME)
    plan, cast = read_document(folder / "schedule.json", Schedule), Cast.of(scenario)
    if list(plan.devices) != list(scenario.devices):
        raise InputError(f"In {folder}, schedule.json and {SCENARIO_NAME} differ in their devices.")
    periods, period_s = np.array(plan.periods), plan.period_s
    axis = TimeAxis(scenario.time, plan.first_period * period_s, plan.periods.stop * period_s)
    series = planned_series(scenario, plan, cast)
    series |= supply_series(scenario, planned_table(plan, list(scenario.devices), "p_kw"))
    series |= {"price": np.array(plan.price_per_kwh), "short": np.array(plan.security_shortfall_kw)}
    curves = {key: thinned(periods, values, period_s) for key, values in series.items()}
    power = PowerSections(scenario, cast, axis, curves)
    commitment = Commitment(cast.units, plan.periods, period_s)
    commitment.add(periods, planned_table(plan, cast.units, "on").astype(int))
    shortfall = [charts.area("Shortfall", curves["short"], charts.RED, 0.8)]
    price = [charts.line("Price", curves["price"], charts.BLUE)]
    table = period_table(scenario, plan)
    note = "Power and reserve are in kW. schedule.csv has every device and period."
    return Page(
        kind="Schedule",
        subject=scenario.name,
        verdict=_verdict(scenario, plan),
        tone="neutral" if plan.security == "none" else "good" if all(plan.secure) else "bad",
        figures=schedule_figures(scenario, plan),
        origin=f"{len(periods):,} periods of {scenario.time.period_min:g} min.",
        sections=[
            power.dispatch(),
            power.commitment(commitment),
            power.reserve(),
            Section("Security shortfall", [Chart(axis, "Shortfall (kW)", shortfall, 140)])
            if series["short"].any()
            else None,
            power.forecast(),
            power.demand(),
            Section(
                "Price", [Chart(axis, money_label("Price", scenario.currency, "/kWh"), price, 140)]
            ),
            power.batteries(),
            _money(scenario, plan),
            Section("Periods", [table._replace(rows=table.rows[:_MOST_LISTED_PERIODS])], note),
        ],
    )


def period_table(scenario: Scenario, plan: Schedule) -> Table:
    units, loads = [*plan.generators.values(), *plan.batteries.values()], plan.loads.values()
    columns: dict[str, Iterable[list[float]]] = {
        "Load": [load.p_kw for load in loads],
        "Renewables": [renewable.p_kw for renewable in plan.renewables.values()],
        "Battery": [battery.p_kw for battery in plan.batteries.values()],
        "Up: spinning": [generator.reserve_up_kw for generator in plan.generators.values()],
        "Up: stopped": [each.reserve_non_spinning_kw for each in plan.generators.values()],
        "Up: battery": [battery.reserve_up_kw for battery in plan.batteries.values()],
        "Up: loads": [load.reserve_up_kw for load in loads],
        "Down: units": [unit.reserve_down_kw for unit in units],
        "Down: loads": [load.reserve_down_kw for load in loads],
    }
    totals = {name: list(map(math.fsum, zip(*rows, strict=True))) for name, rows in columns.items()}
    totals = {name: row for name, row in totals.items() if any(row)}
    totals["Shortfall"] = plan.security_shortfall_kw
    rows = []
    for index, period in enumerate(plan.periods):
        running = [name for name, generator in plan.generators.items() if generator.on[index]]
        rows.append(
            [
                scenario.time.label(period * plan.period_s),
                " ".join(running) if len(running) <= _MOST_NAMES else f"{len(running)} units",
                *(f"{row[index]:,.1f}" if row[index] else "–" for row in totals.values()),
                _binding(plan, index),
            ]
        )
    return Table(["Period", "Running", *totals, "What binds"], rows, (0, 1, len(totals) + 2))


def schedule_figures(scenario: Scenario, plan: Schedule) -> dict[str, str]:
    security = f"{plan.security}, met in {sum(plan.secure)} of {len(plan.periods)} periods"
    reserve = money(scenario, sum(plan.reserve_cost))
    cuts = sum(day.network_cuts for day in plan.days)
    statuses = plan.explanation.network if plan.explanation else []
    network = (
        f"within limits in {statuses.count('secure')} of {len(statuses)} periods; cuts: {cuts}"
    )
    figures = {
        "Security": "none asked for" if plan.security == "none" else security,
        "AC network": network if scenario.schedule.network else "not checked",
        "Expected profit": money(scenario, plan.expected_profit),
        "Expected cost": f"{money(scenario, plan.expected_cost)}, {reserve} of it for reserve",
        "Not served": f"{plan.expected_not_served_kwh or 0:,.2f} kWh expected",
        "Gap": f"{100 * (plan.gap or 0):.2f} %, solved in {plan.solve_s:.1f} s",
    }
    if scenario.schedule.risk_weight:
        at_risk = money(scenario, sum(day.conditional_value_at_risk for day in plan.days))
        figures["Profit at risk"] = f"{at_risk} in the worst {1 - scenario.schedule.risk_level:.1%}"
    return figures


def money(scenario: Scenario, value: float | None) -> str:
    return "unknown" if value is None else f"{value:,.2f} {scenario.currency}".rstrip()


def _binding(plan: Schedule, index: int) -> str:
    if plan.explanation is None:
        return ""
    words, status = plan.explanation.binding[index], plan.explanation.network[index]
    doubt = [f"AC check {status}"] if status in ("violated", "not converged") else []
    more = [f"{len(words) - _MOST_NAMES} more"] if len(words) > _MOST_NAMES else []
    return ", ".join([*doubt, *words[:_MOST_NAMES], *more])


def _verdict(scenario: Scenario, plan: Schedule) -> str:
    if plan.security == "none":
        return "No security was asked of this schedule."
    count, short_kw = len(plan.periods), max(plan.security_shortfall_kw)
    if all(plan.secure):
        return f"The schedule has {plan.security} security in all {count:,} periods."
    first = scenario.time.label(plan.periods[plan.secure.index(False)] * plan.period_s)
    cause = f"by up to {amount(short_kw, 'kW')}" if short_kw else "on the AC network"
    return (
        f"The schedule falls short of {plan.security} security in {plan.secure.count(False):,} of "
        f"{count:,} periods, {cause}, first at {first}."
    )


def _money(scenario: Scenario, plan: Schedule) -> Section | None:
    if not (expected := plan.expected):
        return None
    costs = {
        "Running": expected.running_cost,
        "Starts and stops": expected.switching_cost,
        "Reserve": plan.reserve_cost,
        "Renewables": expected.renewable_cost,
        "Battery wear": expected.wear_cost,
        "Lost load": expected.lost_load_cost,
    }
    totals = {name: sum(by_period) for name, by_period in costs.items()}
    return money_section("Expected money", scenario.currency, sum(expected.revenue), totals)
