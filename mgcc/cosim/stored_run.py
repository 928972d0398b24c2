"""Runs a simulation into a folder, and leaves readable results however it ends."""

from importlib import metadata
from pathlib import Path
from platform import python_version

from mgcc.cosim.interrupts import interruptible, uninterrupted
from mgcc.cosim.options import name_of
from mgcc.cosim.progress import Progress
from mgcc.cosim.simulation import Simulation
from mgcc.cosim.stage import Observer
from mgcc.cosim.world import Extension
from mgcc.errors import MgccError
from mgcc.readings import Snapshot
from mgcc.report.page import add_page
from mgcc.report.run_page import run_page
from mgcc.results.folder import (
    Results,
    RunRecord,
    check_folder,
    make_folder,
    new_folder,
    replacing_run,
    write_atomically,
    write_document,
)
from mgcc.results.summary import Status
from mgcc.results.tables import TableWriter
from mgcc.results.totals import Totals
from mgcc.scenario.loading import dump_scenario
from mgcc.scenario.model import Scenario
from mgcc.version import VERSION

_PACKAGES = ("mosaik", "pandapower", "pyomo", "highspy", "numpy", "scipy")


class Interrupted(KeyboardInterrupt):
    """A run was stopped, and its results so far are stored."""

    def __init__(self, results: Results) -> None:
        super().__init__()
        self.results = results


def run_into(
    out: str | Path | None,
    overwrite: bool,
    simulation: Simulation,
    progress: Progress,
    extend: Extension | None = None,
) -> Results:
    folder = new_folder(simulation.scenario.name) if out is None else Path(out)
    check_folder(folder, overwrite)
    steps = simulation.steps

    def count(snapshot: Snapshot, _totals: Totals) -> None:
        progress.simulating(snapshot.step - steps.start + 1, len(steps))

    with interruptible(), replacing_run(folder, lambda: simulation.summary().steps > 0):
        try:
            with uninterrupted:
                tables = _open(folder, simulation)
        except OSError as error:
            raise MgccError(f"{folder} can't be written to: {error.strerror}.") from error
        watching: list[Observer] = [tables.add, count]
        if simulation.options.speed:  # there is time to spare, and someone may be watching
            watching.append(lambda *_: tables.flush())
        try:
            simulation.run(
                watching, folder=folder, notify=progress.notify, extend=extend, on_end=tables.close
            )
        except KeyboardInterrupt:
            raise Interrupted(_close(folder, simulation, tables, "interrupted")) from None
        except Exception as error:
            reason = str(error) or type(error).__name__
            if _close(folder, simulation, tables, "failed", reason).summary.steps:
                progress.notify(f"The results so far, and their report, are in {folder}")
            raise
        return _close(folder, simulation, tables, "finished")


def _open(folder: Path, simulation: Simulation) -> TableWriter:
    make_folder(folder)
    write_document(folder / "run.json", _record(simulation))
    _write_scenario(folder, simulation.scenario)
    return TableWriter(simulation.scenario, folder)


def _write_scenario(folder: Path, scenario: Scenario) -> None:
    versions = {"mgcc": VERSION, "python": python_version()}
    versions |= {package: metadata.version(package) for package in _PACKAGES}
    write_atomically(folder / "scenario.yaml", dump_scenario(scenario, versions))


def _close(
    folder: Path,
    simulation: Simulation,
    tables: TableWriter,
    status: Status,
    error: str | None = None,
) -> Results:
    with uninterrupted:
        tables.close()
        if simulation.desk:
            simulation.desk.close(status)
        if schedule := simulation.planner.whole():
            write_document(folder / "schedule.json", schedule)
        write_document(folder / "run.json", _record(simulation))
        if (scenario := simulation.scenario_as_run()) is not simulation.scenario:
            _write_scenario(folder, scenario)
        summary = simulation.summary(status, error)
        write_document(folder / "summary.json", summary)
    results = Results(folder, summary, scenario)
    add_page(folder, lambda: run_page(results))
    return results


def _record(simulation: Simulation) -> RunRecord:
    options = simulation.options
    return RunRecord(
        controller=name_of(options.controller),
        realisation=options.realisation,
        speed=options.speed,
        first_step=simulation.steps.start,
        extended=simulation.is_extended,
        stop_step=simulation.steps.stop,
        schedule_cuts=[piece.first_period for piece in simulation.planner.pieces],
    )
