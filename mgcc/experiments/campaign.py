"""Many fresh days against one schedule, kept in a journal so that a killed campaign resumes."""

import hashlib
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Literal

from loky import cpu_count
from pydantic import TypeAdapter, ValidationError

from mgcc.api import ScenarioLike, as_scenario
from mgcc.cosim.connection import check_link_options
from mgcc.cosim.interrupts import interruptible
from mgcc.cosim.options import ControllerChoice, RunOptions, name_of
from mgcc.cosim.progress import Progress
from mgcc.cosim.request import with_seed
from mgcc.errors import InputError
from mgcc.experiments.campaign_runs import Day, Job, run_pickled
from mgcc.experiments.odds import odds_of, promise
from mgcc.experiments.trials import lasting_link
from mgcc.experiments.workers import each_done, portable
from mgcc.report.campaign_page import campaign_page
from mgcc.report.page import add_page
from mgcc.results.campaign import CampaignSummary, Row
from mgcc.results.folder import free_folder, read_document, write_document, write_rows
from mgcc.scenario.loading import dump_scenario
from mgcc.scenario.model import Scenario
from mgcc.scheduling.planning import plan_horizon
from mgcc.scheduling.schedule import Schedule
from mgcc.scheduling.schedule_file import read_schedule

_JOURNAL = "journal.jsonl"
_ROWS = TypeAdapter(list[Row])


def campaign(
    scenario: ScenarioLike,
    out: str | Path | None = None,
    *,
    days: int = 100,
    controllers: Sequence[ControllerChoice] = ("mgcc",),
    trips: Literal["none", "each"] = "none",
    seed: int | None = None,
    schedule: str | Path | None = None,
    workers: int | None = None,
    dask: str | None = None,
    broker: str | None = None,
    site: str | None = None,
    timeout_s: float = 60,
    _progress: Progress | None = None,
) -> CampaignSummary:
    """Replay fresh days against one schedule. Calling it again with the same `out` resumes it."""
    progress = _progress or Progress()
    scenario = with_seed(as_scenario(scenario), seed)
    if days < 1 or (workers is not None and workers < 1):
        raise InputError("--days and --workers must be 1 or more.")
    if trips not in ("none", "each"):
        raise InputError(f"--trips must be none or each, not '{trips}'.")
    is_linked = broker is not None or "external" in controllers
    if is_linked and dask:
        raise InputError("Runs over a broker take turns on one site, so they can't use --dask.")
    asked = {
        name_of(choice): RunOptions(
            controller=choice, broker=broker, site=site, timeout_s=timeout_s
        )
        for choice in controllers
    }
    classes = {name: own for name, each in asked.items() if (own := check_link_options(each))}
    given = read_schedule(Path(schedule), scenario) if schedule else None
    folder = _claim(out, scenario, repr((sorted(asked), trips, given and given.model_dump_json())))
    plan = None if set(asked) == {"fixed"} else _schedule(folder, scenario, given, progress)
    tasks = [Day(name, day) for day in range(days) for name in asked]
    done = _read_journal(folder)
    with interruptible(), ExitStack() as stack:
        options = {}
        for name, each in asked.items():
            linked = stack.enter_context(lasting_link(scenario, each, progress.notify))
            options[name] = replace(linked, controller=classes.get(name, name), in_order=True)
        job = Job(scenario, plan, options, trips == "each")
        count = 1 if is_linked else min(workers or cpu_count(), len(tasks))
        work = job.run
        if dask or count > 1:
            work = partial(run_pickled, portable(job, classes.values()))
        journal = stack.enter_context((folder / _JOURNAL).open("ab", buffering=0))
        left = [task for task in tasks if task not in done]
        try:
            for number, (task, rows) in enumerate(each_done(work, left, count, dask, timeout_s), 1):
                if isinstance(rows, BaseException):
                    lost = {"error": f"its worker failed: {type(rows).__name__}"}
                    done[task] = [row.model_copy(update=lost) for row in job.planned_rows(task)]
                else:  # only what a run itself gave is final
                    done[task] = rows
                    journal.write(b"\n" + _ROWS.dump_json(rows))
                progress.simulating(len(tasks) - len(left) + number, len(tasks))
        finally:
            summary = _store(folder, job, [done.get(task) for task in tasks])
    progress.notify(f"Results and their report.html are in {folder}")
    return summary


def _claim(out: str | Path | None, scenario: Scenario, settings: str) -> Path:
    """The journal's first line tells which campaign a folder belongs to."""
    text = dump_scenario(scenario)
    identity = hashlib.sha256((text + settings).encode()).hexdigest().encode()
    if out is not None and (journal := Path(out) / _JOURNAL).exists():
        with journal.open("rb") as lines:
            if lines.readline().strip() != identity:
                raise InputError(
                    f"{out} holds a campaign with another scenario, seed, schedule, controllers "
                    "or trips. Repeat that command to resume it, or choose another --out."
                )
        folder = Path(out)
    else:
        folder = free_folder(out, f"{scenario.name}-campaign")
        (folder / _JOURNAL).write_bytes(identity)
    (folder / "scenario.yaml").write_text(text, encoding="utf-8")
    return folder


def _schedule(
    folder: Path, scenario: Scenario, given: Schedule | None, progress: Progress
) -> Schedule:
    path = folder / "schedule.json"
    if not path.exists():
        write_document(path, given or plan_horizon(scenario, progress=progress.scheduling))
    return read_document(path, Schedule)


def _read_journal(folder: Path) -> dict[Day, list[Row]]:
    done = {}
    with (folder / _JOURNAL).open("rb") as lines:
        for line in lines:
            try:
                rows = _ROWS.validate_json(line)
            except ValidationError:
                continue  # the first line, or one that a kill cut short
            done[Day(rows[0].controller, rows[0].day)] = rows
    return done


def _store(folder: Path, job: Job, by_task: list[list[Row] | None]) -> CampaignSummary:
    rows = [row for each in by_task for row in each or ()]
    write_rows(folder / "runs.csv", list(Row.model_fields), (row.model_dump() for row in rows))
    summary = CampaignSummary(
        scenario=job.scenario.name,
        currency=job.scenario.currency,
        status="finished" if all(by_task) else "interrupted",
        runs=len(rows),
        schedule=promise(job.schedule) if job.schedule else None,
        controllers={
            name: odds_of([row for row in rows if row.controller == name], job.schedule, folder)
            for name in job.options
        },
    )
    write_document(folder / "summary.json", summary)
    add_page(folder, lambda: campaign_page(folder))
    return summary
