"""A campaign's page, and the words and table that the terminal shows too."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from mgcc.report import charts
from mgcc.report.charts import Chart
from mgcc.report.page import Page, Section, Table
from mgcc.report.power_sections import money_label
from mgcc.report.thinning import thinned
from mgcc.results.campaign import CampaignSummary, Estimate, Odds, Row, WorstRun
from mgcc.results.folder import read_document, read_rows
from mgcc.results.verdict import amount, duration
from mgcc.scenario.loading import load_scenario

_Days = Mapping[str, Sequence[Row]]


def campaign_page(folder: Path) -> Page:
    summary = read_document(folder / "summary.json", CampaignSummary)
    days, trips = defaultdict(list), defaultdict(list)
    for row in read_rows(folder / "runs.csv", Row, summary.runs):
        if row.is_real_trip:
            trips[row.controller].append((row.period or 0, row.survived))
        elif row.status == "finished" and not row.trip:
            days[row.controller].append(row)
    all_odds = summary.controllers
    worst = [
        [name, worst_in_words(run), run.command]
        for name in all_odds
        for run in all_odds[name].worst
    ]
    is_clean = all(map(_is_clean, all_odds.values()))
    return Page(
        kind="Campaign",
        subject=summary.scenario,
        verdict="Interrupted. " * (summary.status == "interrupted")
        + " ".join(_verdict(name, odds) for name, odds in all_odds.items()),
        tone="bad" if not is_clean else "good" if summary.status == "finished" else "neutral",
        remarks=list(filter(None, [promise_in_words(summary)])),
        origin=f"{summary.runs:,} runs on fresh days.",
        sections=[
            Section("Odds", [odds_table(summary)]),
            _spread(summary, days) if days else None,
            _trips(folder, trips) if trips else None,
            Section(
                "The worst runs",
                [Table(["Controller", "Outcome", "To repeat it"], worst, (0, 1, 2))],
            ),
        ],
    )


def odds_table(summary: CampaignSummary) -> Table:
    all_odds = summary.controllers.values()
    lines = {
        "Days with load lost": ("loss_of_load_probability", ".1%"),
        "Not served (kWh a day)": ("expected_not_served_kwh", ",.2f"),
        "Frequency outside (s a day)": ("frequency_outside_s", ",.0f"),
        "Voltage outside (s a day)": ("voltage_outside_s", ",.0f"),
        "Overloaded (s a day)": ("overload_s", ",.0f"),
        f"Profit ({summary.currency or 'a day'})": ("profit", ",.0f"),
    }
    if any(odds.trips for odds in all_odds):
        lines["Trips survived"] = ("trips_survived", ".1%")
        lines["… in secure periods"] = ("secure_trips_survived", ".1%")
    rows = [
        [label, *(_shown(getattr(odds, field), form) for odds in all_odds)]
        for label, (field, form) in lines.items()
    ]
    for percent in (5, 50, 95):
        cells = [
            f"{odds.profit_percentiles[percent]:,.0f}" if odds.days else "–" for odds in all_odds
        ]
        rows.append([f"Profit, {percent}th percentile", *cells])
    rows.append(["Failed runs", *(str(odds.failed_runs) for odds in all_odds)])
    return Table([f"{summary.runs:,} runs, 95 % intervals", *summary.controllers], rows)


def promise_in_words(summary: CampaignSummary) -> str:
    if not (promise := summary.schedule) or promise.expected_profit is None:
        return ""
    profit = amount(promise.expected_profit, summary.currency)
    return (
        f"The schedule promised a profit of {profit}, with "
        f"{promise.expected_not_served_kwh:,.2f} kWh not served, and {promise.security} "
        f"security in {promise.secure_periods} of {promise.periods} periods."
    )


def worst_in_words(worst: WorstRun) -> str:
    row = worst.row
    return row.error or f"{row.not_served_kwh:,.2f} kWh not served, profit {row.profit:,.0f}"


def _shown(estimate: Estimate | None, form: str) -> str:
    if estimate is None:
        return "–"
    interval = "" if estimate.low is None else f" ({estimate.low:{form}} to {estimate.high:{form}})"
    return f"{estimate.value:{form}}{interval}"


def _outside(odds: Odds) -> dict[str, Estimate | None]:
    return {
        "frequency": odds.frequency_outside_s,
        "a voltage": odds.voltage_outside_s,
        "a branch": odds.overload_s,
    }


def _is_clean(odds: Odds) -> bool:
    faults = odds.loss_of_load_probability, *_outside(odds).values()
    survived = not odds.trips_survived or odds.trips_survived.value == 1
    return survived and not odds.failed_runs and not any(each and each.value for each in faults)


def _verdict(name: str, odds: Odds) -> str:
    told = ["no day was finished"]
    if lost := odds.loss_of_load_probability:
        told = [f"load was lost on {round(lost.value * odds.days):,} of {odds.days:,} days"]
    for what, outside in _outside(odds).items():
        if outside and outside.value:
            told.append(f"{what} was outside its limit for {duration(outside.value)} on average")
    if survived := odds.trips_survived:
        told.append(f"{round(survived.value * odds.trips):,} of {odds.trips:,} trips were survived")
    if odds.failed_runs:
        told.append(f"{odds.failed_runs:,} runs failed")
    return f"Under {name}, {'; '.join(told)}."


def _spread(summary: CampaignSummary, days: _Days) -> Section:
    figures = {
        "profit": money_label("Profit", summary.currency),
        "not_served_kwh": "Not served (kWh)",
        "min_frequency_hz": "Lowest frequency (Hz)",
    }
    parts = []
    for field, title in figures.items():
        traces = []
        for index, (name, rows) in enumerate(days.items()):
            values = np.sort(np.array([getattr(row, field) for row in rows], dtype=float))
            curve = thinned(np.arange(len(values)), values, 100 / len(values))
            traces.append(charts.line(name, curve, *charts.nth_style(index)))
        if field == "profit" and summary.schedule and summary.schedule.expected_profit is not None:
            promised = thinned(np.arange(1), np.array([summary.schedule.expected_profit]), 100)
            traces.append(charts.line("Promised", promised, charts.GREY, "dot"))
        parts.append(Chart("Share of days (%)", title, traces, layout=charts.scale_for(field)))
    return Section(
        "Over the days", parts, "Days are sorted from the lowest value to the highest.", True
    )


def _trips(folder: Path, trips: Mapping[str, Sequence[tuple[int, bool]]]) -> Section:
    clock, traces = load_scenario(folder / "scenario.yaml").time, []
    for index, (name, outcomes) in enumerate(trips.items()):
        periods, survived = np.array(outcomes).T
        counts = np.bincount(periods, minlength=clock.periods)
        percent = (
            100 * np.bincount(periods, survived, clock.periods) / np.where(counts, counts, np.nan)
        )
        curve = thinned(np.arange(len(counts)), percent, clock.period_s)
        traces.append(charts.line(name, curve, *charts.nth_style(index)))
    axis = charts.TimeAxis(clock, 0, clock.horizon_s)
    chart = Chart(axis, "Trips survived (%)", traces, layout={"yaxis": {"range": [-3, 103]}})
    note = "A trip is survived if frequency keeps within its limit and nothing is shed."
    return Section("Generator trips, by period", [chart], note)
