"""Solving a day afresh, island by island."""

import time
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from mgcc.grid.network import Network
from mgcc.grid.pandapower_net import read_network
from mgcc.scheduling.assembly import Island, assemble
from mgcc.scheduling.benders import Benders
from mgcc.scheduling.day import Day
from mgcc.scheduling.highs import Solver
from mgcc.scheduling.refinement import RefinedMaster
from mgcc.scheduling.schedule import Schedule, SolveProgress


def solve_day(
    day: Day,
    progress: Callable[[SolveProgress], None] | None = None,
    commitment: Mapping[str, Sequence[bool]] | None = None,
    threads: int | None = None,
) -> Schedule:
    """`commitment`, by generator, leaves the plan no choice of it."""
    began, settings = time.perf_counter(), day.scenario.schedule

    def report(stage: str, bound: float | None, gap: float | None) -> None:
        if progress:
            elapsed_s = time.perf_counter() - began
            progress(
                SolveProgress(
                    day=day.number, stage=stage, elapsed_s=elapsed_s, bound=bound, gap=gap
                )
            )

    islands = []
    parts = _islands(day)
    with Solver(settings.time_limit_s, threads) as solver:
        for part, network in parts:
            chosen = [commitment[name] for name in part.scenario.generators] if commitment else []
            given = np.array(chosen, dtype=float) if chosen else None
            refined = RefinedMaster(part, network if settings.network else None, given)
            islands.append(Island(Benders(refined, solver, report).solve(), refined.check))
    return assemble(day, islands, time.perf_counter() - began)


def _islands(day: Day) -> list[tuple[Day, Network]]:
    networks = read_network(day.scenario.grid).islands()
    parts = [(day.within(network.buses), network) for network in networks]
    return [(part, network) for part, network in parts if part.scenario.devices]
