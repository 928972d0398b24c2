"""From folders of results to their pages."""

import os
from collections.abc import Callable, Sequence
from pathlib import Path

from mgcc.errors import InputError
from mgcc.report.campaign_page import campaign_page
from mgcc.report.comparison_page import comparison_page
from mgcc.report.page import PAGE_NAME, Page, write_page
from mgcc.report.run_page import run_page
from mgcc.report.schedule_page import schedule_page
from mgcc.report.study_page import study_page
from mgcc.report.suite_page import suite_page
from mgcc.results.comparison import ComparedRun, Comparison
from mgcc.results.folder import (
    Results,
    free_folder,
    open_results,
    read_document,
    stored_kind,
    write_document,
)


def write_report(folder: str | Path) -> Path:
    """Draw `report.html` again, for a run, schedule, campaign, test suite, study or comparison."""
    folder = Path(folder)
    pages: dict[str, Callable[[Path], Page]] = {
        "run": lambda folder: run_page(open_results(folder)),
        "schedule": schedule_page,
        "campaign": campaign_page,
        "test": suite_page,
        "study": study_page,
        "comparison": lambda folder: comparison_page(compared_runs(folder)),
    }
    if (kind := stored_kind(folder)) not in pages:
        raise InputError(f"{folder} holds a '{kind}', which takes a newer mgcc to draw.")
    return write_page(folder / PAGE_NAME, pages[kind](folder))


def compare(
    folders: Sequence[str | Path], out: str | Path | None = None, *, overwrite: bool = False
) -> Path:
    """Draw runs side by side in `out`, by default a new folder in `runs`. Returns the page."""
    given = [folders] if isinstance(folders, str | Path) else folders
    paths = list({Path(each).resolve(): Path(each) for each in given}.values())
    if len(paths) < 2:
        raise InputError("A comparison needs the folders of two or more different runs.")
    runs = dict(zip(_labels(paths), map(_with_steps, paths), strict=True))
    page = comparison_page(runs)
    is_replaced = overwrite and out is not None and _holds_comparison(Path(out))
    folder = Path(out or "") if is_replaced else free_folder(out, "comparison")
    compared = [
        ComparedRun(
            label=label,
            folder=Path(os.path.relpath(run.folder.resolve(), folder.resolve())).as_posix(),
            summary=run.summary,
        )
        for label, run in runs.items()
    ]
    write_document(folder / "summary.json", Comparison(runs=compared))
    return write_page(folder / PAGE_NAME, page)


def compared_runs(folder: Path) -> dict[str, Results]:
    runs = {}
    for each in read_document(folder / "summary.json", Comparison).runs:
        runs[each.label] = run = _with_steps((folder / each.folder).resolve())
        if run.summary != each.summary:
            raise InputError(f"{run.folder} holds another run by now. Compare the runs again.")
    return runs


def _holds_comparison(folder: Path) -> bool:
    return (folder / "summary.json").exists() and stored_kind(folder) == "comparison"


def _with_steps(folder: Path) -> Results:
    results = open_results(folder)
    if not results.summary.steps:
        raise InputError(f"The run in {folder} has no step to compare.")
    return results


def _labels(folders: Sequence[Path]) -> list[str]:
    """The shortest ends of their paths that tell them apart."""
    paths, depth = [folder.resolve().parts for folder in folders], 1
    while len({parts[-depth:] for parts in paths}) < len(paths):
        depth += 1
    return ["/".join(parts[-depth:]) for parts in paths]
