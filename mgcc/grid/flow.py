"""One operating point of a scenario: every unit at the file's set-points, and no protection."""

from dataclasses import dataclass

from mgcc.errors import SolverError
from mgcc.forecast.realisation import RealisedDay
from mgcc.grid.equilibrium import NoEquilibrium, OperatingPoint
from mgcc.grid.injections import DroopLine
from mgcc.grid.layout import IslandLayout
from mgcc.grid.metering import read_buses
from mgcc.grid.pandapower_net import read_network
from mgcc.readings import BusReading
from mgcc.scenario.devices import Battery, Generator
from mgcc.scenario.model import Scenario

_ADVICE = {
    "shortage": "the units can't supply the load. Add capacity or lower the load",
    "surplus": "the units' least outputs exceed the load. Lower p_min_kw or raise the load",
    "voltage collapse": "the voltage collapses. Check impedances and reactive limits",
}


@dataclass(frozen=True)
class DevicePower:
    p_kw: float
    q_kvar: float


@dataclass(frozen=True)
class Flow:
    """Sources count positive when they produce, loads when they consume."""

    frequency_hz: float
    """Of the island that serves most load."""
    losses_kw: float
    buses: dict[str, BusReading]
    devices: dict[str, DevicePower]


def rated_droop(unit: Generator | Battery) -> DroopLine:
    """A unit's droop line at the set-points and limits of its file."""
    return DroopLine(*(getattr(unit, field) for field in DroopLine._fields))


def solve_flow(scenario: Scenario) -> Flow:
    day = RealisedDay(scenario, "forecast")
    buses = {bus: BusReading(0.0, 0.0, 0.0) for bus in scenario.grid.buses}
    devices = dict.fromkeys(scenario.devices, DevicePower(0.0, 0.0))
    losses_kw, frequency_by_load = 0.0, []
    for network in read_network(scenario.grid).islands():
        layout = IslandLayout(scenario, network)
        if not layout.units:
            continue
        point = _solve_island(scenario, layout, day)
        frequency_hz = network.nominal_hz + point.deviation_hz
        buses |= read_buses(network, point)
        names = [*layout.units, *layout.renewables, *layout.loads]
        for name, p_kw, q_kvar in zip(names, point.p_kw, point.q_kvar, strict=True):
            sign = -1 if name in layout.loads else 1
            devices[name] = DevicePower(sign * float(p_kw) + 0.0, sign * float(q_kvar) + 0.0)
        losses_kw += float(point.p_kw.sum())
        frequency_by_load.append((sum(devices[name].p_kw for name in layout.loads), frequency_hz))
    return Flow(max(frequency_by_load)[1], round(losses_kw, 6) + 0.0, buses, devices)


def _solve_island(scenario: Scenario, layout: IslandLayout, day: RealisedDay) -> OperatingPoint:
    injections = layout.fleet.injections(
        [rated_droop(unit) for unit in layout.units.values()],
        [day.power_kw(name, range(1))[0] for name in layout.renewables],
        [day.power_kw(name, range(1))[0] for name in layout.loads],
    )
    try:
        return layout.solver.solve(injections)
    except NoEquilibrium as error:
        raise SolverError(
            f"'{scenario.name}' has no equilibrium in the island of bus '{layout.name}': "
            f"{_ADVICE[error.cause]}."
        ) from None
