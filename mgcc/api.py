"""The command line's jobs as functions. `mgcc` exports them."""

from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

from mgcc.control.base import Controller
from mgcc.cosim.desk import Desk
from mgcc.cosim.options import RunOptions
from mgcc.cosim.planner import Planner, cut_from
from mgcc.cosim.progress import Progress
from mgcc.cosim.request import make_planner, realisation_named, steps_between, with_seed, with_trips
from mgcc.cosim.simulation import Simulation
from mgcc.cosim.stored_run import run_into
from mgcc.cosim.world import Extension
from mgcc.dashboard.server import serve_dashboard
from mgcc.errors import InputError
from mgcc.grid.flow import Flow, solve_flow
from mgcc.results.folder import Results, RunRecord, check_folder, open_results, read_document
from mgcc.scenario.loading import load_scenario
from mgcc.scenario.model import Scenario
from mgcc.scheduling.planning import plan_horizon
from mgcc.scheduling.schedule import Schedule

ScenarioLike = Scenario | str | Path


def as_scenario(scenario: ScenarioLike) -> Scenario:
    return scenario if isinstance(scenario, Scenario) else load_scenario(scenario)


def flow(scenario: ScenarioLike) -> Flow:
    """One operating point: every unit at the file's set-points, on the first forecast values."""
    return solve_flow(as_scenario(scenario))


def schedule(scenario: ScenarioLike, *, cache: bool = True) -> Schedule:
    """The day-ahead schedule of the whole horizon, each day planned from the one before."""
    return plan_horizon(as_scenario(scenario), cache=cache, progress=None)


def run(
    scenario: ScenarioLike,
    out: str | Path | None = None,
    *,
    controller: str | type[Controller] = "mgcc",
    realisation: str | int = "sampled",
    seed: int | None = None,
    trips: Sequence[str] = (),
    from_time: str | None = None,
    until: str | None = None,
    schedule: Schedule | str | Path | None = None,
    speed: float | None = None,
    broker: str | None = None,
    site: str | None = None,
    ca_file: str | Path | None = None,
    sunspec: Sequence[str] = (),
    external_devices: Sequence[str] = (),
    timeout_s: float = 60,
    cache: bool = True,
    overwrite: bool = False,
    dashboard: bool = False,
    dashboard_port: int | None = None,
    extend: Extension | None = None,
    _progress: Progress | None = None,
) -> Results:
    """Schedule, co-simulate, and store the results in `out`, by default a new folder in `runs`.

    The arguments are the options of `mgcc run`. `extend` is called with the mosaik world and its
    entities, so that simulators of your own can join it.
    """
    progress = _progress or Progress()
    scenario = as_scenario(scenario)
    steps = steps_between(scenario.time, from_time, until)
    scenario = with_seed(scenario, seed)
    scenario = with_trips(scenario, [trips] if isinstance(trips, str) else trips, steps)
    is_live = dashboard or dashboard_port is not None
    if is_live and speed is None:
        speed = max(1.0, scenario.time.step_s)  # a step a second, which an eye can follow
    options = RunOptions(
        controller=controller,
        realisation=realisation_named(realisation),
        speed=speed,
        broker=broker,
        site=site,
        ca_file=Path(ca_file) if ca_file else None,
        timeout_s=timeout_s,
        sunspec=tuple(sunspec),
        external_devices=tuple(external_devices),
    )
    planner = make_planner(scenario, options, steps, schedule, cache, progress.scheduling)
    desk = Desk(scenario, speed) if is_live and speed else None
    simulation = Simulation(scenario, options, steps, planner, desk)
    if out is not None:
        check_folder(Path(out), overwrite)  # before a live page is announced
    with ExitStack() as stack:
        if desk:
            address = stack.enter_context(serve_dashboard(desk, dashboard_port or 0))
            progress.notify(f"The live page is at {address}")
        return run_into(out, overwrite, simulation, progress, extend)


def replay(
    folder: str | Path,
    out: str | Path | None = None,
    *,
    overwrite: bool = False,
    _progress: Progress | None = None,
) -> Results:
    """Repeat a stored run from its schedule and its recorded commands, with no controller."""
    earlier = open_results(folder)
    if out is not None and Path(out).resolve() == earlier.folder.resolve():
        raise InputError(f"A replay can't replace the run that it reads, {folder}.")
    if not earlier.summary.steps:
        raise InputError(f"The run in {folder} has no step to replay.")
    record = read_document(earlier.folder / "run.json", RunRecord)
    if record.extended:
        raise InputError(f"The run in {folder} had simulators of your own, which a replay lacks.")
    scenario, whole = earlier.scenario(), earlier.schedule()
    steps = range(record.first_step, record.first_step + earlier.summary.steps)
    options = RunOptions(
        controller=record.controller, realisation=record.realisation, replay=earlier.folder
    )
    cuts = [*record.schedule_cuts, whole.periods.stop]
    simulation = Simulation(
        scenario, options, steps, Planner(scenario, steps, cut_from(scenario, whole, cuts))
    )
    return run_into(out, overwrite, simulation, _progress or Progress())
