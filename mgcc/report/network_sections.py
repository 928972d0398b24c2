"""A run's voltages, and its one-line diagram."""

from collections.abc import Mapping

import numpy as np

from mgcc.report import charts
from mgcc.report.charts import BLUE, Chart, TimeAxis
from mgcc.report.diagram import Diagram, Look, branch_look, bus_look, power
from mgcc.report.diagram_layout import lay_out
from mgcc.report.observed import Observed, furthest_from_nominal
from mgcc.report.page import Section, Table
from mgcc.report.thinning import Curve
from mgcc.results.verdict import duration
from mgcc.scenario.grid import Grid
from mgcc.scenario.model import Scenario

_MOST_BUSES = 50
_MOST_STRAINED = 8
_LONGEST_TICK = 14
_LOW_TO_HIGH = ["#7f3b08", "#e08214", "#e4e4e4", "#4393c3", "#053061"]


def voltage_chart(grid: Grid, axis: TimeAxis, voltage: Curve, height_px: int = 200) -> Chart:
    lowest, highest = (Curve(voltage.times_s, values) for values in voltage.values.T)
    traces = [
        charts.line("Highest bus", highest, charts.ORANGE),
        charts.line("Lowest bus", lowest, BLUE),
        charts.limits(axis, 1, grid.max_voltage_deviation_pu),
    ]
    return Chart(axis, "Voltage (pu)", traces, height_px)


def voltage_map_section(grid: Grid, axis: TimeAxis, observed: Observed) -> Section:
    deviations_pu = np.nan_to_num(abs(furthest_from_nominal(observed.worst_voltage_pu) - 1))
    shown = np.sort(
        np.argsort(-deviations_pu - observed.was_dark.any(axis=0), kind="stable")[:_MOST_BUSES]
    )
    reach_pu = np.clip(
        deviations_pu.max(), *(grid.max_voltage_deviation_pu * np.array([1.25, 2.5]))
    )
    ticks_pu = (1 + grid.max_voltage_deviation_pu * np.array([-1, 0, 1])).round(6).tolist()
    was_dark = observed.was_dark[:, shown]
    cells = {
        "type": "heatmap",
        "x": charts.seconds(observed.voltage_edges_s),
        "y": [charts.literal(grid.buses[bus]) for bus in shown],
        "z": charts.numbers(
            np.where(was_dark, np.nan, observed.worst_voltage_pu[:, shown]).T.round(4)
        ),
        "zmin": 1 - reach_pu,
        "zmax": 1 + reach_pu,
        "colorscale": list(zip(np.linspace(0, 1, 5), _LOW_TO_HIGH, strict=True)),
        "colorbar": {"title": {"text": "pu"}, "thickness": 12, "tickvals": ticks_pu},
        "hovertemplate": "%{y}: %{z} pu<extra></extra>",
        "hoverongaps": False,
    }
    layout = {
        "yaxis": {"type": "category", "autorange": "reversed", "automargin": True, "dtick": 1},
        "hovermode": "closest",
    }
    column = "hour" if observed.voltage_column_s == 3600 else duration(observed.voltage_column_s)
    note = f"In each {column}, the voltage furthest from nominal. The scale marks the limits."
    note += " In a gap, the bus was dark for a time." * bool(was_dark.any())
    if len(shown) < len(grid.buses):
        note += f" These are the {len(shown)} worst of {len(grid.buses):,} buses."
    row_px = 17
    if max(len(grid.buses[bus]) for bus in shown) > _LONGEST_TICK:  # then they stand above the rows
        row_px, cells["ygap"] = 32, 18
        layout |= charts.labelled_rows([grid.buses[bus] for bus in shown], 7 / 32)
        cells |= {"y": list(range(len(shown))), "hovertemplate": "%{z} pu<extra></extra>"}
    chart = Chart(axis, "Bus", [cells], max(120, row_px * len(shown)), layout)
    return Section("Voltages by bus", [chart], note)


def diagram_section(scenario: Scenario, observed: Observed) -> Section:
    grid, worst_pu = scenario.grid, np.nan_to_num(furthest_from_nominal(observed.worst_voltage_pu))
    buses = {
        name: bus_look(grid, worst_pu[at], bool(observed.was_dark[:, at].any()))
        for at, name in enumerate(grid.buses)
    }
    others = {}
    for at, (name, branch) in enumerate(grid.branches.items()):
        peak_kva = observed.peak_kva[at]
        look = branch_look(power(peak_kva, "VA"), peak_kva, branch.max_kva)
        is_marked = observed.was_open[at] and look.level != "beyond"
        others[name] = look._replace(level="out") if is_marked else look
    for at, name in enumerate(scenario.devices):
        peak_kw = observed.peak_kw[at]
        look = Look("within" if peak_kw else "idle", power(peak_kw))
        others[name] = look._replace(level="out") if observed.was_tripped[at] else look
    note = (
        "Each bus at its worst voltage, and each branch and device at its peak. What is dotted was"
        " out for a time. A branch that closes a loop is a stub at each end."
    )
    parts: list[Diagram | Table] = [Diagram(lay_out(scenario), buses, others)]
    if len(buses) > _MOST_BUSES:
        parts.insert(0, _most_strained(buses, {name: others[name] for name in grid.branches}))
    return Section("One-line diagram", parts, note)


def _most_strained(buses: Mapping[str, Look], branches: Mapping[str, Look]) -> Table:
    """What to look for in a diagram that is too large to take in."""
    worst = (
        sorted(looks.items(), key=lambda named: -named[1].share_of_limit)[:_MOST_STRAINED]
        for looks in (buses, branches)
    )
    rows = [
        [bus, at_bus.reading, branch, on_branch.reading]
        for (bus, at_bus), (branch, on_branch) in zip(*worst, strict=False)
    ]
    return Table(["Bus", "Worst voltage", "Branch", "Peak"], rows, (0, 2))
