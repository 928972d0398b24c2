"""`mgcc study`."""

import re
from typing import Annotated

import typer

from mgcc.cli import common
from mgcc.cli.run_display import showing_progress
from mgcc.cosim.request import with_seed
from mgcc.errors import InputError
from mgcc.scenario.loading import load_scenario
from mgcc.scenario.overrides import ASSIGNMENT

_VALUE = re.compile(r"(?:\[[^\]]*\]|\{[^}]*\}|[^,])+")  # a comma inside brackets separates nothing


def study(
    source: common.ScenarioArgument,
    vary: Annotated[
        list[str],
        typer.Option(metavar="KEY=VALUE,…", help="A dotted key and its values. Repeatable."),
    ],
    days: Annotated[int, typer.Option(metavar="N", help="Fresh days replayed for each row.")] = 1,
    out: common.OutOption = None,
    overrides: common.SetOption = None,
    controller: common.ControllerOption = "mgcc",
    seed: common.SeedOption = None,
    broker: common.BrokerOption = None,
    site: common.SiteOption = None,
    timeout_s: common.TimeoutOption = 60,
    as_json: common.JsonOption = False,
) -> None:
    """Sweep scenario keys, and tabulate the schedule and its replays."""
    from mgcc.experiments import study as job
    from mgcc.report.study_page import study_table

    assignments = [match for text in vary if (match := ASSIGNMENT.fullmatch(text))]
    if len(assignments) < len(vary):
        raise InputError("Write --vary as KEY=VALUE,VALUE, such as schedule.security=none,n-1.")
    swept = {match[1]: _VALUE.findall(match[2]) for match in assignments}
    scenario = with_seed(load_scenario(source, overrides or ()), seed)
    with showing_progress("rows", as_json) as progress:
        summary = job.study(
            scenario,
            swept,
            out,
            days=days,
            controller=controller,
            broker=broker,
            site=site,
            timeout_s=timeout_s,
            _progress=progress,
        )
    common.print_summary(summary, as_json, lambda each: common.print_table(*study_table(each)))
