"""A study's page, and the table that the terminal shows too."""

from pathlib import Path

from mgcc.report import charts
from mgcc.report.page import Page, Section, Table
from mgcc.results.folder import read_document
from mgcc.results.study import StudyRow, StudySummary
from mgcc.results.verdict import amount

_MONEY = "money"
_FIGURES = {
    "peak_kw": ("Peak demand", "kW"),
    "expected_profit": ("Expected profit", _MONEY),
    "payments": ("Customers' payments", _MONEY),
    "generator_cost": ("Generators' cost", _MONEY),
    "reserve_cost": ("Reserve cost", _MONEY),
    "lost_load_cost": ("Cost of lost load", _MONEY),
    "emissions_kg": ("Emissions", "kg"),
    "secure_periods": ("Secure periods", "periods"),
    "replay_profit": ("Replayed profit", _MONEY),
    "replay_not_served_kwh": ("Replayed, not served", "kWh"),
    "replay_blackout_s": ("Replayed blackout", "s"),
    "replay_frequency_std_hz": ("Replayed frequency's standard deviation", "Hz"),
}


def study_page(folder: Path) -> Page:
    summary = read_document(folder / "summary.json", StudySummary)
    rows, parts = summary.rows, []
    for key, (name, unit) in _FIGURES.items():
        values = [row.figures[key] for row in rows if key in row.figures]
        if len(values) == len(rows) and (len(set(values)) > 1 or key == "expected_profit"):
            bars = [
                (f"{_label(row)}: {_shown(value)}", value, charts.BLUE)
                for row, value in zip(rows, values, strict=True)
            ]
            shown_unit = summary.currency or unit if unit == _MONEY else unit
            parts.append(charts.bar_chart(shown_unit, bars, name))
    ranked = sorted(rows, key=lambda row: row.figures["expected_profit"])
    lowest, highest = (
        f"{amount(row.figures['expected_profit'], summary.currency)} at {_label(row)}"
        for row in (ranked[0], ranked[-1])
    )
    swept = ", ".join(rows[0].settings)
    return Page(
        kind="Study",
        subject=summary.scenario,
        verdict=f"Over {swept}, expected profit goes from {lowest} to {highest}.",
        tone="neutral",
        origin=f"Settings: {len(rows)}. Fresh days replayed for each: {summary.days}.",
        sections=[
            Section("What changes", parts, side_by_side=True),
            Section("All figures", [study_table(summary)]),
        ],
    )


def study_table(summary: StudySummary) -> Table:
    rows = summary.rows
    return Table(
        [", ".join(rows[0].settings), *map(_label, rows)],
        [[key, *(_shown(row.figures[key]) for row in rows)] for key in rows[0].figures],
    )


def _label(row: StudyRow) -> str:
    return ", ".join(row.settings.values())


def _shown(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
