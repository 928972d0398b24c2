"""Names, buses, branches and protection."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator
from itertools import chain, pairwise

from mgcc.scenario.grid import Grid, Line, Transformer
from mgcc.scenario.model import Scenario
from mgcc.scenario.problems import Finding, KeyPath, closest, dotted, listing, quoted, suggestion
from mgcc.scenario.walking import BRANCH_SECTIONS, beside, branches_of, devices_of

_BUSES: KeyPath = ("grid", "buses")
_LEVELS = beside(("grid",), "voltage_kv", "bus_voltages_kv")
_FREQUENCY_KEYS = beside(("grid",), "frequency_hz", "max_frequency_deviation_hz")
_MOST_SUGGESTIONS = 50


def check_names(scenario: Scenario) -> Iterator[Finding]:
    first_use: dict[str | int, KeyPath] = {}
    for path, _ in chain(devices_of(scenario), branches_of(scenario)):
        if (first := first_use.setdefault(path[-1], path)) != path:
            message = f"{dotted(first)} has this name too. Devices and lines each need their own."
            yield Finding(path, message)
    positions: dict[str, int] = {}
    for position, bus in enumerate(scenario.grid.buses):
        if positions.setdefault(bus, position) != position:
            yield Finding((*_BUSES, position), f"The bus {quoted(bus)} is listed twice.")
    if not scenario.units:
        message = "A scenario needs a generator or a battery, to form the grid."
        yield Finding(("generators",), message, (("batteries",),))
    if not scenario.loads:
        yield Finding(("loads",), "A scenario needs a load.")


def _bus_references(scenario: Scenario) -> Iterator[tuple[KeyPath, str]]:
    for path, device in devices_of(scenario):
        yield (*path, "bus"), device.bus
    for path, branch in branches_of(scenario):
        yield (*path, "from"), branch.from_bus
        yield (*path, "to"), branch.to_bus
    for name, shunt in scenario.grid.shunts.items():
        yield ("grid", "shunts", name, "bus"), shunt.bus
    for bus in scenario.grid.bus_voltages_kv:
        yield ("grid", "bus_voltages_kv", bus), bus


def check_buses(scenario: Scenario) -> Iterator[Finding]:
    buses = dict.fromkeys(scenario.grid.buses)
    unknown = [(path, bus) for path, bus in _bus_references(scenario) if bus not in buses]
    for count, (path, bus) in enumerate(unknown):
        if not bus:
            message = "This key is required, as the grid has several buses."
        elif "buses" not in scenario.grid.model_fields_set:
            message = f"There is no bus {quoted(bus)}. List the buses under grid.buses."
        else:
            hint = f" {suggestion(bus, buses)}" if count < _MOST_SUGGESTIONS else ""
            message = f"There is no bus {quoted(bus)} in grid.buses.{hint}"
        yield Finding(path, message, (_BUSES,))
    if len(misspelt := {bus for _, bus in unknown}) <= _MOST_SUGGESTIONS:
        yield from _cut_off(scenario, {bus: closest(bus, buses) or bus for bus in misspelt})


def _cut_off(scenario: Scenario, meant: dict[str, str]) -> Iterator[Finding]:
    """A misspelt bus counts as the one that was `meant`, so that one slip gives one message."""
    neighbours = defaultdict(list)
    for branch in scenario.grid.branches.values():
        one, other = (meant.get(bus, bus) for bus in (branch.from_bus, branch.to_bus))
        neighbours[one].append(other)
        neighbours[other].append(one)

    def reached_from(starts: Collection[str]) -> set[str]:
        reached, frontier = set(starts), list(starts)
        while frontier:
            fresh = set(neighbours[frontier.pop()]) - reached
            reached |= fresh
            frontier += fresh
        return reached

    seen = reached_from([meant.get(unit.bus, unit.bus) for unit in scenario.units.values()])
    if seen.isdisjoint(scenario.grid.buses):
        return  # no unit has a known bus, which is reported by itself
    relies_on = (("generators",), ("batteries",), *beside(("grid",), *BRANCH_SECTIONS))
    for position, bus in enumerate(scenario.grid.buses):
        if bus not in seen:
            group = reached_from([bus])
            seen |= group
            message = f"No line leads from {listing(sorted(group))} to a generator or battery."
            yield Finding((*_BUSES, position), f"{message} Add one, or remove the bus.", relies_on)


def check_branches(scenario: Scenario) -> Iterator[Finding]:
    buses = set(scenario.grid.buses)
    for path, branch in branches_of(scenario):
        ends = beside(path, "from", "to")
        if branch.from_bus == branch.to_bus:
            yield Finding(ends[1], f"Both ends are at {quoted(branch.to_bus)}.", ends)
        if isinstance(branch, Line) and not math.hypot(branch.r_ohm, branch.x_ohm):
            message = "A line needs an impedance: give r_ohm or x_ohm, or make its buses one."
            yield Finding(path, message, beside(path, "r_ohm", "x_ohm"))
        if isinstance(branch, Transformer) and abs(branch.vkr_percent) > abs(branch.vk_percent):
            message = f"{branch.vkr_percent:g} is above vk_percent, {branch.vk_percent:g}."
            yield Finding((*path, "vkr_percent"), message, beside(path, "vk_percent"))
        if {branch.from_bus, branch.to_bus} <= buses and isinstance(branch, Line | Transformer):
            yield from _voltage_levels(path, branch, scenario.grid)


def _voltage_levels(path: KeyPath, branch: Line | Transformer, grid: Grid) -> Iterator[Finding]:
    levels = (("grid", "bus_voltages_kv", bus) for bus in (branch.from_bus, branch.to_bus))
    relies_on = (*_LEVELS, *levels, *beside(path, "from", "to"))
    from_kv, to_kv = grid.bus_kv(branch.from_bus), grid.bus_kv(branch.to_bus)
    if isinstance(branch, Line):
        if not math.isclose(from_kv, to_kv, rel_tol=1e-6):
            message = f"A line cannot join {from_kv:g} kV to {to_kv:g} kV. Use a transformer."
            yield Finding(path, message, relies_on)
        return
    for key, bus_kv in (("from_kv", from_kv), ("to_kv", to_kv)):
        if not 0.7 <= (rated_kv := getattr(branch, key)) / bus_kv <= 1.3:
            message = f"A {rated_kv:g} kV winding is at a {bus_kv:g} kV bus."
            yield Finding((*path, key), f"{message} See grid.bus_voltages_kv.", relies_on)


def check_protection(scenario: Scenario) -> Iterator[Finding]:
    grid, protection = scenario.grid, scenario.protection
    nominal_hz, limit_hz = grid.frequency_hz, grid.max_frequency_deviation_hz
    stages, lowest, highest, collapse = beside(
        ("protection",),
        *("shed_thresholds_hz", "min_frequency_hz", "max_frequency_hz", "collapse_voltage_pu"),
    )
    if limit_hz >= 0.4 * nominal_hz:
        message = f"{limit_hz:g} Hz is too wide: give the distance from {nominal_hz:g} Hz, in Hz."
        yield Finding(_FREQUENCY_KEYS[1], message, _FREQUENCY_KEYS)
        return
    if protection.min_frequency_hz >= nominal_hz:
        yield Finding(lowest, f"This must be below nominal, {nominal_hz:g} Hz.", _FREQUENCY_KEYS)
    if protection.max_frequency_hz <= nominal_hz:
        yield Finding(highest, f"This must be above nominal, {nominal_hz:g} Hz.", _FREQUENCY_KEYS)
    if protection.collapse_voltage_pu > 1 - grid.max_voltage_deviation_pu:
        message = "This lies within the voltage limit, grid.max_voltage_deviation_pu."
        yield Finding(collapse, message, (("grid", "max_voltage_deviation_pu"),))
    if "shed_thresholds_hz" not in protection.model_fields_set:
        return
    thresholds_hz = protection.shed_thresholds_hz
    for stage, (above_hz, own_hz) in enumerate(pairwise((nominal_hz, *thresholds_hz))):
        before = (*stages, stage - 1) if stage else _FREQUENCY_KEYS[0]
        if own_hz >= above_hz:
            message = f"Thresholds fall from nominal, but {own_hz:g} is not below {above_hz:g} Hz."
            yield Finding((*stages, stage), message, (before,))
        elif own_hz <= protection.min_frequency_hz < nominal_hz:
            message = f"The units trip at {protection.min_frequency_hz:g} Hz, before this stage."
            yield Finding((*stages, stage), message, (lowest, *_FREQUENCY_KEYS), is_warning=True)
