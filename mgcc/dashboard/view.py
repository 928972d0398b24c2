"""The desk's state as the live page shows it."""

from typing import Any

import numpy as np

from mgcc.cosim.desk import Desk
from mgcc.readings import Snapshot
from mgcc.report import charts
from mgcc.report.charts import Chart, TimeAxis
from mgcc.report.diagram import Diagram, Level, Look, branch_look, bus_look, power
from mgcc.report.diagram_layout import Layout, Placed
from mgcc.report.frequency_sections import nadir_markers
from mgcc.report.network_sections import voltage_chart
from mgcc.report.observed import live
from mgcc.report.thinning import Curve
from mgcc.results.episodes import event_in_words
from mgcc.scenario.model import Scenario

_NO_FLOW_KW = 0.05
_LEVELS: dict[str, Level] = {"off": "idle", "starting": "idle", "tripped": "out", "dark": "out"}


def view_of(desk: Desk, layout: Layout) -> dict[str, Any]:
    """The plant's thread goes on meanwhile, so each queue is copied before it is read."""
    clock, snapshot = desk.scenario.time, desk.snapshot
    view = {"status": desk.status, "paused": desk.is_paused, "speed": desk.speed}
    if snapshot is None or desk.link_state is None:
        return view
    link, diagram = desk.link_state(), _diagram(desk.scenario, snapshot, layout)
    readings = snapshot.devices.values()
    return view | {
        "step": snapshot.step,
        "readouts": {
            "time": clock.label(snapshot.time_s).replace("T", " "),
            "frequency": f"{snapshot.frequency_hz:.3f} Hz" if snapshot.frequency_hz else "dark",
            "not-served": power(sum(each.not_served_kw or 0 for each in readings)),
            "link": link.told,
            "late": f"{link.late_steps:,}",
        },
        "link_is_sound": link.is_sound,
        "charts": [chart.spec() for chart in _charts(desk)],
        "looks": [_part_state(diagram.look(part), part) for part in layout.parts],
        "units": [_unit_state(snapshot, name) for name in desk.scenario.units],
        "events": [
            f"{clock.label(clock.time_s(step))} {event_in_words(event)}"
            for step, event in reversed(desk.news.copy())
        ],
        "waiting": [action.told for action in desk.waiting.copy() if action.name],
    }


def _part_state(look: Look, part: Placed) -> tuple[str, str, int]:
    """Its arrow is 1 for down and -1 for up."""
    return look.level, look.reading, look.flow if part.points_down else -look.flow


def _unit_state(snapshot: Snapshot, name: str) -> tuple[str, str]:
    reading = snapshot.devices[name]
    stored = "" if reading.energy_kwh is None else f"\n{power(reading.energy_kwh, 'Wh')}"
    return reading.state, power(reading.p_kw) + stored


def _diagram(scenario: Scenario, snapshot: Snapshot, layout: Layout) -> Diagram:
    grid, others = scenario.grid, {}
    for name, branch in grid.branches.items():
        line = snapshot.lines[name]
        if not line.closed:
            others[name] = Look("out", "open")
        elif not snapshot.buses[branch.from_bus].voltage_pu:
            others[name] = Look("out", "dark")
        else:
            flow = int(np.sign(line.p_kw)) * (abs(line.p_kw) >= _NO_FLOW_KW)
            look = branch_look(power(abs(line.p_kw)), line.s_kva, branch.max_kva)
            others[name] = look._replace(flow=flow)
    for name, device in snapshot.devices.items():
        if device.state != "on":
            others[name] = Look(_LEVELS[device.state], device.state)
        elif device.not_served_kw:
            others[name] = Look("beyond", f"{power(device.p_kw)} !")
        else:
            others[name] = Look("within", power(device.p_kw))
    buses = {name: bus_look(grid, bus.voltage_pu) for name, bus in snapshot.buses.items()}
    return Diagram(layout, buses, others)


def _charts(desk: Desk) -> list[Chart]:
    clock, grid, history = desk.scenario.time, desk.scenario.grid, list(desk.history.copy())
    first = history[0].step
    axis = TimeAxis(clock, clock.time_s(first), clock.time_s(first + desk.history_steps))
    times_s = np.array([clock.time_s(first + row) for row in range(len(history) + 1)])
    rows = [(each.frequency_hz, each.min_voltage_pu, each.max_voltage_pu) for each in history]
    values = live(np.array([*rows, rows[-1]]))
    frequencies = [
        charts.line("Frequency", Curve(times_s, values[:, 0]), charts.BLUE),
        charts.limits(axis, grid.frequency_hz, grid.max_frequency_deviation_hz),
    ]
    if swings := [swing for sample in history for swing in sample.transients]:
        frequencies.append(nadir_markers(swings, clock))
    return [
        Chart(axis, "Frequency (Hz)", frequencies, 150),
        voltage_chart(grid, axis, Curve(times_s, values[:, 1:]), 150),
    ]
