"""`mgcc campaign`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from mgcc.cli import common
from mgcc.cli.run_display import showing_progress
from mgcc.scenario.loading import load_scenario

if TYPE_CHECKING:
    from mgcc.results.campaign import CampaignSummary


def campaign(
    source: common.ScenarioArgument,
    days: Annotated[int, typer.Option(metavar="N", help="How many fresh days.")] = 100,
    out: common.OutOption = None,
    overrides: common.SetOption = None,
    controllers: Annotated[
        list[str] | None,
        typer.Option("--controller", metavar="NAME", help="As for run. Repeat it to compare."),
    ] = None,
    trips: Annotated[
        Literal["none", "each"], typer.Option(help="each: every generator in every period too.")
    ] = "none",
    seed: common.SeedOption = None,
    schedule: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Use this schedule, and solve none.")
    ] = None,
    workers: Annotated[
        int | None, typer.Option(metavar="N", help="Local processes. By default one a core.")
    ] = None,
    dask: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
    ] = None,
    broker: common.BrokerOption = None,
    site: common.SiteOption = None,
    timeout_s: common.TimeoutOption = 60,
    as_json: common.JsonOption = False,
) -> None:
    """Replay many fresh days against one schedule. The same command resumes it."""
    from mgcc.experiments import campaign as job

    scenario = load_scenario(source, overrides or ())
    with showing_progress("days", as_json) as progress:
        summary = job.campaign(
            scenario,
            out,
            days=days,
            controllers=controllers or ("mgcc",),
            trips=trips,
            seed=seed,
            schedule=schedule,
            workers=workers,
            dask=dask,
            broker=broker,
            site=site,
            timeout_s=timeout_s,
            _progress=progress,
        )
    common.print_summary(summary, as_json, _print)


def _print(summary: "CampaignSummary") -> None:
    from mgcc.report.campaign_page import odds_table, promise_in_words, worst_in_words

    common.print_table(*odds_table(summary))
    if promise := promise_in_words(summary):
        common.out.print(f"\n{promise}")
    for name, odds in summary.controllers.items():
        common.out.print(f"\nThe worst runs under {name}:")
        for worst in odds.worst[:3]:
            common.out.print(f"  {worst_in_words(worst)}\n    {worst.command}")
