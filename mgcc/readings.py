"""What can be observed of the plant in one step. The grid makes it; messages and files carry it."""

from dataclasses import dataclass
from typing import Literal

from mgcc.arrays import Floats

DeviceState = Literal["on", "off", "starting", "tripped", "dark"]
"""`tripped` is out of service. `dark` would run, but its bus is dead."""


@dataclass(slots=True)
class DeviceReading:
    """One device. Sources count positive when they produce, loads when they consume."""

    state: DeviceState
    p_kw: float
    q_kvar: float
    p_set_kw: float
    """A unit's set-point after its ramp; a renewable's cap; the demand that a load is left with."""
    q_set_kvar: float | None = None
    v_set_pu: float | None = None
    p_min_kw: float | None = None
    """A unit's lower limit in this step, after derating and a battery's energy."""
    p_max_kw: float | None = None
    """A unit's upper limit in this step, likewise."""
    inertial_kw: float | None = None
    """At steps under a second: the part of a unit's `p_kw` that comes from its inertia."""
    energy_kwh: float | None = None
    """A battery's energy at the start of the step."""
    available_kw: float | None = None
    """What a renewable could give."""
    demand_kw: float | None = None
    """A load's demand at the actual voltage and frequency: `p_kw + reduced_kw + not_served_kw`."""
    reduced_kw: float | None = None
    """Contracted reserve that a load delivers, called or armed."""
    not_served_kw: float | None = None
    """Demand that is shed, by command or by relay, or that has no supply."""
    relay_shed_kw: float | None = None
    """Demand, at nominal voltage and frequency, behind the breakers that protection opened."""
    armed_kw: float | None = None
    offer_kw: float | None = None
    """The most that a load's `reduce_kw` and `armed_kw` may add up to in this period."""


@dataclass(slots=True)
class BusReading:
    """One bus. A dead one reads 0 throughout."""

    voltage_pu: float
    angle_deg: float
    frequency_hz: float


@dataclass(slots=True)
class LineReading:
    """One line or transformer. Power is what enters it at its `from` end."""

    closed: bool
    p_kw: float
    q_kvar: float
    s_kva: float
    """Apparent power at the end where it is larger."""


@dataclass(frozen=True, slots=True)
class Event:
    """Something that happened in a step."""

    kind: str
    device: str | None = None
    """The device or line concerned; for an island, its first bus."""
    detail: str | None = None


@dataclass(frozen=True, slots=True)
class Transient:
    """The frequency of one island after a disturbance."""

    step: int
    island: str
    """The island's first bus."""
    nadir_hz: float
    """The frequency furthest from where it began; a peak, after a loss of load."""
    nadir_after_s: float
    rocof_hz_per_s: float
    """The steepest rate of change, with its sign."""
    settling_s: float | None
    """When frequency last left the band around its final value; none if it never settled."""
    final_hz: float
    times_s: Floats
    """Counted from the disturbance."""
    frequencies_hz: Floats


@dataclass(slots=True)
class Snapshot:
    """The true state of the plant in one step."""

    step: int
    time_s: float
    frequency_hz: float
    """Of the island that serves most load; 0 if all is dark."""
    losses_kw: float
    devices: dict[str, DeviceReading]
    buses: dict[str, BusReading]
    lines: dict[str, LineReading]
    events: list[Event]
    transients: list[Transient]

    def voltage_band_pu(self) -> tuple[float, float]:
        """The lowest and the highest of the live buses; 0 if all is dark."""
        live_pu = [bus.voltage_pu for bus in self.buses.values() if bus.voltage_pu] or [0.0]
        return min(live_pu), max(live_pu)
