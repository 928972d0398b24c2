"""`mgcc run`."""

from pathlib import Path
from typing import Annotated

import typer

from mgcc import api
from mgcc.cli.common import (
    BrokerOption,
    CaFileOption,
    ControllerOption,
    JsonOption,
    NoCacheOption,
    OutOption,
    OverwriteOption,
    ScenarioArgument,
    SeedOption,
    SetOption,
    SiteOption,
    TimeoutOption,
)
from mgcc.cli.run_display import show_run
from mgcc.scenario.loading import load_scenario


def run(
    source: ScenarioArgument,
    out: OutOption = None,
    overrides: SetOption = None,
    controller: ControllerOption = "mgcc",
    trips: Annotated[
        list[str] | None,
        typer.Option(
            "--trip", metavar="NAME@HH:MM[+MINUTES]", help="An outage, for good or for that long."
        ),
    ] = None,
    realisation: Annotated[
        str,
        typer.Option(metavar="DAY", help="sampled, forecast, or a scheduler's scenario from 0."),
    ] = "sampled",
    seed: SeedOption = None,
    from_time: Annotated[
        str | None, typer.Option("--from", metavar="TIME", help="Begin here, as scheduled.")
    ] = None,
    until: Annotated[str | None, typer.Option(metavar="TIME", help="Stop before this.")] = None,
    schedule: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Follow this schedule.json or table, and solve none."),
    ] = None,
    speed: Annotated[
        float | None, typer.Option(metavar="X", help="Pace the run at X times real time.")
    ] = None,
    dashboard: Annotated[
        bool, typer.Option("--dashboard", help="Serve a live page, to watch the run and act on it.")
    ] = False,
    dashboard_port: Annotated[
        int | None, typer.Option(metavar="PORT", help="Its port on 127.0.0.1. By default any.")
    ] = None,
    broker: BrokerOption = None,
    site: SiteOption = None,
    ca_file: CaFileOption = None,
    sunspec: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=HOST:PORT", help="Serve a device over Modbus TCP."),
    ] = None,
    external_devices: Annotated[
        list[str] | None,
        typer.Option("--external-device", metavar="NAME", help="Let another process be it."),
    ] = None,
    timeout_s: TimeoutOption = 60,
    no_cache: NoCacheOption = False,
    overwrite: OverwriteOption = False,
    as_json: JsonOption = False,
) -> None:
    """Schedule a scenario, then co-simulate it under a controller."""
    scenario = load_scenario(source, overrides or ())
    show_run(
        lambda progress: api.run(
            scenario,
            out,
            controller=controller,
            realisation=realisation,
            seed=seed,
            trips=trips or (),
            from_time=from_time,
            until=until,
            schedule=schedule,
            speed=speed,
            dashboard=dashboard,
            dashboard_port=dashboard_port,
            broker=broker,
            site=site,
            ca_file=ca_file,
            sunspec=sunspec or (),
            external_devices=external_devices or (),
            timeout_s=timeout_s,
            cache=not no_cache,
            overwrite=overwrite,
            _progress=progress,
        ),
        as_json,
    )
