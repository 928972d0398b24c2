"""What the experiments share: a run that stores nothing, and the link that many runs use."""

import shlex
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from mgcc.cosim.connection import check_link_options
from mgcc.cosim.options import RunOptions
from mgcc.cosim.request import make_planner
from mgcc.cosim.simulation import Simulation
from mgcc.cosim.stage import Observer
from mgcc.messaging.address import default_site, parse_broker
from mgcc.messaging.broker import embedded_broker
from mgcc.results.summary import Summary
from mgcc.scenario.model import Scenario
from mgcc.scheduling.schedule import Schedule


def day_seed(seed: int, day: int) -> int:
    """The seed of one of many fresh days."""
    return int(np.random.SeedSequence([seed, day]).generate_state(1)[0] >> 1)


def run_in_memory(
    scenario: Scenario,
    options: RunOptions,
    steps: range,
    schedule: Schedule | None,
    observers: Sequence[Observer] = (),
) -> Summary:
    given = None if options.controller == "fixed" else schedule
    simulation = Simulation(scenario, options, steps, make_planner(scenario, options, steps, given))
    simulation.run(observers)
    return simulation.summary()


@contextmanager
def lasting_link(
    scenario: Scenario, options: RunOptions, notify: Callable[[str], None]
) -> Iterator[RunOptions]:
    """Options for run after run. An external controller keeps one broker; others need none."""
    check_link_options(options)
    if options.controller != "external":
        yield replace(options, direct=options.broker is None and options.speed is None)
        return

    def invite(url: str) -> RunOptions:
        site, address = options.site or default_site(scenario.name), parse_broker(url)
        notify(
            f"Connect a controller that answers run after run, such as:\n"
            f"  mgcc controller --broker {address} --site {shlex.quote(site)}"
        )
        return replace(options, broker=url)

    if options.broker:
        yield invite(options.broker)
    else:
        with embedded_broker() as address:
            yield invite(str(address))
