"""Several runs on one page, and the tables that the terminal shows too."""

import hashlib
import json
from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import zip_longest
from operator import attrgetter
from typing import Any

from mgcc.report import charts
from mgcc.report.charts import Chart, TimeAxis
from mgcc.report.observed import live
from mgcc.report.page import Page, Section, Table
from mgcc.report.power_sections import money_label
from mgcc.report.run_page import settings_of, time_axis
from mgcc.report.thinning import Curve, Thinner, bin_size
from mgcc.results import reading
from mgcc.results.folder import Results
from mgcc.results.verdict import amount, verdict
from mgcc.scheduling.schedule import Schedule

Runs = Mapping[str, Results]
"""By their labels."""

_MOST_DIFFERENCES = 30
_LONGEST_VALUE = 80
_FIGURES = {
    "Steps": ("steps", ","),
    "Lowest frequency (Hz)": ("frequency_hz.min", ".3f"),
    "Highest frequency (Hz)": ("frequency_hz.max", ".3f"),
    "Standard deviation (Hz)": ("frequency_hz.std", ".3f"),
    "Lowest in a transient (Hz)": ("transients.min_hz", ".3f"),
    "Frequency outside (s)": ("frequency_hz.seconds_outside", ",.1f"),
    "Lowest voltage (pu)": ("voltage_pu.min", ".3f"),
    "Highest voltage (pu)": ("voltage_pu.max", ".3f"),
    "Voltage outside (s)": ("voltage_pu.seconds_outside", ",.1f"),
    "Highest loading (%)": ("line_loading.max_percent", ".0f"),
    "Blackout (s)": ("blackout_s", ",.1f"),
    "Demand (kWh)": ("energy_kwh.demand", ",.1f"),
    "Reduced by contract (kWh)": ("energy_kwh.reduced", ",.1f"),
    "Not served (kWh)": ("energy_kwh.not_served", ",.2f"),
    "Curtailed (kWh)": ("energy_kwh.curtailed", ",.1f"),
    "Emissions (kg)": ("emissions_kg", ",.1f"),
    "Starts": ("starts", ","),
}
_SERIES = {
    "frequency_hz": "Frequency (Hz)",
    "min_voltage_pu": "Lowest voltage (pu)",
    "generated_kw": "Generated (kW)",
    "not_served_kw": "Not served (kW)",
}


def comparison_page(runs: Runs) -> Page:
    finished = {label: run for label, run in runs.items() if run.summary.status == "finished"}
    secure = [label for label, run in finished.items() if run.summary.secure]
    named = f": {', '.join(secure)}" if 0 < len(secure) < len(runs) else ""
    differences = difference_table(runs)
    return Page(
        kind="Comparison",
        subject=", ".join(dict.fromkeys(run.summary.scenario for run in runs.values())),
        verdict=f"{len(secure)} of {len(runs)} runs finished and stayed secure{named}.",
        tone="neutral",
        remarks=[f"{label}: {verdict(run.summary, run.scenario())}" for label, run in runs.items()],
        sections=[
            Section(
                "What differs",
                [differences] * bool(differences.rows),
                "" if differences.rows else "Nothing in their settings.",
            ),
            Section("Figures", [figure_table(runs)]),
            _over_time(runs),
            Section(
                "Money", [_money(runs, field) for field in ("cost", "profit")], side_by_side=True
            ),
        ],
    )


def figure_table(runs: Runs) -> Table:
    summaries = [run.summary for run in runs.values()]
    rows = [["Status", *(summary.status for summary in summaries)]]
    rows.append(["Secure", *("yes" if summary.secure else "no" for summary in summaries)])
    for label, (field, form) in _FIGURES.items():
        values = [attrgetter(field)(summary) for summary in summaries]
        if any(value is not None for value in values):
            rows.append([label, *("–" if value is None else f"{value:{form}}" for value in values)])
    for field in ("cost", "revenue", "profit"):
        cells = (amount(getattr(each.money, field), each.currency) for each in summaries)
        rows.append([field.capitalize(), *cells])
    return Table(["", *runs], rows)


def difference_table(runs: Runs) -> Table:
    """The options and scenario keys that are not the same in all."""
    settings = [
        settings_of(run)
        | {"schedule as issued": _fingerprint(run.schedule())}
        | run.scenario().model_dump(mode="json", exclude={"seed", "versions"})
        for run in runs.values()
    ]
    rows = list(_differences("", settings))
    if len(rows) > _MOST_DIFFERENCES:
        rows[_MOST_DIFFERENCES:] = [[f"… and {len(rows) - _MOST_DIFFERENCES:,} more"]]
    return Table(["Setting", *runs], rows, range(len(runs) + 1))


def _fingerprint(schedule: Schedule) -> str:
    plans = schedule.model_dump_json(include={"generators", "batteries", "renewables", "loads"})
    kind = "not solved for" if schedule.gap is None else "solved"
    return f"{kind}, {hashlib.sha256(plans.encode()).hexdigest()[:6]}"


def _differences(key: str, values: list[Any]) -> Iterator[list[str]]:
    """Rows for what differs under a key. Of a series, only the first entry that does."""
    if all(value == values[0] for value in values):
        return
    if all(isinstance(value, dict) for value in values) and not key.startswith("events."):
        for name in dict.fromkeys(name for value in values for name in value):
            yield from _differences(f"{key}.{name}".lstrip("."), [v.get(name) for v in values])
    elif all(isinstance(value, list) for value in values):
        entries = enumerate(zip_longest(*values))
        rows = [row for at, each in entries for row in _differences(f"{key}.{at}", list(each))]
        if key != "events" and len(rows) > 1:
            rows = [[f"{rows[0][0]}, and {len(rows) - 1:,} more", *rows[0][1:]]]
        yield from rows
    else:
        yield [key, *map(_shown, values)]


def _shown(value: Any) -> str:
    if isinstance(value, dict):
        value = ", ".join(f"{key}: {_shown(inner)}" for key, inner in value.items() if inner)
    text = "–" if value is None else value if isinstance(value, str) else json.dumps(value)
    return text if len(text) <= _LONGEST_VALUE else f"{text[:_LONGEST_VALUE]}…"


def _over_time(runs: Runs) -> Section:
    axes = [time_axis(run) for run in runs.values()]
    axis = TimeAxis(axes[0].clock, min(a.from_s for a in axes), max(a.until_s for a in axes))
    traces = defaultdict(list)
    for index, (label, run) in enumerate(runs.items()):
        for column, curve in _curves(run).items():
            traces[column].append(charts.line(label, curve, *charts.nth_style(index)))
    grids = [run.scenario().grid for run in runs.values()]
    for column, limits in (
        ("frequency_hz", {(grid.frequency_hz, grid.max_frequency_deviation_hz) for grid in grids}),
        ("min_voltage_pu", {(1, grid.max_voltage_deviation_pu) for grid in grids}),
    ):
        if len(limits) == 1:
            traces[column].append(charts.limits(axis, *limits.pop()))
    is_shifted = len({each.clock.start for each in axes}) > 1
    note = "The scenarios start at different times, and are all drawn from the first one's start."
    parts = [
        Chart(axis, title, traces[column], layout=charts.scale_for(column))
        for column, title in _SERIES.items()
    ]
    return Section("Over time", parts, note if is_shifted else "")


def _curves(run: Results) -> dict[str, Curve]:
    thinners = {column: Thinner(bin_size(run.summary.steps)) for column in _SERIES}
    for steps, block in reading.blocks(run, "system", list(_SERIES)):
        for column, values in block.items():
            thinners[column].add(steps, values if column.endswith("_kw") else live(values))
    return {column: each.curve(run.scenario().time.step_s) for column, each in thinners.items()}


def _money(runs: Runs, field: str) -> Chart:
    bars = []
    for index, (label, run) in enumerate(runs.items()):
        value = getattr(run.summary.money, field)
        told = f"{label}: {amount(value, run.summary.currency)}"
        bars.append((told, value, charts.nth_style(index)[0]))
    currency = " or ".join(dict.fromkeys(run.summary.currency for run in runs.values()))
    return charts.bar_chart(money_label(field.capitalize(), currency), bars, field.capitalize())
