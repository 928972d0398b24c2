"""A run's folder: claiming it without loss, and reading it back."""

import csv
import re
import shutil
import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Literal, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError

from mgcc.errors import InputError
from mgcc.results.summary import Summary
from mgcc.results.tables import COLUMNS
from mgcc.scenario.loading import load_scenario
from mgcc.scenario.model import Scenario
from mgcc.scheduling.schedule import Schedule

if TYPE_CHECKING:
    import pandas as pd

Document = TypeVar("Document", bound=BaseModel)

_RUN_FILES = (
    *("run.json", "summary.json", "schedule.json", "scenario.yaml", "report.html"),
    *("commands.jsonl", "hardware.jsonl", "actions.jsonl"),
    *(f"{table}.csv" for table in COLUMNS),
)
_NAME_COLUMNS = ("device", "bus", "line", "island", "detail")


class RunRecord(BaseModel):
    """`run.json`: with the scenario, the schedule and the commands, all that a replay needs."""

    model_config = ConfigDict(frozen=True)

    format: Literal[1] = 1
    controller: str
    realisation: Literal["sampled", "forecast"] | int
    speed: float | None
    first_step: int
    stop_step: int
    extended: bool = False
    """Whether a user's own simulators took part. What they did is not stored."""
    schedule_cuts: list[int] = []
    """The period at which each schedule that was issued took over."""


class _Kind(BaseModel):
    kind: str = "run"


def new_folder(name: str, parent: Path = Path("runs")) -> Path:
    """Make the first free folder of `runs/NAME-1`, `runs/NAME-2` and so on."""
    stem = re.sub(r"[^\w.-]+", "-", name).strip("-.")[:60] or "run"
    for number in count(1):
        folder = parent / f"{stem}-{number}"
        if not folder.exists():
            break
    return make_folder(folder)


def free_folder(out: str | Path | None, name: str) -> Path:
    """A folder that holds nothing to lose."""
    if out is None:
        return new_folder(name)
    if Path(out).is_dir() and any(Path(out).iterdir()):
        raise InputError(f"{out} is not empty. Choose another folder with --out.")
    return make_folder(Path(out))


def make_folder(folder: Path) -> Path:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"The folder {folder} can't be made: {error.strerror}.") from None
    return folder


def check_folder(folder: Path, overwrite: bool) -> None:
    """Refuse a folder in which a run would replace something, unless that is an earlier run's."""
    taken = [name for name in _RUN_FILES if (folder / name).exists()]
    if "run.json" in taken and not overwrite:
        raise InputError(
            f"{folder} holds an earlier run. Choose another folder with --out, "
            "or replace the run with --overwrite."
        )
    if taken and "run.json" not in taken:
        raise InputError(
            f"{folder} holds {taken[0]}, which no run wrote and this one would replace. "
            "Choose another folder with --out."
        )


@contextmanager
def replacing_run(folder: Path, has_results: Callable[[], bool]) -> Iterator[None]:
    """Set an earlier run's files aside, and put them back if the new run gets nowhere."""
    earlier = [name for name in _RUN_FILES if (folder / name).exists()]
    if not earlier:
        yield
        return
    aside = Path(tempfile.mkdtemp(prefix="earlier-run-", dir=folder))
    for name in earlier:
        (folder / name).rename(aside / name)
    try:
        yield
    finally:
        if not has_results():
            for name in _RUN_FILES:
                (folder / name).unlink(missing_ok=True)
            for name in earlier:
                (aside / name).rename(folder / name)
        shutil.rmtree(aside)


def write_atomically(path: Path, text: str) -> None:
    """Readers see the old file or the new one, never a part."""
    partial = path.with_name(f".{path.name}.partial")
    partial.write_text(text, encoding="utf-8", errors="replace")
    partial.replace(path)


def write_document(path: Path, document: BaseModel) -> None:
    write_atomically(path, document.model_dump_json(indent=1) + "\n")


def write_rows(path: Path, columns: Sequence[str], rows: Iterable[Mapping[str, object]]) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        table = csv.DictWriter(file, columns, lineterminator="\n")
        table.writeheader()
        table.writerows(rows)


def check_headings(path: Path, headings: Sequence[str], wanted: Iterable[str]) -> None:
    if missing := [name for name in wanted if name not in headings]:
        raise InputError(
            f"{path} is not as mgcc wrote it: its first line has no column '{missing[0]}' between "
            "commas. Was it saved again by another program?"
        )


def read_rows(path: Path, kind: type[Document], expected: int | None = None) -> Iterator[Document]:
    """The `expected` lines of a CSV file, one by one. An empty cell takes the field's default."""
    found = 0
    try:
        with path.open(encoding="utf-8-sig", errors="replace", newline="") as file:
            table = csv.DictReader(file)
            check_headings(path, table.fieldnames or (), kind.model_fields)
            for row in table:
                found += 1
                yield kind.model_validate({key: cell for key, cell in row.items() if key and cell})
    except OSError as error:
        raise InputError(f"{path} can't be read: {error.strerror}.") from None
    except csv.Error as error:
        raise InputError(f"{path}, line {table.line_num}, is damaged: {error}.") from None
    except ValidationError as error:
        problem = error.errors()[0]
        cause = f"{problem['loc'][0]}: {problem['msg']}"
        raise InputError(f"{path}, line {table.line_num}, is damaged: {cause}.") from None
    if expected not in (None, found):
        raise InputError(f"{path} has {found:,} rows, where summary.json counts {expected:,}.")


def read_document(path: Path, kind: type[Document]) -> Document:
    try:
        return kind.model_validate_json(path.read_bytes())
    except OSError as error:
        raise InputError(f"{path} can't be read: {error.strerror}.") from None
    except ValidationError as error:
        problem = error.errors()[0]
        if problem["loc"] == ("format",):
            raise InputError(f"{path} was written by a newer mgcc. Upgrade to read it.") from None
        key = ".".join(map(str, problem["loc"]))
        raise InputError(f"{path} is damaged: {key or 'the file'}: {problem['msg']}.") from None


class Results:
    """A stored run."""

    def __init__(self, folder: Path, summary: Summary, scenario: Scenario | None = None) -> None:
        self.folder, self.summary, self._scenario = folder, summary, scenario

    def __repr__(self) -> str:
        return f"Results({str(self.folder)!r})"

    def table(self, name: str) -> "pd.DataFrame":
        """One of the CSV files: system, devices, buses, lines, events, transients, trajectories."""
        import pandas as pd

        if name not in COLUMNS:
            raise InputError(f"A run has no table '{name}'. It has {', '.join(COLUMNS)}.")
        return pd.read_csv(
            self.folder / f"{name}.csv",
            dtype=dict.fromkeys(_NAME_COLUMNS, str),
            keep_default_na=False,  # a bus may be called NA
            na_values=[""],
        )

    def scenario(self) -> Scenario:
        if self._scenario is None:
            self._scenario = load_scenario(self.folder / "scenario.yaml")
        return self._scenario

    def schedule(self) -> Schedule:
        return read_document(self.folder / "schedule.json", Schedule)


def stored_kind(folder: Path) -> str:
    """What a folder holds: `run`, `campaign`, `test`, `study`, `comparison` or `schedule`."""
    if (folder / "summary.json").exists():
        return read_document(folder / "summary.json", _Kind).kind
    if (folder / "run.json").exists():
        raise InputError(
            f"The run in {folder} is still going or was killed: it has no summary.json."
        )
    if (folder / "schedule.json").exists():
        return "schedule"
    raise InputError(f"{folder} is not a folder of results: it has no summary.json.")


def open_results(folder: str | Path) -> Results:
    """Open the folder of an earlier run."""
    folder = Path(folder)
    if (kind := stored_kind(folder)) != "run":
        raise InputError(f"{folder} holds a {kind}, not a run.")
    return Results(folder, read_document(folder / "summary.json", Summary))
