"""A test bench for islanded microgrids and their controllers.

The names below are the whole public surface. Each is imported when it is first used, so that a
controller's process does not load the plant, nor `mgcc --help` a solver.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from mgcc.errors import InputError, LinkError, MgccError, SolverError
from mgcc.version import VERSION

if TYPE_CHECKING:
    from mgcc.api import flow, replay, run, schedule
    from mgcc.control.base import Controller
    from mgcc.cosim.world import Entities
    from mgcc.experiments.campaign import campaign
    from mgcc.experiments.study import study
    from mgcc.experiments.suite import run_suite
    from mgcc.grid.flow import Flow
    from mgcc.messaging.messages import Description, DeviceCommands, Telemetry
    from mgcc.report.folders import compare, write_report
    from mgcc.results.folder import Results, open_results
    from mgcc.results.summary import Summary
    from mgcc.scenario.loading import load_scenario
    from mgcc.scenario.model import Scenario
    from mgcc.scheduling.schedule import Schedule

__version__ = VERSION
__all__ = [
    "Controller",
    "Description",
    "DeviceCommands",
    "Entities",
    "Flow",
    "InputError",
    "LinkError",
    "MgccError",
    "Results",
    "Scenario",
    "Schedule",
    "SolverError",
    "Summary",
    "Telemetry",
    "campaign",
    "compare",
    "flow",
    "load_scenario",
    "open_results",
    "replay",
    "run",
    "run_suite",
    "schedule",
    "study",
    "write_report",
]

_HOMES = {
    "mgcc.api": ("flow", "replay", "run", "schedule"),
    "mgcc.control.base": ("Controller",),
    "mgcc.cosim.world": ("Entities",),
    "mgcc.experiments.campaign": ("campaign",),
    "mgcc.experiments.study": ("study",),
    "mgcc.experiments.suite": ("run_suite",),
    "mgcc.grid.flow": ("Flow",),
    "mgcc.messaging.messages": ("Description", "DeviceCommands", "Telemetry"),
    "mgcc.report.folders": ("compare", "write_report"),
    "mgcc.results.folder": ("Results", "open_results"),
    "mgcc.results.summary": ("Summary",),
    "mgcc.scenario.loading": ("load_scenario",),
    "mgcc.scenario.model": ("Scenario",),
    "mgcc.scheduling.schedule": ("Schedule",),
}

if not TYPE_CHECKING:  # so that a type checker still catches a misspelt name

    def __getattr__(name: str) -> Any:
        for module, names in _HOMES.items():
            if name in names:
                return getattr(import_module(module), name)
        raise AttributeError(f"module 'mgcc' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
