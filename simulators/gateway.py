"""The gateway simulator: telemetry out to the controller, and its commands back in."""

from typing import ClassVar

from .adapter import Adapter, Inputs, only


class GatewaySimulator(Adapter):
    ATTRIBUTES: ClassVar = {"Gateway": ["schedule", "snapshot", "commands", "record"]}

    def setup_done(self) -> None:
        (self._entity,) = self.names["Gateway"]
        self._schedule = self.stage.planner.schedule

    def advance(self, step: int, inputs: Inputs) -> None:
        gateway, given = self.stage.gateway, inputs[self._entity]
        if (schedule := only(given["schedule"])) is not self._schedule:
            self._schedule = schedule
            gateway.set_schedule(schedule)
        snapshot = only(given["snapshot"])
        self.stage.bench.show(snapshot)
        if step == self.stage.steps.start:
            gateway.set_schedule(schedule)
            gateway.begin()
            self.stage.on_first_step()
        answer = self.stage.exchange(snapshot)
        self.outputs[self._entity] = {
            "commands": answer.commands,
            "record": (snapshot, answer.events, schedule),
        }
