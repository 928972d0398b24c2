"""`mgcc test`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mgcc.cli import common
from mgcc.cli.run_display import showing_progress
from mgcc.cosim.request import with_seed
from mgcc.experiments.suite_file import default_suite_text
from mgcc.scenario.loading import load_scenario

if TYPE_CHECKING:
    from mgcc.results.suite import SuiteSummary


def _print_suite(asked: bool) -> None:
    if asked:
        common.out.print(default_suite_text(), end="")
        raise typer.Exit


def test(
    source: common.ScenarioArgument,
    controller: common.ControllerOption = "mgcc",
    junit: Annotated[Path | None, typer.Option(metavar="FILE", help="Write JUnit XML.")] = None,
    suite: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Your own tests and criteria.")
    ] = None,
    print_suite: Annotated[
        bool,
        typer.Option(
            "--print-suite", help="Print the default ones.", callback=_print_suite, is_eager=True
        ),
    ] = False,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Store the scorecards and their report there."),
    ] = None,
    speed: Annotated[
        float | None, typer.Option(metavar="X", help="Pace each test at X times real time.")
    ] = None,
    overrides: common.SetOption = None,
    seed: common.SeedOption = None,
    broker: common.BrokerOption = None,
    site: common.SiteOption = None,
    timeout_s: common.TimeoutOption = 60,
    as_json: common.JsonOption = False,
) -> None:
    """Put a controller through the test suite. Exits with 1 if a criterion fails."""
    from mgcc.experiments.suite import run_suite

    scenario = with_seed(load_scenario(source, overrides or ()), seed)
    with showing_progress("tests", as_json) as progress:
        summary = run_suite(
            scenario,
            controller,
            suite=suite,
            junit=junit,
            out=out,
            speed=speed,
            broker=broker,
            site=site,
            timeout_s=timeout_s,
            _progress=progress,
        )
    common.print_summary(summary, as_json, _print)
    raise typer.Exit(0 if summary.passed else 1)


def _print(summary: "SuiteSummary") -> None:
    from mgcc.report.suite_page import scorecard_table, suite_verdict

    common.print_table(*scorecard_table(summary))
    common.out.print()
    for outcome in summary.tests:
        for failure in outcome.failures:
            common.out.print(f"Failed, {outcome.name}: {failure}.", style="red")
        for reason in outcome.waived:
            common.out.print(f"Not asked, {outcome.name}: {reason}.", style="dim")
    common.out.print(suite_verdict(summary))
