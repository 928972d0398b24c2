"""Puts a controller through the test suite."""

import re
from pathlib import Path
from xml.etree import ElementTree

from mgcc.api import ScenarioLike, as_scenario
from mgcc.cosim.options import ControllerChoice, RunOptions, name_of
from mgcc.cosim.progress import Progress
from mgcc.errors import InputError
from mgcc.experiments.scoring import judge
from mgcc.experiments.staging import NotApplicable, stage
from mgcc.experiments.suite_file import Case, read_suite
from mgcc.experiments.trials import (
    lasting_link,
    run_in_memory,
)
from mgcc.readings import Snapshot
from mgcc.report.page import add_page
from mgcc.report.suite_page import suite_page
from mgcc.results.folder import free_folder, make_folder, write_document, write_rows
from mgcc.results.suite import Outcome, SuiteSummary, TraceRow
from mgcc.results.totals import Totals
from mgcc.scenario.model import Scenario
from mgcc.scheduling.planning import plan_day
from mgcc.scheduling.schedule import Schedule


def run_suite(
    scenario: ScenarioLike,
    controller: ControllerChoice = "mgcc",
    *,
    suite: str | Path | None = None,
    junit: str | Path | None = None,
    out: str | Path | None = None,
    speed: float | None = None,
    broker: str | None = None,
    site: str | None = None,
    timeout_s: float = 60,
    _progress: Progress | None = None,
) -> SuiteSummary:
    """Run each test on the forecast day. A failed criterion is in the result, not an exception."""
    progress, scenario = _progress or Progress(), as_scenario(scenario)
    cases = read_suite(Path(suite) if suite else None).tests
    if junit and Path(junit).is_dir():
        raise InputError(f"--junit {junit} is a folder. Give a file's name.")
    options = RunOptions(
        controller=controller,
        realisation="forecast",
        speed=speed,
        broker=broker,
        site=site,
        timeout_s=timeout_s,
    )
    outcomes, traces = [], list[TraceRow]()
    with lasting_link(scenario, options, progress.notify) as link:
        folder = None if out is None else free_folder(out, scenario.name)
        schedule = plan_day(scenario, 0, progress=progress.scheduling)
        for name, case in cases.items():
            outcomes.append(_outcome(name, case, scenario, schedule, link, traces))
            progress.simulating(len(outcomes), len(cases))
    summary = SuiteSummary(
        scenario=scenario.name,
        controller=name_of(controller),
        passed=all(outcome.verdict != "failed" for outcome in outcomes),
        tests=outcomes,
    )
    if folder:
        write_document(folder / "summary.json", summary)
        write_rows(folder / "traces.csv", list(TraceRow.model_fields), map(dict, traces))
        add_page(folder, lambda: suite_page(folder))
        progress.notify(f"Results and their report.html are in {folder}")
    if junit:
        _write_junit(summary, Path(junit))
    return summary


def _outcome(
    name: str,
    case: Case,
    scenario: Scenario,
    schedule: Schedule,
    options: RunOptions,
    traces: list[TraceRow],
) -> Outcome:
    """Run one test, and add its steps to `traces`."""
    try:
        staged = stage(scenario, schedule, case)
    except NotApplicable as reason:
        return Outcome(name=name, verdict="skipped", waived=[str(reason)])
    except (InputError, ValueError) as error:
        raise InputError(f"The test '{name}' can't be set up. {error}") from None
    steps: list[Snapshot] = []

    def keep(snapshot: Snapshot, totals: Totals) -> None:
        steps.append(snapshot)
        deviation_hz = round(snapshot.frequency_hz - scenario.grid.frequency_hz, 6)
        row = TraceRow(
            test=name,
            after_s=round(snapshot.time_s - staged.disturbed_s, 6),
            deviation_hz=deviation_hz if snapshot.frequency_hz else None,
            not_served_kw=round(totals.not_served, 6),
        )
        traces.append(row)

    summary = run_in_memory(staged.scenario, options, staged.steps, schedule, [keep])
    return judge(name, case.criteria, staged, steps, summary)


def _write_junit(summary: SuiteSummary, path: Path) -> None:
    verdicts = [outcome.verdict for outcome in summary.tests]
    counts = {"tests": len(verdicts), "failures": verdicts.count("failed"), "errors": 0}
    counts["skipped"] = verdicts.count("skipped")
    root = ElementTree.Element("testsuites")
    attributes = {key: str(count) for key, count in counts.items()}
    suite = ElementTree.SubElement(root, "testsuite", attributes, name=summary.scenario)
    for outcome in summary.tests:
        group = re.sub(r"\W+", "_", summary.scenario)
        case = ElementTree.SubElement(suite, "testcase", name=outcome.name, classname=group)
        if outcome.verdict == "failed":
            ElementTree.SubElement(case, "failure", message="; ".join(outcome.failures))
        elif outcome.verdict == "skipped":
            ElementTree.SubElement(case, "skipped", message="; ".join(outcome.waived))
        if outcome.scorecard:
            ElementTree.SubElement(case, "system-out").text = outcome.model_dump_json()
    make_folder(path.parent)
    ElementTree.ElementTree(root).write(path, encoding="utf-8", xml_declaration=True)
