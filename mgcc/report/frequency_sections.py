"""A run's frequency with its events, and a close-up of each disturbance."""

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import islice

import numpy as np

from mgcc.readings import Transient
from mgcc.report import charts
from mgcc.report.charts import BLUE, GREY, INK, ORANGE, PURPLE, RED, Chart, TimeAxis, Trace, line
from mgcc.report.observed import Observed
from mgcc.report.page import Section, Table
from mgcc.report.thinning import Curve, bin_size, extreme_rows
from mgcc.results import reading
from mgcc.results.episodes import disturbances, event_in_words, frequency_responses
from mgcc.results.folder import Results
from mgcc.scenario.clock import Clock
from mgcc.scenario.model import Scenario

_MOST_CLOSE_UPS = 100
_OPEN_CLOSE_UPS = 4
_FOLLOWED_STEPS, _FOLLOWED_S = 15, 120
_MOST_MOVERS = 6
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
    traces = _frequency_traces(scenario, curves, axis) + lanes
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


def _frequency_traces(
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


class CloseUps:
    """Of each step with a disturbance or a transient; of the deepest, if there are too many."""

    def __init__(self, results: Results) -> None:
        self._results, self._scenario = results, results.scenario()
        self._told, self._swings = disturbances(results), dict[int, reading.TransientRow]()
        for swing in sorted(reading.transients(results), key=self._depth_hz):
            self._swings[swing.step] = swing
        self._causes: dict[int, str] = {}
        for event in reading.events(results):
            if event.step in self._swings and event.kind in _LANE_OF:
                self._causes.setdefault(event.step, event_in_words(event))
        ranked = sorted({*self._told, *self._swings}, key=self._rank)
        self._count, self._open = len(ranked), ranked[:_OPEN_CLOSE_UPS]
        steps = reading.steps_of(results)
        after = max(_FOLLOWED_STEPS, self._scenario.time.step_at(_FOLLOWED_S))
        self.windows = {
            step: range(max(steps.start, step - after // 5), min(steps.stop, step + after))
            for step in sorted(ranked[:_MOST_CLOSE_UPS])
        }

    def section(self, observed: Observed) -> Section | None:
        if not self.windows:
            return None
        paths: dict[int, list[tuple[float, float]]] = {step: [] for step in self.windows}
        for point in reading.trajectories(self._results):
            if point.step in paths and point.island == self._swings[point.step].island:
                paths[point.step].append((point.after_s, point.frequency_hz))
        responses = frequency_responses(self._results, self.windows)
        parts = [
            self._close_up(step, observed.curves_in(step), paths[step], responses[step])
            for step in self.windows
        ]
        note = f"{len(parts)} of {self._count:,}; events.csv and transients.csv have all."
        return Section("Disturbances", parts, note if self._count > len(parts) else "")

    def _depth_hz(self, swing: reading.TransientRow) -> float:
        return abs(swing.nadir_hz - self._scenario.grid.frequency_hz)

    def _rank(self, step: int) -> tuple[bool, float, int]:
        swing = self._swings.get(step)
        return step not in self._told, -self._depth_hz(swing) if swing else 0, step

    def _close_up(
        self, step: int, curves: Mapping[str, Curve], path: list[tuple[float, float]], response: str
    ) -> Section:
        clock, window = self._scenario.time, self.windows[step]
        unit, unit_s = ("min", 60) if len(window) * clock.step_s > 300 else ("s", 1)
        curves = {
            key: Curve((times_s - clock.time_s(step)) / unit_s, values)
            for key, (times_s, values) in curves.items()
        }
        x_title, times = f"Time from the disturbance ({unit})", curves["frequency"].times_s
        traces = _frequency_traces(self._scenario, curves, (times[0], times[-1]))
        parts = [
            Chart(x_title, "Frequency (Hz)", traces, 170, title="Frequency, step by step"),
            Chart(x_title, "Change (kW)", _movers(curves), 170, title="Who moved most"),
        ]
        notes = [f"Step by step, {response}."] if response else []
        if path:
            swing = self._swings[step]
            smooth = charts.sloped(line("Frequency", Curve(*np.array(path).T), BLUE))
            extreme = charts.markers("Extreme", [swing.nadir_after_s], [swing.nadir_hz], ORANGE)
            x_title, title = "Time from the disturbance (s)", "The first seconds"
            parts.insert(0, Chart(x_title, "Frequency (Hz)", [smooth, extreme], 170, title=title))
            notes.insert(
                0,
                f"The swing reached {swing.nadir_hz:.3f} Hz after {swing.nadir_after_s:.2f} s, at "
                f"up to {swing.rocof_hz_per_s:+.2f} Hz/s.",
            )
        cause = self._told.get(step) or self._causes.get(step, "a frequency swing")
        title = f"{clock.label(clock.time_s(step))} {cause}"
        return Section(title, parts, " ".join(notes), True, folded=step not in self._open)


def _movers(curves: Mapping[str, Curve]) -> list[Trace]:
    changes = {
        key.removeprefix("output:"): Curve(
            times, output_kw - output_kw[max(0, (times < 0).sum() - 1)]
        )
        for key, (times, output_kw) in curves.items()
        if key.startswith("output:")
    }
    reach_kw = {label: abs(change.values).max() for label, change in changes.items()}
    moved = sorted(changes, key=lambda label: -reach_kw[label])[:_MOST_MOVERS]
    moved = moved[:1] + [label for label in moved[1:] if reach_kw[label] > reach_kw[moved[0]] / 50]
    return [line(label, changes[label], *charts.nth_style(at)) for at, label in enumerate(moved)]
