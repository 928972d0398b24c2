"""Where everything stands in a one-line diagram, so that nothing crosses or overlaps.

Each part of the network hangs from one bus as a tree. A branch that closes a loop is drawn as a
labelled stub at each of its ends. All lengths are in pixels.
"""

import unicodedata
from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

from mgcc.scenario.model import Scenario

_CHARACTER = 6.7  # of the diagram's monospaced font
_MARGIN = 12
_FEEDER_PITCH = 10
_LANE_PITCH = 8
_LABELS_ABOVE = 44
_DEVICES_BELOW = 66
_BUS_READING, _BRANCH_READING, _DEVICE_READING = 17, 17, 9  # characters


class Placed(NamedTuple):
    kind: str
    """`bus`, `line`, `transformer`, `stub`, or the symbol of a device."""
    name: str
    x: int
    y: int
    """Of a bus's left end, or of where anything else meets its bus."""
    path: str = ""
    """Relative to that point."""
    label: str = ""
    points_down: bool = True
    """For a branch: whether its own direction, from `from` to `to`, is downwards here."""


class Layout(NamedTuple):
    width: int
    height: int
    parts: list[Placed]


@dataclass
class _Node:
    bus: str
    depth: int = 0
    feeder: str = ""
    """The branch from the bus above."""
    below: list["_Node"] = field(default_factory=list)
    hanging: list[Placed] = field(default_factory=list)
    """With `x` counted from the bus's left end."""
    bar_width: int = 0
    width: int = 0
    x: int = 0


_Neighbours = dict[str, list[tuple[str, str]]]


def lay_out(scenario: Scenario) -> Layout:
    trees = _trees(scenario)
    nodes = [node for tree in trees for node in tree]
    _hang(scenario, nodes)
    width = _MARGIN
    for root, *_ in trees:
        width = _pack(root, width)
    lanes: dict[int, int] = defaultdict(int)
    for node in nodes:
        lanes[node.depth] = max(lanes[node.depth], len(node.below) - 1)
    levels = [2 * _MARGIN]
    for depth in range(len(lanes)):
        levels.append(levels[-1] + _DEVICES_BELOW + _LANE_PITCH * lanes[depth] + _LABELS_ABOVE)
    feeders, parts = [], []
    for node in nodes:
        y = levels[node.depth]
        feeders += _feeders(scenario, node, y, levels[node.depth + 1])
        parts += [each._replace(x=node.x + each.x, y=y) for each in node.hanging]
        parts.append(Placed("bus", node.bus, node.x, y, f"M0 0h{node.bar_width}", node.bus))
    return Layout(width, levels[-1] - _LABELS_ABOVE + _MARGIN, feeders + parts)


def _trees(scenario: Scenario) -> list[list[_Node]]:
    """Each hangs from the most central bus of its highest voltage, which keeps it shallow."""
    grid = scenario.grid
    neighbours: _Neighbours = {bus: [] for bus in grid.buses}
    for name, branch in grid.branches.items():
        neighbours[branch.from_bus].append((name, branch.to_bus))
        neighbours[branch.to_bus].append((name, branch.from_bus))
    trees, placed = [], set[str]()
    for bus in grid.buses:
        if bus in placed:
            continue
        from_one_end = _tree(_tree(bus, neighbours)[-1].bus, neighbours)
        reach = {node.bus: node.depth for node in _tree(from_one_end[-1].bus, neighbours)}
        root = min(
            from_one_end,
            key=lambda node: (-grid.bus_kv(node.bus), max(node.depth, reach[node.bus])),
        )
        trees.append(_tree(root.bus, neighbours))
        placed |= reach.keys()
    return trees


def _tree(root: str, neighbours: _Neighbours) -> list[_Node]:
    """Breadth first."""
    nodes, seen = [_Node(root)], {root}
    for node in nodes:
        for branch, bus in neighbours[node.bus]:
            if bus not in seen:
                seen.add(bus)
                node.below.append(_Node(bus, node.depth + 1, branch))
        nodes += node.below
    return nodes


def _hang(scenario: Scenario, nodes: list[_Node]) -> None:
    """Give each bus its devices and stubs, and the width that these and its labels need."""
    hanging: dict[str, list[Placed]] = defaultdict(list)
    symbols = dict.fromkeys(scenario.generators, "generator")
    symbols |= dict.fromkeys(scenario.batteries, "battery")
    symbols |= {name: source.kind for name, source in scenario.renewables.items()}
    for name, device in scenario.devices.items():
        hanging[device.bus].append(Placed(symbols.get(name, "load"), name, 0, 0, label=name))
    in_trees = {node.feeder for node in nodes}
    for name, branch in scenario.grid.branches.items():
        if name not in in_trees:
            for here, there in ((branch.from_bus, branch.to_bus), (branch.to_bus, branch.from_bus)):
                label, leaves = f"{name} to {there}", here == branch.from_bus
                hanging[here].append(Placed("stub", name, 0, 0, "", label, leaves))
    for node in nodes:
        right = node.bar_width = _MARGIN + _FEEDER_PITCH * len(node.below)
        for part in hanging[node.bus]:
            reading = _BRANCH_READING if part.kind == "stub" else _DEVICE_READING
            slot = max(_text_width(part.label), _text_width(spare=reading)) + 6
            node.hanging.append(part._replace(x=right + slot // 2))
            node.bar_width, right = right + slot // 2 + _MARGIN, right + slot
        node.bar_width = max(node.bar_width, 4 * _MARGIN)
        labels = _text_width(node.bus, _BUS_READING), _text_width(node.feeder, _BRANCH_READING)
        node.width = max(right, 2 * _MARGIN + max(labels)) + _MARGIN


def _pack(root: _Node, left: int) -> int:
    """Put each bus as far left as its row and the bus above allow. Returns the right edge."""
    free_from: dict[int, int] = defaultdict(int)
    waiting = [(root, left)]
    while waiting:
        node, least = waiting.pop()
        node.x = max(least, free_from[node.depth])
        free_from[node.depth] = node.x + node.width
        # Its feeder runs through the row above, up to here.
        free_from[node.depth - 1] = max(free_from[node.depth - 1], node.x + 3 * _MARGIN)
        waiting += [(child, node.x) for child in reversed(node.below)]
    return max(free_from.values())


def _feeders(scenario: Scenario, node: _Node, y: int, y_below: int) -> list[Placed]:
    """To the buses below. The further right one is, the higher its feeder turns off."""
    grid, feeders = scenario.grid, []
    for index, child in enumerate(node.below):
        lane = y + _DEVICES_BELOW + _LANE_PITCH * (len(node.below) - 1 - index)
        across = node.x + _FEEDER_PITCH * index - child.x
        path = f"M0 0V{lane - y_below}H{across}V{y - y_below}"
        name = child.feeder
        kind = "transformer" if name in grid.transformers else "line"
        leaves = (grid.lines.get(name) or grid.transformers[name]).from_bus == node.bus
        feeders.append(Placed(kind, name, child.x + _MARGIN, y_below, path, name, leaves))
    return feeders


def _text_width(text: str = "", spare: int = 0) -> int:
    wide = sum(unicodedata.east_asian_width(character) in "WF" for character in text)
    return round(_CHARACTER * (len(text) + wide + spare))
