"""`mgcc schedule`: the day-ahead schedule alone, and why it is as it is."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from rich.table import Table

from mgcc.cli.common import (
    JsonOption,
    NoCacheOption,
    OverwriteOption,
    ScenarioArgument,
    SetOption,
    err,
    out,
    print_json,
)
from mgcc.errors import InputError
from mgcc.scheduling.schedule import Schedule, SolveProgress

if TYPE_CHECKING:
    from mgcc.scenario.model import Scenario
    from mgcc.scheduling.value import Value

ValueOption = Annotated[
    bool,
    typer.Option(
        "--value", help="Add the value of the stochastic solution and of perfect information."
    ),
]
FolderOption = Annotated[
    Path | None,
    typer.Option(
        "--out", metavar="DIR", help="Save schedule.json, schedule.csv and a report there."
    ),
]

_LOG_INTERVAL_S = 2
_HYPHENATED = {"Renewables": "Renew-\nables", "Shortfall": "Short-\nfall"}
_PIPED_WIDTH = 200


def schedule(
    scenario: ScenarioArgument,
    overrides: SetOption = None,
    as_json: JsonOption = False,
    no_cache: NoCacheOption = False,
    value: ValueOption = False,
    folder: FolderOption = None,
    overwrite: OverwriteOption = False,
) -> None:
    """Make the day-ahead schedule, and explain each period."""
    from mgcc.scenario.loading import load_scenario
    from mgcc.scheduling.planning import plan_horizon

    loaded, worth = load_scenario(scenario, overrides or []), None
    if folder:
        _prepare(folder, overwrite)
    with _progress() as progress:
        plan = plan_horizon(loaded, cache=not no_cache, progress=progress)
        if folder:
            _save(folder, loaded, plan)
        if value:
            from mgcc.scheduling.value import value_of

            worth = value_of(loaded, plan, progress)
    if as_json:
        extra = {"value": worth.model_dump()} if worth else {}
        print_json(plan.model_dump(mode="json") | extra)
    else:
        width = None if out.is_terminal else _PIPED_WIDTH
        out.print(_table(loaded, plan), soft_wrap=False, width=width)
        out.print("", *_summary(loaded, plan, worth), sep="\n")
    if folder:
        err.print(f"The schedule and its report are in {folder}")


@contextmanager
def _progress() -> Iterator[Callable[[SolveProgress], None]]:
    """A line that is redrawn on a terminal, and one every few seconds in a log."""
    logged_at, gap_logged_for, figures = -math.inf, -1, {}

    def show(state: SolveProgress) -> None:
        nonlocal logged_at, gap_logged_for
        if state.gap is not None:
            figures[state.day] = f", bound {state.bound:,.1f}, gap {100 * state.gap:.2f} %"
        line = f"Day {state.day + 1}: {state.stage}{figures.get(state.day, '')}"
        is_first_gap = state.gap is not None and gap_logged_for != state.day
        if err.is_terminal:
            status.update(line)
        elif is_first_gap or time.monotonic() - logged_at >= _LOG_INTERVAL_S:
            logged_at, gap_logged_for = (
                time.monotonic(),
                state.day if is_first_gap else gap_logged_for,
            )
            err.print(line)

    with err.status("Scheduling") as status:
        yield show


def _prepare(folder: Path, overwrite: bool) -> None:
    from mgcc.report.page import PAGE_NAME
    from mgcc.report.schedule_page import SCENARIO_NAME
    from mgcc.results.folder import make_folder

    if (folder / "run.json").exists() or (folder / "summary.json").exists():
        raise InputError(
            f"{folder} holds a run or other results. Choose another folder with --out."
        )
    for name in ("schedule.json", "schedule.csv", SCENARIO_NAME, PAGE_NAME):
        if (folder / name).exists() and not overwrite:
            raise InputError(
                f"{folder} already holds {name}. Choose another folder with --out, or replace it "
                "with --overwrite."
            )
    make_folder(folder)


def _save(folder: Path, scenario: "Scenario", plan: Schedule) -> None:
    from mgcc.report.page import add_page
    from mgcc.report.schedule_page import SCENARIO_NAME, schedule_page
    from mgcc.results.folder import write_atomically, write_document
    from mgcc.scenario.loading import dump_scenario
    from mgcc.scheduling.schedule_table import write_schedule_table

    try:
        write_document(folder / "schedule.json", plan)
        write_schedule_table(folder / "schedule.csv", scenario, plan)
        write_atomically(folder / SCENARIO_NAME, dump_scenario(scenario))
    except OSError as error:
        raise InputError(f"The schedule can't be saved in {folder}: {error.strerror}.") from None
    add_page(folder, lambda: schedule_page(folder))


def _table(scenario: "Scenario", plan: Schedule) -> Table:
    from mgcc.report.schedule_page import period_table

    headings, rows, word_columns = period_table(scenario, plan)
    table = Table(box=None, pad_edge=False, collapse_padding=True)
    for index, heading in enumerate(headings):
        if index in word_columns:
            table.add_column(heading, no_wrap=not index, overflow="fold")
        else:
            narrow = _HYPHENATED.get(heading, heading.replace(" ", "\n"))
            table.add_column(narrow, justify="right", no_wrap=True)
    for row in rows:
        table.add_row(*row)
    return table


def _summary(scenario: "Scenario", plan: Schedule, worth: "Value | None") -> list[str]:
    from mgcc.report.schedule_page import money, schedule_figures

    figures = schedule_figures(scenario, plan)
    if worth:
        figures["Stochastic solution"] = (
            f"worth {money(scenario, worth.stochastic_solution)}; without it the worst shortfall "
            f"is {worth.forecast_commitment_shortfall_kw:,.1f} kW"
        )
        figures["Perfect information"] = f"worth {money(scenario, worth.perfect_information)}"
    width = max(map(len, figures))
    return [
        "Power and reserve are in kW.",
        *(f"{name:<{width}}  {text}" for name, text in figures.items()),
    ]
