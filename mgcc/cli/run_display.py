"""What a run shows in the terminal: progress bars, and then its summary."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout

from rich import progress as bars

from mgcc.cli.common import err, out, print_json
from mgcc.cosim.progress import Progress
from mgcc.cosim.stored_run import Interrupted
from mgcc.report.page import PAGE_NAME
from mgcc.results.episodes import episodes, episodes_in_words
from mgcc.results.folder import Results
from mgcc.results.verdict import key_figures, verdict
from mgcc.scheduling.schedule import SolveProgress


class _Bars(Progress):
    def __init__(self, unit: str) -> None:
        self._unit = unit
        self.display = bars.Progress(
            bars.TextColumn("{task.description}"),
            bars.BarColumn(),
            bars.TextColumn("{task.fields[state]}"),
            bars.TimeElapsedColumn(),
            console=err,
            refresh_per_second=5,
            redirect_stdout=False,
            disable=not err.is_terminal,
        )
        self._tasks: dict[str, bars.TaskID] = {}

    def scheduling(self, state: SolveProgress) -> None:
        gap = "" if state.gap is None else f", gap {100 * state.gap:.2f} %"
        bound = "" if state.bound is None else f", bound {state.bound:,.0f}"
        self._update("Scheduling", None, None, f"day {state.day + 1}: {state.stage}{bound}{gap}")

    def simulating(self, done: int, steps: int) -> None:
        if "Scheduling" in self._tasks:
            self.display.remove_task(self._tasks.pop("Scheduling"))
        if err.is_terminal or not self._tasks:
            self._update("Simulating", done, steps, f"{done:,} of {steps:,} {self._unit}")

    def notify(self, message: str) -> None:
        err.print(message)

    def _update(self, job: str, done: int | None, total: int | None, state: str) -> None:
        if job not in self._tasks:
            if not err.is_terminal and "Simulating" not in self._tasks:
                err.print(f"{job}…")
            self._tasks[job] = self.display.add_task(job, total=total, state=state)
        self.display.update(self._tasks[job], completed=done, state=state)


@contextmanager
def showing_progress(unit: str, as_json: bool) -> Iterator[Progress]:
    progress = _Bars(unit)
    # A user's controller may print, and standard output is for the result alone.
    with progress.display, redirect_stdout(sys.stderr if as_json else sys.stdout):
        yield progress


def show_run(job: Callable[[Progress], Results], as_json: bool) -> None:
    try:
        with showing_progress("steps", as_json) as progress:
            results = job(progress)
    except Interrupted as interruption:
        _print_results(interruption.results, as_json)
        raise
    _print_results(results, as_json)


def _print_results(results: Results, as_json: bool) -> None:
    summary = results.summary
    if as_json:
        print_json(summary.model_dump(mode="json"))
        err.print(f"Results are in {results.folder}")
        return
    scenario = results.scenario()
    out.print(verdict(summary, scenario), style=f"bold {'green' if summary.secure else 'red'}")
    if summary.steps:
        for episode in episodes_in_words(results, episodes(results)):
            out.print(f"  {episode}")
        out.print()
        for label, figures in key_figures(summary, scenario).items():
            out.print(f"  {label:<10} {figures}")
    out.print(f"\nResults are in {results.folder}")
    if (results.folder / PAGE_NAME).exists():
        out.print(f"The report is {results.folder / PAGE_NAME}")
