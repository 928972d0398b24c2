"""One device's SunSpec registers: what a read shows, and what a write does.

The Modbus server's thread reads and writes; the simulation's thread takes overrides and shows
measurements. Timers run in simulated time.
"""

import math
import threading
from collections.abc import Sequence
from enum import IntEnum

from mgcc.grid.terminals import Measurement, Terminal
from mgcc.hardware.device import Overrides, Phase
from mgcc.hardware.setup import spec_of
from mgcc.hardware.sunspec import points
from mgcc.hardware.sunspec.registers import Point, Raw, RegisterMap
from mgcc.messaging.device_messages import DeviceSetup
from mgcc.scenario.devices import Battery, Generator, Load, Unit

# Each control of model 704, and the settings that its timer reverts.
_TIMED = {
    "704.WMaxLimPct": ("704.WMaxLimPct", "704.WMaxLimPctEna"),
    "704.WSet": ("704.WSet", "704.WSetPct", "704.WSetEna"),
    "704.VarSet": ("704.VarSet", "704.VarSetEna"),
}
_DROOP_TIMER = "711."  # like the keys above, what stands before `RvrtTms` and `RvrtRem`
_CURVE = ("DbOf", "DbUf", "KOf", "KUf")
_START, _EXIT_STANDBY = 1, 3
_COMPLETED, _FAILED = 1, 2
_ROUNDING_S = 1e-6


class Refusal(IntEnum):
    """Modbus exception codes."""

    ILLEGAL_FUNCTION = 1
    ILLEGAL_ADDRESS = 2
    ILLEGAL_VALUE = 3
    NO_SUCH_UNIT = 11


class SunSpecDevice:
    def __init__(self, setup: DeviceSetup) -> None:
        self._setup, self._spec = setup, spec_of(setup)
        storage = [713] if isinstance(self._spec, Battery) else []
        self._map = RegisterMap([1, 701, 702, 704, 711, *storage, 715])
        self._nameplate = points.nameplate(setup, self._spec)
        self._values = self._nameplate | {"701.TotWhInj": 0, "701.TotWhAbs": 0, "715.DERHb": 0}
        self._ranges = self._writable_ranges()
        self._lock = threading.Lock()
        self._shown: tuple[Terminal, Phase, Measurement] | None = None
        self._reverts_s: dict[str, float | None] = {}
        """When each running timer ends; None until the next step starts it."""
        self._direct: dict[str, float] = {}
        """The overrides that are set by the act of writing: `on`, `resets` and the droop."""
        self._has_beaten, self._beat_s = False, math.inf

    @property
    def is_live(self) -> bool:
        return self._shown is not None

    def show(self, terminal: Terminal, phase: Phase, measured: Measurement) -> None:
        watt_hours = points.injected_kva(terminal, measured).real * self._setup.step_s / 3.6
        total = "701.TotWhInj" if watt_hours > 0 else "701.TotWhAbs"
        with self._lock:
            self._shown = terminal, phase, measured
            self._values[total] = self._number(total) + abs(watt_hours)

    def overrides(self, time_s: float) -> Overrides:
        """Let the timers run up to this step, and return what is in force in it."""
        with self._lock:
            self._values["715.DERHb"] = int(time_s) % (2**32 - 1)
            self._run_timers(time_s)
            has_beaten, self._has_beaten = self._has_beaten, False
            if has_beaten:
                self._beat_s = time_s
            elif time_s - self._beat_s > (self._spec.watchdog_s or math.inf) + _ROUNDING_S:
                self._beat_s = math.inf  # a lost controller's set-points must not come back
                self._values |= {f"{key}Ena": 0 for key in _TIMED if key in self._values}
            return Overrides(self._direct | self._set_points(), has_beaten)

    def read(self, address: int, count: int) -> list[int] | Refusal:
        with self._lock:
            touched = self._map.covering(address, count) or []
            values = self._values
            if self._shown and any(point.key.startswith(("701", "713")) for point in touched):
                values = values | points.measurements(self._setup, self._spec, *self._shown)
            raw = {p.key: self._raw(p, values[p.key]) for p in touched if p.key in values}
            return self._map.read(address, count, raw) or Refusal.ILLEGAL_ADDRESS

    def write(self, address: int, registers: Sequence[int]) -> Refusal | None:
        """All of it or none. A block may pass over other writable points that it leaves alone."""
        touched = self._map.covering(address, len(registers))
        if not touched or sum(point.size for point in touched) != len(registers):
            return Refusal.ILLEGAL_ADDRESS
        with self._lock:
            written = {}
            for point in touched:
                given = list(registers[point.address - address :][: point.size])
                held = self._values.get(point.key)
                is_same = given == point.encode(None if held is None else self._raw(point, held))
                if point.key not in self._ranges:
                    if len(touched) == 1 or not point.is_writable or not is_same:
                        return Refusal.ILLEGAL_ADDRESS
                    continue
                scale, (low, high) = self._scale(point), self._ranges[point.key]
                value = point.decode(given) * scale
                if not (is_same or low - scale / 2 <= value <= high + scale / 2):
                    return Refusal.ILLEGAL_VALUE
                # A block that merely passes over `OpCtl` must not take starts and stops from MQTT.
                if not is_same or len(touched) == 1 or point.key != "715.OpCtl":
                    written[point.key] = value
            for key, value in written.items():
                self._take(key, value)
        return None

    def _number(self, key: str) -> float:
        return float(self._values[key])

    def _scale(self, point: Point) -> float:
        """What one count of a point is worth."""
        return float(10 ** float(self._nameplate[point.scale_key])) if point.scale_key else 1

    def _raw(self, point: Point, value: float | str) -> Raw:
        return value if isinstance(value, str) else round(value / self._scale(point))

    def _writable_ranges(self) -> dict[str, tuple[float, float]]:
        spec, watts = self._spec, 1000 * self._setup.rated_kw
        low, high = (-watts, 0.0) if isinstance(spec, Load) else (0.0, watts)
        ranges = {"702.WMax": (0.0, watts), "704.WSetMod": (0, 1), "711.Ena": (1, 1)}
        ranges |= {"715.ControllerHb": (0, 2**32), "715.AlarmReset": (0, 1), "715.OpCtl": (0, 3)}
        settings = {"704.WMaxLimPct": (0.0, 100.0)}
        if isinstance(spec, Generator | Battery):
            low = 1000 * spec.p_min_kw
            settings["704.VarSet"] = (1000 * spec.q_min_kvar, 1000 * spec.q_max_kvar)
            ranges |= {"704.VarSetMod": (4, 4), "711.AdptCtlReq": (0, 2), "711.RvrtCtl": (1, 1)}
            ranges |= {"711.RvrtTms": (0, 2**32), "711.Ctl2.DbOf": (0, 0), "711.Ctl2.DbUf": (0, 0)}
            ranges |= dict.fromkeys(("711.Ctl2.KOf", "711.Ctl2.KUf"), (0.0005, 1))
        settings |= {
            "704.WSet": (low, high),
            "704.WSetPct": (100 * low / watts, 100 * high / watts),
        }
        for key, allowed in settings.items():
            ranges |= {key: allowed, f"{key}Rvrt": allowed}
            if key in _TIMED:
                ranges |= {
                    f"{key}Ena": (0, 1),
                    f"{key}EnaRvrt": (0, 1),
                    f"{key}RvrtTms": (0, 2**32),
                }
        return ranges

    def _take(self, key: str, value: float) -> None:
        before, self._values[key] = self._values[key], value
        if key == "715.ControllerHb":
            self._has_beaten |= value != before
        elif key == "715.AlarmReset" and value:
            self._values[key], self._direct["resets"] = 0, self._direct.get("resets", 0.0) + 1
        elif key == "715.OpCtl" and value == _EXIT_STANDBY:
            self._direct.pop("on", None)
        elif key == "715.OpCtl":
            self._direct["on"] = value == _START
        elif key == "711.AdptCtlReq" and value:
            self._adopt_droop(int(value))
        elif key == "711.RvrtTms":
            self._start_timer(_DROOP_TIMER, "droop_hz_per_kw" in self._direct)
        for control, settings in _TIMED.items():
            if key in (*settings, f"{control}RvrtTms"):
                self._start_timer(control, bool(self._values[f"{control}Ena"]))

    def _adopt_droop(self, number: int) -> None:
        """The model has one slope for both directions."""
        curve = {key: self._number(f"711.Ctl{number}.{key}") for key in _CURVE}
        is_one_slope = math.isclose(curve["KOf"], curve["KUf"], abs_tol=5e-5)
        self._values["711.AdptCtlRslt"] = _COMPLETED if is_one_slope else _FAILED
        if is_one_slope:
            self._values |= {f"711.Ctl1.{key}": value for key, value in curve.items()}
            slope_hz = curve["KOf"] * self._setup.frequency_hz
            self._direct["droop_hz_per_kw"] = slope_hz / self._setup.rated_kw
            self._start_timer(_DROOP_TIMER, True)

    def _start_timer(self, control: str, is_enabled: bool) -> None:
        length_s = self._number(f"{control}RvrtTms") * is_enabled
        self._values[f"{control}RvrtRem"] = length_s
        self._reverts_s.pop(control, None)
        if length_s:
            self._reverts_s[control] = None

    def _run_timers(self, time_s: float) -> None:
        for control, ends_s in list(self._reverts_s.items()):
            if ends_s is None:
                ends_s = self._reverts_s[control] = time_s + self._number(f"{control}RvrtTms")
            self._values[f"{control}RvrtRem"] = max(0, math.ceil(ends_s - time_s - _ROUNDING_S))
            if time_s < ends_s - _ROUNDING_S:
                continue
            del self._reverts_s[control]
            if control in _TIMED:
                self._values |= {key: self._values[f"{key}Rvrt"] for key in _TIMED[control]}
            else:
                self._direct.pop("droop_hz_per_kw", None)
                self._values |= {k: v for k, v in self._nameplate.items() if "Ctl1" in k}

    def _set_points(self) -> dict[str, float]:
        rated_kw = self._setup.rated_kw
        set_points: dict[str, float] = {}
        most_kw = self._number("702.WMax") / 1000
        limits_kw = [most_kw] if most_kw < rated_kw * (1 - 1e-4) else []
        if self._values["704.WMaxLimPctEna"]:
            limits_kw.append(most_kw * self._number("704.WMaxLimPct") / 100)
        if self._values["704.WSetEna"]:
            set_kw = most_kw * self._number("704.WSetPct") / 100
            if self._values["704.WSetMod"]:
                set_kw = self._number("704.WSet") / 1000
            if isinstance(self._spec, Load):
                set_points |= {"shed_kw": 0.0}
                limits_kw.append(-set_kw)
            else:
                set_points["p_set_kw" if isinstance(self._spec, Unit) else "p_max_kw"] = set_kw
        if self._values.get("704.VarSetEna"):
            set_points["q_set_kvar"] = self._number("704.VarSet") / 1000
        return set_points | ({"limit_kw": min(limits_kw)} if limits_kw else {})
