"""The one-line diagram: how each bus, branch and device looks in it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple

from mgcc.report.diagram_layout import Layout, Placed
from mgcc.results.tally import LIMIT_ROUNDING
from mgcc.scenario.grid import Grid

_NEAR = 0.8  # of a limit

Level = Literal["within", "near", "beyond", "idle", "out"]


class Look(NamedTuple):
    level: Level
    reading: str
    share_of_limit: float = 0
    flow: int = 0
    """For a branch: 1 if power flows from `from` to `to`, -1 if back, 0 for no arrow."""


@dataclass(frozen=True)
class Diagram:
    layout: Layout
    buses: Mapping[str, Look]
    others: Mapping[str, Look]
    """Of branches and devices, whose names may be those of buses."""

    def look(self, part: Placed) -> Look:
        return (self.buses if part.kind == "bus" else self.others)[part.name]


def bus_look(grid: Grid, voltage_pu: float, was_dark: bool = False) -> Look:
    if not voltage_pu:
        return Look("out", "dark")
    reading = f"{voltage_pu:.3f} pu{', dark' * was_dark}"
    return _graded(abs(voltage_pu - 1) / grid.max_voltage_deviation_pu, reading)


def branch_look(reading: str, s_kva: float, max_kva: float | None) -> Look:
    if max_kva is None:
        return Look("within", reading)
    return _graded(s_kva / max_kva, f"{reading} {100 * s_kva / max_kva:.0f} %")


def power(value: float, unit: str = "W") -> str:
    """Of a value in kW or kVA: short enough for a label."""
    prefix, shown = ("M", value / 1000) if abs(value) >= 9999.5 else ("k", value)
    return f"{round(shown, 1) + 0:.{int(abs(shown) < 99.95)}f} {prefix}{unit}"


def _graded(share_of_limit: float, reading: str) -> Look:
    if share_of_limit > 1 + LIMIT_ROUNDING:
        return Look("beyond", f"{reading} !", share_of_limit)
    return Look("near" if share_of_limit > _NEAR else "within", reading, share_of_limit)
