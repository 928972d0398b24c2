"""How a scenario is run, as opposed to what it describes."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from mgcc.control.base import Controller

ControllerChoice = str | type[Controller]


def name_of(controller: ControllerChoice) -> str:
    if isinstance(controller, str):
        return controller
    return f"{controller.__module__}:{controller.__qualname__}"


@dataclass(frozen=True, kw_only=True)
class RunOptions:
    controller: ControllerChoice = "mgcc"
    broker: str | None = field(default=None, repr=False)
    """A URL, which may hold a password: never store or print it."""
    ca_file: Path | None = None
    """The certificates that vouch for an `mqtts://` broker, in place of the system's."""
    site: str | None = None
    realisation: Literal["sampled", "forecast"] | int = "sampled"
    speed: float | None = None
    timeout_s: float = 60
    sunspec: tuple[str, ...] = ()
    """Each `NAME=HOST:PORT`."""
    external_devices: tuple[str, ...] = ()
    direct: bool = False
    """Call the controller in this process, with no broker. The results are the same."""
    in_order: bool = False
    """Step the simulators without mosaik's scheduler. The results are the same."""
    replay: Path | None = None
    """A run's folder, whose stored commands stand in for a controller."""
