"""What someone does on the live page. `actions.jsonl` holds a line for each action."""

from pathlib import Path
from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from mgcc.errors import InputError

FILE_NAME = "actions.jsonl"


class Action(BaseModel):
    model_config = ConfigDict(frozen=True, strict=True, extra="forbid", allow_inf_nan=False)

    action: Literal["trip", "restore", "load_step", "pause", "resume", "speed"]
    name: str = ""
    """The device or branch of the first three."""
    kw: float = 0
    speed: Annotated[float, Field(ge=0)] = 0
    step: int = 0
    """The first step that it bears on."""
    was_too_late: bool = False
    """The run ended before that step."""

    @property
    def told(self) -> str:
        return {
            "load_step": f"step {self.name} by {self.kw:+g} kW",
            "speed": f"set the speed to ×{self.speed:g}",
        }.get(self.action, f"{self.action} {self.name}".rstrip())


def read_actions(folder: Path) -> list[Action]:
    path = folder / FILE_NAME
    lines = path.read_bytes().splitlines() if path.exists() else []
    try:
        return [Action.model_validate_json(line) for line in lines if line.strip()]
    except ValidationError as error:
        raise InputError(f"{path} is damaged: {error.errors()[0]['msg']}.") from None
