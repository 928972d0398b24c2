"""The device simulator: every generator, battery, renewable and load, and the switchyard."""

from typing import ClassVar

from mgcc.hardware.device import Conditions, Device
from mgcc.hardware.device import Inputs as DeviceInputs

from .adapter import Adapter, Inputs, only
from .devices.factory import make_device
from .set_points import SetPoints
from .timeline import Timeline

_UNDISTURBED = Conditions()


class DeviceSimulator(Adapter):
    ATTRIBUTES: ClassVar = {
        "Device": ["stretch", "ambient_kw", "measurement", "terminal"],
        "Switchyard": ["set_points", "commands", "switching"],
    }

    def setup_done(self) -> None:
        scenario = self.stage.scenario
        (self._switchyard,) = self.names["Switchyard"]
        self._devices = [
            (entity, name, self._device(name)) for entity, name in self.names["Device"].items()
        ]
        self._branches = frozenset(scenario.grid.branches)
        self._timeline = Timeline(scenario.time, self.stage.events)
        self._set_points = SetPoints()

    def advance(self, step: int, inputs: Inputs) -> None:
        panel, bench = inputs[self._switchyard], self.stage.bench
        commands = only(panel["commands"])
        self._set_points.update(only(panel["set_points"]), commands)
        if self.stage.desk and (events := self.stage.desk.take_events(step)):
            self._timeline.add(events)
        situation = self._timeline.at(step)
        time_s = self.stage.scenario.time.time_s(step)
        for entity, name, device in self._devices:
            given, ambient_kw = inputs[entity], 0.0
            if "stretch" in given:
                first_step, power_kw = only(given["stretch"])
                ambient_kw = power_kw[step - first_step]
            if "ambient_kw" in given:
                ambient_kw += sum(given["ambient_kw"].values())
            told = DeviceInputs(
                time_s,
                self._set_points.values[name],
                situation.conditions.get(name, _UNDISTURBED),
                ambient_kw,
                only(given["measurement"]) or None if "measurement" in given else None,
                name in commands,
            )
            if name in bench.names:
                terminal = bench.step(step, name, device, told)
            else:
                terminal = device.step(told)
            self.outputs[entity] = {"terminal": terminal}
        out = [name for name, conditions in situation.conditions.items() if conditions.out]
        if self.stage.desk:
            self.stage.desk.outages = out
        switching = self._branches.intersection(out), situation.events
        self.outputs[self._switchyard] = {"switching": switching}

    def _device(self, name: str) -> Device:
        scenario = self.stage.scenario
        state = self.stage.planner.first_state.get(name)
        energy_kwh = state.energy_kwh if state else None
        return make_device(name, scenario.devices[name], scenario.time.step_s, energy_kwh)
