"""A wind turbine or a PV inverter. It follows the grid, and gives nothing on a dead bus."""

from mgcc.grid.terminals import RenewableTerminal
from mgcc.hardware.device import Inputs
from mgcc.scenario.devices import Renewable

from .sequence import Sequenced


class RenewableDevice(Sequenced):
    def __init__(self, name: str, spec: Renewable, step_s: float) -> None:
        super().__init__(name, spec, step_s, black_start=False)
        self._rated_kw = spec.rated_kw
        self._cap_kw: float | None = None

    def step(self, inputs: Inputs) -> RenewableTerminal:
        # One that needs no time to reconnect is there as soon as its bus is.
        self._advance(inputs if self._timing.start_time_s else inputs._replace(measured=None))
        conditions, set_points = inputs.conditions, self._set_points
        offered_kw = max(0.0, inputs.ambient_kw * conditions.scale)
        available_kw = min(offered_kw, self._rated_kw * conditions.rating_share)
        wanted_kw = min(set_points["p_max_kw"], set_points.get("limit_kw", self._rated_kw))
        self._cap_kw = self._ramped_kw(self._cap_kw, wanted_kw) if self.phase == "run" else 0.0
        state = self.state
        return RenewableTerminal(
            state, 0.0 if state == "tripped" else available_kw, self._cap_kw, self._take_events()
        )
