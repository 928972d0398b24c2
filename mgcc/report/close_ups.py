"""A close-up of each disturbance of a run, or of the gravest if there are too many."""

from collections.abc import Mapping, Sequence

import numpy as np

from mgcc.report import charts
from mgcc.report.charts import BLUE, ORANGE, Chart, Trace, line
from mgcc.report.frequency_sections import frequency_traces
from mgcc.report.observed import Observed
from mgcc.report.page import Section
from mgcc.report.thinning import Curve
from mgcc.results import reading
from mgcc.results.episodes import Episode
from mgcc.results.folder import Results

_MOST_CLOSE_UPS = 100
_OPEN_CLOSE_UPS = 4
_FOLLOWED_STEPS, _FOLLOWED_S = 15, 120
_STEPS_IN_ALL = 8000  # beyond these, the close-ups are thinned
_MOST_MOVERS = 6
_HEIGHT_PX = 170


class CloseUps:
    def __init__(self, results: Results, gravest_first: Sequence[Episode]) -> None:
        self._results, self._scenario = results, results.scenario()
        self._count, self._open = len(gravest_first), gravest_first[:_OPEN_CLOSE_UPS]
        self._shown = {each.step: each for each in sorted(gravest_first[:_MOST_CLOSE_UPS])}
        steps = reading.steps_of(results)
        after = max(_FOLLOWED_STEPS, self._scenario.time.step_at(_FOLLOWED_S))
        self.windows = {
            step: range(max(steps.start, step - after // 5), min(steps.stop, step + after))
            for step in self._shown
        }
        excess = sum(map(len, self.windows.values())) / _STEPS_IN_ALL
        self._steps_per_bin = 1 if excess <= 1 else round(4 * excess)  # a bin keeps four

    def section(self, observed: Observed) -> Section | None:
        if not self._shown:
            return None
        swings = {(each.step, each.swing.island) for each in self._shown.values() if each.swing}
        paths: dict[int, list[tuple[float, float]]] = {step: [] for step in self._shown}
        for point in reading.trajectories(self._results):
            if (point.step, point.island) in swings:
                paths[point.step].append((point.after_s, point.frequency_hz))
        parts = [
            self._close_up(episode, observed.curves_in(step, self._steps_per_bin), paths[step])
            for step, episode in self._shown.items()
        ]
        notes = [f"The {len(parts)} gravest of {self._count:,}."] * (self._count > len(parts))
        if self._steps_per_bin > 1:
            notes.append(f"Of every {self._steps_per_bin} steps, the lowest and highest are kept.")
        return Section("Disturbances", parts, " ".join(notes))

    def _close_up(
        self, episode: Episode, curves: Mapping[str, Curve], path: list[tuple[float, float]]
    ) -> Section:
        step, swing = episode.step, episode.swing
        clock, window = self._scenario.time, self.windows[step]
        unit, unit_s = ("min", 60) if len(window) * clock.step_s > 300 else ("s", 1)
        curves = {
            key: Curve((times_s - clock.time_s(step)) / unit_s, values)
            for key, (times_s, values) in curves.items()
        }
        x_title, times = f"Time from the disturbance ({unit})", curves["frequency"].times_s
        traces = frequency_traces(self._scenario, curves, (times[0], times[-1]))
        parts = [
            Chart(x_title, "Frequency (Hz)", traces, _HEIGHT_PX, title="Frequency, step by step"),
            Chart(x_title, "Change (kW)", _movers(curves), _HEIGHT_PX, title="Who moved most"),
        ]
        notes = [f"Step by step, {episode.response}."] if episode.response else []
        if swing and path:
            smooth = charts.sloped(line("Frequency", Curve(*np.array(path).T), BLUE))
            nadir_hz = charts.numbers([swing.nadir_hz])
            traces = [smooth, charts.markers("Extreme", [swing.nadir_after_s], nadir_hz, ORANGE)]
            x_title, title = "Time from the disturbance (s)", "The first seconds"
            parts.insert(0, Chart(x_title, "Frequency (Hz)", traces, _HEIGHT_PX, title=title))
            notes.insert(
                0,
                f"The swing reached {swing.nadir_hz:.3f} Hz after {swing.nadir_after_s:.2f} s, at "
                f"up to {swing.rocof_hz_per_s:+.2f} Hz/s.",
            )
        title = f"{clock.label(clock.time_s(step))} {episode.told}"
        return Section(title, parts, " ".join(notes), True, folded=episode not in self._open)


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
