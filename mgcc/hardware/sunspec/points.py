"""What a device's SunSpec points hold, in their own units: its nameplate and its measurements."""

import math

from mgcc.grid.terminals import LoadTerminal, Measurement, RenewableTerminal, Terminal
from mgcc.hardware.device import Phase
from mgcc.hardware.setup import Spec
from mgcc.hardware.sunspec.registers import CONTROLS
from mgcc.messaging.device_messages import DeviceSetup
from mgcc.scenario.devices import Battery, Load, Renewable, Unit
from mgcc.version import VERSION

Values = dict[str, float | str]

_OFF, _STARTING, _RUNNING, _THROTTLED, _SHUTTING_DOWN, _FAULT, _STANDBY = 0, 2, 3, 4, 5, 6, 7
_INVERTER_STATES: dict[Phase, int] = {
    "off": _OFF,
    "start": _STARTING,
    "warm-up": _STARTING,
    "synchronise": _STARTING,
    "run": _RUNNING,
    "cool-down": _SHUTTING_DOWN,
    "fault": _FAULT,
    "reset": _FAULT,
}
_THREE_PHASE, _WATTS, _VARS = 2, 1, 4
_MAKERS_ALARM = 1 << 16


def _scale(largest: float, limit: int = 32_767) -> int:
    """The finest power of ten at which a value fits."""
    return max(-3, math.ceil(math.log10(max(largest, 1e-9) / limit)))


def nameplate(setup: DeviceSetup, spec: Spec) -> Values:
    """Scale factors, ratings, and the controls as they are before any write."""
    watts, volts = 1000 * setup.rated_kw, 1000 * setup.voltage_kv
    if isinstance(spec, Unit):
        injected, absorbed = 1000 * max(0, spec.q_max_kvar), 1000 * max(0, -spec.q_min_kvar)
    else:
        injected = absorbed = watts * abs(spec.kvar_per_kw)
    volt_amperes = math.hypot(watts, max(injected, absorbed))
    amperes = volt_amperes / math.sqrt(3) / volts
    set_scale = max(0, _scale(volt_amperes, 2**30))
    # With room for what a rotor gives, and for a load beyond its forecast.
    scales = {"W_SF": _scale(2 * watts), "VA_SF": _scale(2 * volt_amperes), "PF_SF": -3}
    scales |= {"Var_SF": _scale(2 * max(injected, absorbed, watts)), "A_SF": _scale(3 * amperes)}
    scales |= {"V_SF": _scale(1.5 * volts, 65_534)}
    values: Values = {f"{model}.{key}": sf for model in (701, 702) for key, sf in scales.items()}
    values |= {"1.Mn": "mgcc", "1.Md": setup.kind, "1.Vr": VERSION, "1.SN": setup.name, "1.DA": 1}
    values |= {"701.ACType": _THREE_PHASE, "701.Hz_SF": -5, "701.TotWh_SF": 0}
    values |= {"701.DERMode": 2 if isinstance(spec, Unit) else 1}
    values |= {"702.WMaxRtg": watts, "702.WMax": watts, "702.VAMaxRtg": volt_amperes}
    values |= {"702.VarMaxInjRtg": injected, "702.VarMaxAbsRtg": absorbed, "702.VNomRtg": volts}
    values |= {"702.AMaxRtg": amperes, "702.CtrlModes": 0b11}
    values |= {"704.WMaxLimPct_SF": -2, "704.WSetPct_SF": -2, "704.WSet_SF": set_scale}
    values |= _control("WMaxLimPct", {"": 100}) | _control("WSet", {"": 0, "Pct": 0})
    values |= {"704.WSetMod": _WATTS, "715.LocRemCtl": 0, "715.ControllerHb": 0}
    values |= {"715.AlarmReset": 0, "715.OpCtl": 1} | _droop(setup, spec)
    if isinstance(spec, Unit):
        values |= _control("VarSet", {"": 0}) | {"704.VarSetMod": _VARS, "702.CtrlModes": 0b100111}
        values |= {"704.VarSet_SF": set_scale}
        values |= {"702.IntIslandCatRtg": 0b110 if spec.black_start else 0b010}
    if isinstance(spec, Battery):
        watt_hours = 1000 * spec.capacity_kwh
        values |= {"702.WChaRteMaxRtg": watts, "702.WDisChaRteMaxRtg": watts, "713.Sta": 0}
        values |= {"713.WHRtg": watt_hours, "713.WH_SF": _scale(watt_hours, 65_534)}
        values |= {"713.Pct_SF": -2, "713.SoH": 100}
    return values


def _control(name: str, settings: dict[str, float]) -> Values:
    values: Values = {f"704.{name}{end}": 0 for end in ("Ena", "EnaRvrt", "RvrtTms", "RvrtRem")}
    for form, value in settings.items():
        values |= {f"704.{name}{form}": value, f"704.{name}{form}Rvrt": value}
    return values


def _droop(setup: DeviceSetup, spec: Spec) -> Values:
    """A renewable's curtailment and a load's armed reserve are shown, but can't be changed."""
    half_hz = setup.max_frequency_deviation_hz / 2
    curve = {"DbOf": half_hz, "KOf": half_hz / setup.frequency_hz}
    if isinstance(spec, Load):
        curve = {"DbUf": half_hz}
    elif not isinstance(spec, Renewable):
        slope = spec.droop_hz_per_kw * spec.p_max_kw / setup.frequency_hz
        curve = {"DbOf": 0, "DbUf": 0, "KOf": slope, "KUf": slope}
    values: Values = {"711.Ena": 1, "711.AdptCtlReq": 0, "711.AdptCtlRslt": 1, "711.NCtl": CONTROLS}
    values |= {"711.RvrtTms": 0, "711.RvrtRem": 0, "711.RvrtCtl": 1}
    values |= {"711.Db_SF": -3, "711.K_SF": -4, "711.RspTms_SF": -2}
    for number in range(1, CONTROLS + 1):
        values |= {f"711.Ctl{number}.{key}": value for key, value in curve.items()}
        values[f"711.Ctl{number}.ReadOnly"] = number == 1 or not isinstance(spec, Unit)
    return values


def injected_kva(terminal: Terminal, measured: Measurement) -> complex:
    """SunSpec counts what a device draws as negative, a load's power too."""
    power = complex(measured.p_kw, measured.q_kvar)
    return -power if isinstance(terminal, LoadTerminal) else power


def measurements(
    setup: DeviceSetup, spec: Spec, terminal: Terminal, phase: Phase, measured: Measurement
) -> Values:
    power, volts = 1000 * injected_kva(terminal, measured), 1000 * setup.voltage_kv
    volts *= measured.voltage_pu
    is_on = terminal.state == "on" and volts > 0
    inverter_state = _INVERTER_STATES[phase]
    if terminal.state == "dark" or (phase == "run" and not is_on):
        inverter_state = _STANDBY
    elif isinstance(terminal, RenewableTerminal) and is_on:
        inverter_state = _THROTTLED if measured.p_kw < terminal.available_kw - 1e-6 else _RUNNING
    values: Values = {"701.St": is_on, "701.ConnSt": is_on, "701.InvSt": inverter_state}
    values |= {"701.Alrm": _MAKERS_ALARM * (terminal.state == "tripped"), "701.MnAlrmInfo": phase}
    values |= {"701.W": power.real, "701.Var": power.imag, "701.VA": abs(power)}
    values |= {"701.PF": power.real / abs(power) if power else 1, "701.Hz": measured.frequency_hz}
    values |= {"701.LLV": volts, "701.LNV": volts / math.sqrt(3)}
    values |= {"701.A": abs(power) / math.sqrt(3) / volts if volts else 0}
    energy_kwh = getattr(terminal, "energy_kwh", None)
    if isinstance(spec, Battery) and energy_kwh is not None:
        values["713.WHAvail"] = 1000 * energy_kwh
        values["713.SoC"] = 100 * energy_kwh / spec.capacity_kwh
    return values
