"""A scenario while it is being put together from a network's tables."""

import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from pydantic import ValidationError

from mgcc.errors import InputError
from mgcc.scenario.base import FORMULA
from mgcc.scenario.devices import Battery, Generator, Load, Renewable
from mgcc.scenario.grid import Line, Shunt, Transformer
from mgcc.scenario.networks.tables import Row, Tables
from mgcc.scenario.problems import quoted

KILO = 1000.0
_LONGEST_NAME = 80


class Unsupported(Exception):
    """The element in hand can't be modelled, for this reason."""


class Names:
    """Hands out names that are safe and unique, as near to the network's own as they can be."""

    def __init__(self) -> None:
        self._taken: dict[str, int] = {}

    def take(self, wanted: str) -> str:
        name = stem = safe_name(wanted) or "unnamed"
        while name in self._taken:
            self._taken[stem] += 1
            name = f"{stem} ({self._taken[stem]})"
        self._taken[name] = 1
        return name

    def of(self, row: Row, suffix: str = "") -> str:
        return self.take(f"{safe_name(row.text('name')) or f'{row.table} {row.index}'} {suffix}")


def safe_name(text: str) -> str:
    """Without control characters, and without a sign that a spreadsheet takes for a formula."""
    text = unicodedata.normalize("NFC", text)
    words = "".join(char if char.isprintable() else " " for char in text).split()
    name = " ".join(words).lstrip("=+-@ ")[:_LONGEST_NAME]
    while formula := FORMULA.search(name):
        name = name[: formula.start(1)] + name[formula.end(1) :]
    return name.strip()


@dataclass
class Draft:
    tables: Tables
    frequency_hz: float
    bus_kv: dict[str, float] = field(default_factory=dict)
    bus_names: dict[object, str | None] = field(default_factory=dict)
    """For each index of the bus table, its bus in the scenario; None if out of service."""
    lines: dict[str, Line] = field(default_factory=dict)
    transformers: dict[str, Transformer] = field(default_factory=dict)
    shunts: dict[str, Shunt] = field(default_factory=dict)
    generators: dict[str, Generator] = field(default_factory=dict)
    batteries: dict[str, Battery] = field(default_factory=dict)
    renewables: dict[str, Renewable] = field(default_factory=dict)
    loads: dict[str, Load] = field(default_factory=dict)
    assumed: defaultdict[str, list[str]] = field(default_factory=lambda: defaultdict(list))
    """By element, what the network did not say."""
    remarks: defaultdict[str, list[str]] = field(default_factory=lambda: defaultdict(list))
    """By remark, the elements that it is about."""
    names: Names = field(default_factory=Names)
    names_of_buses: Names = field(default_factory=Names)

    def bus(self, row: Row, column: str = "bus") -> str | None:
        if row.key(column) not in self.bus_names:
            raise InputError(f"{row}: {column} is {quoted(row.key(column))}, which is no bus.")
        return self.bus_names[row.key(column)]

    def add_bus(self, wanted_name: str, kv: float) -> str:
        name = self.names_of_buses.take(wanted_name)
        self.bus_kv[name] = kv
        return name

    def add_shunt(self, wanted_name: str, bus: str, drawn_kva: complex) -> None:
        if drawn_kva:
            shunt = Shunt(bus=bus, p_kw=drawn_kva.real, q_kvar=drawn_kva.imag)
            self.shunts[self.names.take(wanted_name)] = shunt

    def remark(self, text: str, about: object) -> None:
        self.remarks[text].append(str(about))

    def in_service(self, *tables: str) -> Iterator[Row]:
        """The rows in service and, where they have one bus, at a bus in service."""
        for table in tables:
            for row in self.tables[table]:
                if row.in_service and ("bus" not in row.cells or self.bus(row)):
                    yield row
                else:
                    self.remark("Left out, being out of service", row)

    @contextmanager
    def converting(self, row: Row) -> Iterator[None]:
        """Name the row among the unsupported if it can't be turned into valid scenario keys."""
        try:
            yield
        except Unsupported as reason:
            self.tables.unsupported.append(f"{row} ({reason})")
        except ValidationError as error:
            first = error.errors()[0]
            reason_text = ": ".join([*map(str, first["loc"]), first["msg"].lower()])
            self.tables.unsupported.append(f"{row} ({reason_text})")
        except ArithmeticError:
            raise InputError(f"{row} has figures too large or too small to use.") from None


def connected_groups(nodes: Iterable[object], links: Iterable[tuple[object, object]]) -> list[int]:
    """For each node, the position of the first node that it is linked to, however indirectly."""
    position = {node: place for place, node in enumerate(nodes)}
    first = list(range(len(position)))

    def root(place: int) -> int:
        while first[place] != place:
            first[place] = first[first[place]]
            place = first[place]
        return place

    for one, other in links:
        low, high = sorted((root(position[one]), root(position[other])))
        first[high] = low
    return [root(place) for place in range(len(first))]
