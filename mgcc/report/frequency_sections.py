"""A run's frequency with its events."""

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import islice

import numpy as np

from mgcc.readings import Transient
from mgcc.report import charts
from mgcc.report.charts import BLUE, GREY, INK, ORANGE, PURPLE, RED, Chart, TimeAxis, Trace, line
from mgcc.report.page import Section, Table
from mgcc.report.thinning import Curve, bin_size, extreme_rows
from mgcc.results import reading
from mgcc.results.episodes import event_in_words
from mgcc.results.folder import Results
from mgcc.scenario.clock import Clock
from mgcc.scenario.model import Scenario

_MOST_LISTED_EVENTS = 500
_EVENT_BINS = 400
_EVENT_LANES = {
    "Outage": (RED, "x", ("trip", "blackout", "dead_island", "voltage_collapse", "start_failed")),
    "Shedding": (PURPLE, "diamond", ("shed",)),
    "Start or return": (BLUE, "triangle-up", ("start", "restore", "black_start", "reconnect")),
    "Stop": (GREY, "triangle-down", ("stop",)),
    "Other event": (INK, "circle-open", ()),
}
_LANE_OF = {kind: lane for lane, (_, _, kinds) in _EVENT_LANES.items() for kind in kinds}
_LANE_PX = 13
_PLOT_PX = 220


def frequency_section(results: Results, axis: TimeAxis, curves: Mapping[str, Curve]) -> Section:
    scenario, lanes = results.scenario(), _event_lanes(results)
    traces = frequency_traces(scenario, curves, axis) + lanes
    if swings := list(reading.transients(results)):
        traces.append(nadir_markers(swings, scenario.time))
    if curves["dark"].values.any():
        traces.insert(0, charts.area("Load dark", curves["dark"], INK, 0.2, yaxis="y3"))
    height_px = _PLOT_PX + _LANE_PX * (len(lanes) + 1)
    top, hidden = _PLOT_PX / height_px, {"visible": False, "fixedrange": True}
    layout = {
        "yaxis": {"domain": [0, top]},
        "yaxis2": hidden | {"domain": [top, 1], "range": [len(lanes), -1]},
        "yaxis3": hidden | {"overlaying": "y", "range": [0, 1]},
        "hovermode": "closest",
    }
    note = "Of the island that serves most load. Point at an event to read it."
    if (per_bin := bin_size(results.summary.steps)) > 1:
        note += (
            f" Of every {per_bin:,} steps, each curve of this page keeps its lowest and highest."
        )
    chart = Chart(axis, "Frequency (Hz)", traces, height_px, layout)
    return Section("Frequency and events", [chart, *_event_list(results)], note)


def frequency_traces(
    scenario: Scenario, curves: Mapping[str, Curve], axis: TimeAxis | tuple[float, float]
) -> list[Trace]:
    grid, (times_s, islands_hz) = scenario.grid, curves["islands"]
    traces = []
    if not np.isnan(islands_hz).all():
        traces += [
            line(name, Curve(times_s, each), ORANGE, dash)
            for name, dash, each in zip(
                ("Slowest island", "Fastest island"), ("solid", "dot"), islands_hz.T, strict=True
            )
        ]
    traces.append(line("Frequency", curves["frequency"], BLUE))
    return [*traces, charts.limits(axis, grid.frequency_hz, grid.max_frequency_deviation_hz)]


def nadir_markers(swings: Sequence[reading.TransientRow | Transient], clock: Clock) -> Trace:
    times_s, nadirs_hz = np.array([(clock.time_s(s.step), s.nadir_hz) for s in swings]).T
    kept = extreme_rows(np.arange(len(swings)) // bin_size(len(swings)), nadirs_hz)
    x, y = charts.seconds(times_s[kept]), charts.numbers(nadirs_hz[kept])
    return charts.markers("Transient's extreme", x, y, ORANGE, size=6)


def _event_lanes(results: Results) -> list[Trace]:
    """A row of markers for each kind. Events too close to tell apart share one."""
    clock, per_bin = results.scenario().time, max(1, results.summary.steps // _EVENT_BINS)
    firsts: dict[str, dict[int, reading.EventRow]] = {lane: {} for lane in _EVENT_LANES}
    counts: Counter[tuple[str, int]] = Counter()
    for event in reading.events(results):
        lane, place = _LANE_OF.get(event.kind, "Other event"), event.step // per_bin
        firsts[lane].setdefault(place, event)
        counts[lane, place] += 1
    traces: list[Trace] = []
    for lane, events in firsts.items():
        if events:
            texts = [
                charts.literal(f"{clock.label(clock.time_s(event.step))} {event_in_words(event)}")
                + f", and {counts[lane, place] - 1} more" * (counts[lane, place] > 1)
                for place, event in events.items()
            ]
            x = charts.seconds([clock.time_s(event.step) for event in events.values()])
            style = {"yaxis": "y2", "hovertext": texts, "hoverinfo": "text", "cliponaxis": False}
            colour, symbol, _ = _EVENT_LANES[lane]
            traces.append(charts.markers(lane, x, [len(traces)] * len(x), colour, symbol) | style)
    return traces


def _event_list(results: Results) -> list[Section]:
    clock, count = results.scenario().time, sum(results.summary.events.values())
    rows = [
        [clock.label(clock.time_s(event.step)), event_in_words(event)]
        for event in islice(reading.events(results), _MOST_LISTED_EVENTS)
    ]
    note = f"The first {len(rows)}; events.csv has all." if count > len(rows) else ""
    table = Table(["Time", "Event"], rows, (0, 1))
    return [Section(f"List of events ({count:,})", [table], note, folded=True)] if rows else []
