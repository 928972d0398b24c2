"""A plain branch and bound for one period, which decides the plan before the scenarios.

HiGHS takes no branching priorities. Left to itself it spends its time on cuts and on the scenarios'
own starts, more than in proportion to their number, while a few binaries of the plan decide most.
"""

import heapq
from collections.abc import Callable
from contextlib import suppress
from itertools import count
from typing import Any

import highspy
import numpy as np

from mgcc.arrays import Floats
from mgcc.scheduling.program import WHOLE, Program

_MOST_NODES = 120
_ROUND_EVERY = 4  # nodes
_PLAN_ROWS = 1.5  # times those of the median binary: the plan's reach into every scenario
_Status = highspy.HighsModelStatus


class _Undecided(Exception):
    """A relaxation ended with neither an optimum nor a proof that it has none worth having."""


class Branching:
    def __init__(self, program: Program, relaxation: Any, start: Floats) -> None:
        """`relaxation` is a HiGHS that holds the relaxed program. `start` must be feasible."""
        self._program, self._highs = program, relaxation
        self._binaries = np.flatnonzero(program.integer).astype(np.int32)
        rows = np.diff(program.rows.matrix.tocsc().indptr)[self._binaries]
        self._is_of_plan = rows > _PLAN_ROWS * np.median(rows)
        self._weight = np.abs(program.cost[self._binaries]) + WHOLE
        self.values, self.objective = start, float(program.cost @ start)

    def search(self, gap: float, must_stop: Callable[[], bool]) -> float:
        """Improve `values`, and return a bound: within `gap` of them, unless it gave up."""
        program, order, rounded_plans = self._program, count(1), set[bytes]()
        waiting = [(-np.inf, 0, program.lower[self._binaries], program.upper[self._binaries])]
        for node in range(_MOST_NODES):
            if not waiting or waiting[0][0] >= self.objective - gap or must_stop():
                break
            _, _, lower, upper = waiting[0]
            try:
                bound, binaries = self._relax(lower, upper)
            except _Undecided:
                break
            heapq.heappop(waiting)
            if binaries is None:
                continue
            apart = np.abs(binaries - binaries.round())
            is_open = apart > WHOLE
            if (is_open & self._is_of_plan).any():
                chosen = np.argmax(apart * self._is_of_plan)
            else:
                chosen = np.argmax(is_open * binaries * self._weight)
                plan = binaries[self._is_of_plan].round().astype(bool).tobytes()
                if plan not in rounded_plans or node % _ROUND_EVERY == 0:
                    rounded_plans.add(plan)
                    self._round_up(binaries)
            for value in (0, 1):
                child = lower.copy(), upper.copy()
                child[0][chosen] = child[1][chosen] = value
                heapq.heappush(waiting, (bound, next(order), *child))
        return min(self.objective, waiting[0][0]) if waiting else self.objective

    def _relax(self, lower: Floats, upper: Floats) -> tuple[float, Floats | None]:
        """A node's bound and its binaries, or None if there is nothing in it to branch on."""
        highs = self._highs
        highs.changeColsBounds(len(self._binaries), self._binaries, lower, upper)
        highs.setOptionValue("objective_bound", self.objective)
        highs.run()
        if (status := highs.getModelStatus()) in (_Status.kInfeasible, _Status.kObjectiveBound):
            return self.objective, None
        if status != _Status.kOptimal:
            raise _Undecided
        values, bound = np.array(highs.getSolution().col_value), highs.getObjectiveValue()
        if bound < self.objective and self._program.is_whole(values):
            self.values, self.objective = values, bound
        return bound, values[self._binaries] if bound < self.objective else None

    def _round_up(self, binaries: Floats) -> None:
        """Starting every unit that a scenario wants a part of mostly gives a good solution."""
        basis, whole = self._highs.getBasis(), np.ceil(binaries - WHOLE)
        with suppress(_Undecided):
            self._relax(whole, whole)
        self._highs.setBasis(basis)
