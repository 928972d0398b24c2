"""One co-simulation from its schedule to its summary. What is stored is up to the caller."""

import time
from collections.abc import Callable, Sequence
from pathlib import Path

from mgcc.cosim.bench import check_hardware_options, open_bench
from mgcc.cosim.connection import check_link_options, open_gateway
from mgcc.cosim.desk import Desk
from mgcc.cosim.gateway import Gateway
from mgcc.cosim.options import RunOptions
from mgcc.cosim.planner import Planner
from mgcc.cosim.stage import Observer, Stage
from mgcc.cosim.world import Extension, run_in_order, run_world
from mgcc.forecast.outages import random_outages
from mgcc.forecast.realisation import RealisedDay
from mgcc.results.summary import Status, Summary
from mgcc.results.tally import Tally
from mgcc.scenario.model import Scenario


class Simulation:
    """Bad options are refused when it is made. `summary` holds whatever `run` got done."""

    def __init__(
        self,
        scenario: Scenario,
        options: RunOptions,
        steps: range,
        planner: Planner,
        desk: Desk | None = None,
    ) -> None:
        check_link_options(options)
        self._endpoints = check_hardware_options(scenario, options)
        self.scenario, self.options, self.steps, self.planner = scenario, options, steps, planner
        self.is_extended, self.desk = False, desk
        self._day = RealisedDay(scenario, options.realisation)
        self._tally = Tally(scenario, steps.start)
        self._gateway: Gateway | None = None
        self._simulation_s = 0.0
        self._started_s: float | None = None

    def run(
        self,
        observers: Sequence[Observer] = (),
        *,
        folder: Path | None = None,
        notify: Callable[[str], None] = lambda _message: None,
        extend: Extension | None = None,
        on_end: Callable[[], None] = lambda: None,
    ) -> None:
        """`folder` takes the command log. `on_end` is the last thing that counts as simulation."""
        scenario, options = self.scenario, self.options
        self.is_extended = extend is not None
        outages = random_outages(scenario) if options.realisation == "sampled" else []
        with (
            open_gateway(scenario, options, self.steps, folder, notify) as self._gateway,
            open_bench(
                scenario, options, self._endpoints, self._gateway.posting, folder, notify
            ) as bench,
        ):
            if self.desk:
                self.desk.open(folder, self._gateway.link_state)
            try:
                self.planner.begin()
                self._tally.accounts.open(self.planner.first_state)
                stage = Stage(
                    scenario=scenario,
                    steps=self.steps,
                    day=self._day,
                    events=[*outages, *scenario.events],
                    planner=self.planner,
                    gateway=self._gateway,
                    bench=bench,
                    tally=self._tally,
                    observers=observers,
                    on_first_step=self._start_timer,
                    desk=self.desk,
                )
                if options.in_order:
                    run_in_order(stage)
                else:
                    run_world(stage, extend)
            finally:
                on_end()
                if self._started_s is not None:
                    self._simulation_s = time.perf_counter() - self._started_s
                self.planner.close()

    def scenario_as_run(self) -> Scenario:
        """With what was done on the live page as events, so that it can be repeated."""
        if not (self.desk and self.desk.events):
            return self.scenario
        return self.scenario.model_copy(
            update={"events": (*self.scenario.events, *self.desk.events)}
        )

    def summary(self, status: Status = "finished", error: str | None = None) -> Summary:
        timing = {"schedule_s": self.planner.waited_s, "simulation_s": self._simulation_s}
        if self._gateway:
            timing |= self._gateway.timing()
        return self._tally.summary(status, timing, error)

    def _start_timer(self) -> None:
        self._started_s = time.perf_counter()
