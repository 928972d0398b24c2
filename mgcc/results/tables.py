"""Writes a run's CSV files as it goes.

Each table has one format string for a whole step, which is several times faster than a call for
each row. Voltages and angles keep enough digits to recompute the flows to a watt.
"""

import re
from collections.abc import Iterable, Sequence
from operator import attrgetter
from pathlib import Path

from mgcc.readings import Snapshot
from mgcc.results.totals import Totals
from mgcc.scenario.model import Scenario

_DEVICE_COMMON = ("state", "p_kw", "q_kvar", "p_set_kw")
_OF_LOADS = ("demand_kw", "reduced_kw", "not_served_kw", "armed_kw")
_DEVICE_FIELDS = (*_DEVICE_COMMON, "energy_kwh", "available_kw", *_OF_LOADS, "inertial_kw")
COLUMNS = {
    "system": (
        *("step", "time_s", "frequency_hz", "min_voltage_pu", "max_voltage_pu"),
        *(f"{total}_kw" for total in Totals._fields),
    ),
    "devices": ("step", "device", *_DEVICE_FIELDS),
    "buses": ("step", "bus", "voltage_pu", "angle_deg", "frequency_hz"),
    "lines": ("step", "line", "closed", "p_kw", "q_kvar", "s_kva", "loading_percent"),
    "events": ("step", "time_s", "kind", "device", "detail"),
    "transients": (
        *("step", "time_s", "island", "nadir_hz", "nadir_after_s"),
        *("rocof_hz_per_s", "settling_s", "final_hz"),
    ),
    "trajectories": ("step", "island", "after_s", "frequency_hz"),
}
_SYSTEM_ROW = "%d,%s,%.8f,%.8f,%.8f" + ",%.6f" * len(Totals._fields) + "\n"
_FORMULA_SIGNS = ("=", "+", "-", "@")
_STEP = "\0"  # stands for the step's number; no name holds a control character


def text_cell(text: str | None) -> str:
    """Quote as CSV needs, and keep a spreadsheet from reading the text as a formula."""
    text = re.sub(r"[\x00-\x1f]", " ", text or "")
    if text.lstrip().startswith(_FORMULA_SIGNS):
        text = f"'{text}"
    return '"{}"'.format(text.replace('"', '""')) if re.search('[",;]', text) else text


def text_in_cell(cell: str) -> str:
    """Without the apostrophe that `text_cell` may have added."""
    return cell[1:] if cell[:1] == "'" and cell[1:].lstrip().startswith(_FORMULA_SIGNS) else cell


def _template(rows: Iterable[tuple[str, Sequence[str]]]) -> str:
    lines = [",".join([_STEP, text_cell(name).replace("%", "%%"), *cells]) for name, cells in rows]
    return "".join(f"{line}\n" for line in lines)


class TableWriter:
    def __init__(self, scenario: Scenario, folder: Path) -> None:
        self._clock = scenario.time
        fields: dict[str, tuple[str, ...]] = dict.fromkeys(scenario.generators, ())
        fields |= dict.fromkeys(scenario.batteries, ("energy_kwh",))
        fields |= dict.fromkeys(scenario.renewables, ("available_kw",))
        fields |= dict.fromkeys(scenario.loads, _OF_LOADS)
        self._swinging = [
            name
            for name, unit in scenario.units.items()
            if unit.inertia_s and scenario.time.step_s < 1
        ]
        self._device_values = [attrgetter(*_DEVICE_COMMON, *own) for own in fields.values()]
        self._devices = _template(
            (name, _device_cells((*_DEVICE_COMMON, *own), name in self._swinging))
            for name, own in fields.items()
        )
        self._buses = _template((bus, ["%.11f", "%.10f", "%.9f"]) for bus in scenario.grid.buses)
        self._max_kva = [branch.max_kva for branch in scenario.grid.branches.values()]
        self._lines = _template(
            (name, ["%d", "%.6f", "%.6f", "%.6f", "%.3f" if branch.max_kva else ""])
            for name, branch in scenario.grid.branches.items()
        )
        self._files = {
            table: (folder / f"{table}.csv").open(
                "w", encoding="utf-8", errors="replace", newline=""
            )
            for table in COLUMNS
        }
        for table, file in self._files.items():
            file.write(",".join(COLUMNS[table]) + "\n")

    def add(self, snapshot: Snapshot, totals: Totals) -> None:
        step, time_s = str(snapshot.step), f"{snapshot.time_s:.6f}".rstrip("0").rstrip(".")
        bus_values: list[float] = []
        for bus in snapshot.buses.values():
            bus_values += bus.voltage_pu, bus.angle_deg, bus.frequency_hz
        system = (
            snapshot.step,
            time_s,
            snapshot.frequency_hz,
            *snapshot.voltage_band_pu(),
            *totals,
        )
        for table, template, values in (
            ("system", _SYSTEM_ROW, system),
            ("devices", self._devices, self._of_devices(snapshot)),
            ("buses", self._buses, bus_values),
            ("lines", self._lines, self._of_lines(snapshot)),
        ):
            rows = template.replace(_STEP, step) % tuple(values)
            self._files[table].write(rows.replace(",-0.000000,", ",0.000000,"))
        for event in snapshot.events:
            cells = [step, time_s, event.kind, text_cell(event.device), text_cell(event.detail)]
            self._files["events"].write(",".join(cells) + "\n")
        if snapshot.transients:
            self._add_transients(snapshot)

    def flush(self) -> None:
        for file in self._files.values():
            file.flush()

    def close(self) -> None:
        for file in self._files.values():
            file.close()

    def _of_devices(self, snapshot: Snapshot) -> list[object]:
        values: list[object] = []
        for read, (name, device) in zip(self._device_values, snapshot.devices.items(), strict=True):
            values += read(device)
            if name in self._swinging:
                values.append(device.inertial_kw or 0.0)
        return values

    def _of_lines(self, snapshot: Snapshot) -> list[float]:
        values: list[float] = []
        for line, max_kva in zip(snapshot.lines.values(), self._max_kva, strict=True):
            values += line.closed, line.p_kw, line.q_kvar, line.s_kva
            if max_kva:
                values.append(100 * line.s_kva / max_kva)
        return values

    def _add_transients(self, snapshot: Snapshot) -> None:
        for swing in snapshot.transients:
            island = text_cell(swing.island)
            settling_s = "" if swing.settling_s is None else f"{swing.settling_s:.3f}"
            self._files["transients"].write(
                f"{swing.step},{self._clock.time_s(swing.step):.12g},{island},{swing.nadir_hz:.6f},"
                f"{swing.nadir_after_s:.3f},{swing.rocof_hz_per_s:.6f},{settling_s},"
                f"{swing.final_hz:.6f}\n"
            )
            self._files["trajectories"].writelines(
                f"{swing.step},{island},{after_s:.3f},{frequency_hz:.6f}\n"
                for after_s, frequency_hz in zip(swing.times_s, swing.frequencies_hz, strict=True)
            )


def _device_cells(fields: tuple[str, ...], swings: bool) -> list[str]:
    shown = (*fields, "inertial_kw") if swings else fields
    return ["%s", *("%.6f" if field in shown else "" for field in _DEVICE_FIELDS[1:])]
