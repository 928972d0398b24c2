"""Goes through a run's tables once, and keeps what its charts show."""

import math
from collections import defaultdict
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from mgcc.arrays import Floats, Ints
from mgcc.report.commitment import Commitment, run_codes
from mgcc.report.planned import Cast, planned_series, planned_table, supply_series
from mgcc.report.thinning import Curve, Thinner, bin_size, thinned
from mgcc.results import reading
from mgcc.results.folder import Results

_ON, _TRIPPED = map(reading.STATES.index, ("on", "tripped"))
_IN_WINDOWS = ("frequency", "islands", "output:")
_MOST_VOLTAGE_COLUMNS = 744  # a month of hours
_LEAST_VOLTAGE_COLUMNS = 12


class Observed:
    """`windows` are stretches of steps, by any key, in which some series are kept in detail."""

    def __init__(self, results: Results, cast: Cast, windows: Mapping[int, range]) -> None:
        self._results, self._cast, self._windows = results, cast, windows
        self._scenario, self._schedule = results.scenario(), results.schedule()
        self._clock, self.steps = self._scenario.time, reading.steps_of(results)
        self._thinners: dict[str, Thinner] = defaultdict(lambda: Thinner(bin_size(len(self.steps))))
        self._details: dict[int, dict[str, list[Floats]]] = {key: {} for key in windows}
        self.commitment = Commitment(cast.units, self.steps, self._clock.step_s)
        # Each fills series of its own, and pandas parses without the interpreter's lock.
        readers = (self._read_devices, self._read_buses, self._read_branches, self._read_system)
        with ThreadPoolExecutor(len(readers)) as threads:
            for finished in [threads.submit(reader) for reader in readers]:
                finished.result()

    def curves(self) -> dict[str, Curve]:
        return {key: each.curve(self._clock.step_s) for key, each in self._thinners.items()}

    def curves_in(self, window_key: int, per_bin: int) -> dict[str, Curve]:
        rows = np.array(self._windows[window_key])
        return {
            key: thinned(rows, np.concatenate(pieces), self._clock.step_s, per_bin)
            for key, pieces in self._details[window_key].items()
        }

    def _keep(self, steps: Ints, series: Mapping[str, Floats]) -> None:
        for key, values in series.items():
            self._thinners[key].add(steps, values)
        detailed = [key for key in series if key.startswith(_IN_WINDOWS)]
        for window_key, window in self._windows.items():
            if window.start <= steps[-1] and steps[0] < window.stop:
                inside = (window.start <= steps) & (steps < window.stop)
                for key in detailed:
                    self._details[window_key].setdefault(key, []).append(series[key][inside])

    def _periods(self, steps: Ints) -> Ints:
        periods = np.array([self._clock.period_of(step) for step in steps.tolist()])
        return periods - self._schedule.first_period

    def _read_system(self) -> None:
        planned = planned_series(self._scenario, self._schedule, self._cast)
        powers = ("demand", "served", "not_served", "renewable", "curtailed")
        columns = ["frequency_hz", "min_voltage_pu", "max_voltage_pu"]
        columns += [f"{power}_kw" for power in powers]
        for steps, block in reading.blocks(self._results, "system", columns):
            periods = self._periods(steps)
            series = {key: values[periods] for key, values in planned.items()}
            series |= {power: block[f"{power}_kw"] for power in powers[:3]}
            series["available"] = block["renewable_kw"] + block["curtailed_kw"]
            series["frequency"] = live(block["frequency_hz"])
            series["voltage"] = live(np.c_[block["min_voltage_pu"], block["max_voltage_pu"]])
            self._keep(steps, series)

    def _read_devices(self) -> None:
        scenario, cast, names = self._scenario, self._cast, list(self._scenario.devices)
        index, units = {name: at for at, name in enumerate(names)}, list(scenario.units)
        planned_kw = planned_table(self._schedule, units, "p_kw")
        planned_on = planned_table(self._schedule, cast.units, "on")
        self.peak_kw = np.zeros(len(names))
        self.was_tripped = np.zeros(len(names), dtype=bool)
        columns = ["state", "p_kw", "energy_kwh", "reduced_kw"]
        for steps, block in reading.blocks(self._results, "devices", columns, names):
            periods, states, output_kw = self._periods(steps), block["state"], block["p_kw"]
            series = supply_series(scenario, output_kw)
            for prefix, groups, values in (
                ("output", cast.sources, output_kw),
                ("energy", cast.batteries, block["energy_kwh"]),
            ):
                for label, group in groups.items():
                    series[f"{prefix}:{label}"] = values[:, [index[n] for n in group]].sum(axis=1)
            is_on = states[:, : len(units)] == _ON
            moved_kw = (output_kw[:, : len(units)] - planned_kw[periods]) * is_on
            moved_kw = np.c_[moved_kw, np.nan_to_num(block["reduced_kw"])]
            series["used_up"] = moved_kw.clip(min=0).sum(axis=1)
            series["used_down"] = moved_kw.clip(max=0).sum(axis=1)
            self._keep(steps, series)
            shown = states[:, [index[name] for name in cast.units]]
            self.commitment.add(steps, run_codes(shown, planned_on[periods]))
            self.peak_kw = np.fmax(self.peak_kw, abs(output_kw).max(axis=0))
            self.was_tripped |= (states == _TRIPPED).any(axis=0)

    def _read_buses(self) -> None:
        buses, steps_per_column = self._scenario.grid.buses, self._steps_per_voltage_column()
        first = self.steps.start // steps_per_column
        columns = self.steps[-1] // steps_per_column + 1 - first
        edges = (first + np.arange(columns + 1)) * steps_per_column
        self.voltage_column_s = steps_per_column * self._clock.step_s
        self.voltage_edges_s = edges.clip(self.steps.start, self.steps.stop) * self._clock.step_s
        self.worst_voltage_pu = np.full((columns, len(buses)), np.nan)
        self.was_dark = np.zeros((columns, len(buses)), dtype=bool)
        fed = np.isin(buses, [load.bus for load in self._scenario.loads.values()])
        wanted = ["voltage_pu", "frequency_hz"]
        for steps, block in reading.blocks(self._results, "buses", wanted, buses):
            voltage_pu, frequency_hz = live(block["voltage_pu"]), live(block["frequency_hz"])
            is_dark, in_column = np.isnan(voltage_pu), steps // steps_per_column - first
            for column in np.unique(in_column):
                candidates = np.vstack(
                    [self.worst_voltage_pu[column], voltage_pu[in_column == column]]
                )
                self.worst_voltage_pu[column] = furthest_from_nominal(candidates)
                self.was_dark[column] |= is_dark[in_column == column].any(axis=0)
            islands = np.c_[np.fmin.reduce(frequency_hz, 1), np.fmax.reduce(frequency_hz, 1)]
            islands[~(islands[:, 0] < islands[:, 1])] = np.nan
            self._keep(
                steps, {"islands": islands, "dark": np.where(is_dark[:, fed].any(axis=1), 1.0, 0.0)}
            )

    def _read_branches(self) -> None:
        names = list(self._scenario.grid.branches)
        self.peak_kva = np.zeros(len(names))
        self.was_open = np.zeros(len(names), dtype=bool)
        if not names:
            return
        for _, block in reading.blocks(self._results, "lines", ["closed", "s_kva"], names):
            self.peak_kva = np.fmax(self.peak_kva, block["s_kva"].max(axis=0))
            self.was_open |= (block["closed"] == 0).any(axis=0)

    def _steps_per_voltage_column(self) -> int:
        """An hour, unless the run is too short or too long for that."""
        length_s = len(self.steps) * self._clock.step_s
        fitting_s = [s for s in (1, 10, 60, 600, 3600) if length_s / s >= _LEAST_VOLTAGE_COLUMNS]
        column_s = max(fitting_s, default=self._clock.step_s)
        column_s *= math.ceil(length_s / column_s / _MOST_VOLTAGE_COLUMNS)
        return max(1, self._clock.step_at(column_s))


def live(readings: Floats) -> Floats:
    """A dead bus reads 0, which a chart must show as a gap."""
    return np.where(readings == 0, np.nan, readings)


def furthest_from_nominal(voltages_pu: Floats) -> Floats:
    """Of each column."""
    rows = np.nan_to_num(abs(voltages_pu - 1), nan=-1).argmax(axis=0)
    return np.take_along_axis(voltages_pu, rows[None], axis=0).ravel()
