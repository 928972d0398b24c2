"""HiGHS on a pool of threads, under one deadline, and quick to stop.

HiGHS releases the interpreter's lock while it solves. Each solve runs on one thread and shares
nothing, so results don't depend on how many run at once.
"""

import os
import threading
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass, replace
from functools import partial
from itertools import zip_longest
from typing import Any, Self

import highspy
import numpy as np
from numpy.typing import NDArray

from mgcc.arrays import Floats, Ints
from mgcc.scheduling.branching import Branching
from mgcc.scheduling.program import Program

Options = dict[str, Any]
Watch = Callable[[float, float], None]
"""Hears a search's best objective and its bound."""

_MOST_THREADS = 8
_LARGE_ROWS = 3000  # a smaller linear program ends sooner than anyone notices
_POLL_S = 0.1  # on Windows, a wait without a timeout can't be interrupted
_Status = highspy.HighsModelStatus

# On problems as small as a period, these take longer than the branching that they save.
LEAN_SEARCH: Options = {
    "mip_allow_restart": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_pscost_minreliable": 0,
}


@dataclass(frozen=True)
class Basis:
    columns: NDArray[Any]
    rows: NDArray[Any]

    @classmethod
    def of_slacks(cls, program: Program) -> "Basis":
        status = highspy.HighsBasisStatus
        return cls(
            np.full(program.width, status.kLower, dtype=object),
            np.full(len(program.rows), status.kBasic, dtype=object),
        )

    def fitted_to(self, program: Program) -> "Basis":
        """The rows that a program has gained since are taken to be slack."""
        basis, shared = Basis.of_slacks(program), min(len(self.rows), len(program.rows))
        basis.columns[:], basis.rows[:shared] = self.columns, self.rows[:shared]
        return basis


@dataclass(frozen=True)
class Solution:
    values: Floats | None
    """None if the program is infeasible, or nothing was found in time."""
    bound: float
    row_duals: Floats
    reduced_costs: Floats
    basis: Basis | None = None


class Solver:
    def __init__(self, time_limit_s: float = np.inf, threads: int | None = None) -> None:
        self._deadline = time.monotonic() + time_limit_s
        self._stopping = threading.Event()
        self._solved: dict[bytes, Solution] = {}
        self._bases: dict[bytes, Basis] = {}
        self._pool = ThreadPoolExecutor(threads or min(_usable_cores(), _MOST_THREADS), "mgcc")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._stopping.set()
        self._pool.shutdown(cancel_futures=True)

    @property
    def out_of_time(self) -> bool:
        return time.monotonic() >= self._deadline

    def search(
        self,
        program: Program,
        start: Floats | None = None,
        watch: Watch | None = None,
        **options: Any,
    ) -> Solution:
        """One mixed-integer program."""
        return self._run([partial(self._solve, program, start, None, watch, options)])[0]

    def solve_each(
        self, programs: Sequence[Program], starts: Sequence[Floats] = (), **options: Any
    ) -> list[Solution]:
        """Small programs, side by side. One that was solved before is looked up.

        Mixed-integer ones come with feasible `starts`, and `mip_abs_gap` among the options.
        """
        keys = [program.digest() for program in programs]
        jobs = {
            key: partial(self._solve, program, None, None, None, options)
            if start is None
            else partial(self._branch, program, start, options)
            for key, program, start in zip_longest(keys, programs, starts)
            if key not in self._solved
        }
        fresh = dict(zip(jobs, self._run(jobs.values()), strict=True))
        self._solved |= {key: found for key, found in fresh.items() if found.values is not None}
        return [fresh.get(key) or self._solved[key] for key in keys]

    def solve_parts(self, program: Program, *, timed: bool = False, warm: bool = True) -> Solution:
        """A linear program, in as many parts as its fixed columns allow."""
        places = program.independent_parts()
        options: Options = {} if timed else {"time_limit": np.inf}
        small = [(rows, columns) for rows, columns in places if len(rows) <= _LARGE_ROWS]
        large = [(rows, columns) for rows, columns in places if len(rows) > _LARGE_ROWS]
        solved = self.solve_each([program.part(*place) for place in small], **options)
        solved += self._solve_large(program, large, warm, options)
        values, row_duals = program.lower.copy(), np.zeros(len(program.rows))
        whole = Solution(None, -np.inf, row_duals, np.zeros(program.width))
        for (rows, columns), solution in zip(small + large, solved, strict=True):
            if solution.values is None:
                return whole
            values[columns], row_duals[rows] = solution.values, solution.row_duals
            whole.reduced_costs[columns] = solution.reduced_costs
        if not program.rows.hold_at(values):  # rows of fixed columns alone belong to no part
            return whole
        return replace(whole, values=values, bound=float(program.cost @ values))

    def _solve_large(
        self, program: Program, places: list[tuple[Ints, Ints]], warm: bool, options: Options
    ) -> list[Solution]:
        """Each begins from the basis of the last program with the same objective."""
        like = program.cost.tobytes()
        known = self._bases.get(like) if warm and places else None
        basis = known.fitted_to(program) if known else Basis.of_slacks(program)

        def solve(rows: Ints, columns: Ints) -> Solution:
            part = program.part(rows, columns)
            start = Basis(basis.columns[columns], basis.rows[rows]) if known else None
            found = self._solve(part, None, start, None, options)
            if known and found.values is None:  # a basis that is nearly singular can mislead it
                found = self._solve(part, None, None, None, options)
            if found.basis:
                basis.columns[columns], basis.rows[rows] = found.basis.columns, found.basis.rows
            return found

        solved = self._run([partial(solve, *place) for place in places])
        if warm and solved and all(found.basis for found in solved):
            self._bases[like] = basis
        return solved

    def _run(self, jobs: Iterable[Callable[[], Solution]]) -> list[Solution]:
        """On the pool, which leaves the calling thread free to hear Ctrl-C."""
        futures = [self._pool.submit(job) for job in jobs]
        while wait(futures, _POLL_S).not_done:
            pass
        return [future.result() for future in futures]

    def _branch(self, program: Program, start: Floats, options: Options) -> Solution:
        """By our own search, and then by that of HiGHS if the gap is still open."""
        if not program.integer.any():
            return self._solve(program, start, None, None, options)
        highs, root = _load(relaxed := program.relaxed()), self._solved.get(relaxed.digest())
        if root and root.basis:
            _begin_at(highs, root.basis)
        tree, gap = Branching(program, highs, start), options["mip_abs_gap"]
        bound = tree.search(gap, lambda: self._stopping.is_set() or self.out_of_time)
        if tree.objective - bound <= gap:
            return Solution(tree.values, bound, np.zeros(0), np.zeros(0))
        found = self._solve(program, tree.values, None, None, options)
        values = tree.values if found.values is None else found.values
        return replace(found, values=values, bound=max(bound, found.bound))

    def _solve(
        self,
        program: Program,
        start: Floats | None,
        basis: Basis | None,
        watch: Watch | None,
        options: Options,
    ) -> Solution:
        highs, is_mixed = _load(program), bool(program.integer.any())
        time_left_s = max(0.0, self._deadline - time.monotonic())
        for option, value in ({"time_limit": time_left_s} | options).items():
            highs.setOptionValue(option, value)

        def check(event: Any) -> None:
            event.interrupt(self._stopping.is_set())
            if watch:
                watch(event.data_out.mip_primal_bound, event.data_out.mip_dual_bound)

        if is_mixed:
            highs.cbMipInterrupt.subscribe(check)
        elif len(program.rows) > _LARGE_ROWS:
            highs.cbSimplexInterrupt.subscribe(check)
        if start is not None:
            highs.setSolution(program.width, np.arange(program.width, dtype=np.int32), start)
        if basis:
            _begin_at(highs, basis)
        highs.run()
        solution = _read(highs, is_mixed)
        highs.clearCallbacks()
        highs.clear()
        return solution


def _load(program: Program) -> Any:
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 1)
    rows, matrix = program.rows, program.rows.matrix
    highs.passModel(
        program.width,
        len(rows),
        matrix.nnz,
        int(highspy.MatrixFormat.kRowwise),
        int(highspy.ObjSense.kMinimize),
        0.0,
        *(program.cost, program.lower, program.upper, rows.lower, rows.upper),
        *(matrix.indptr, matrix.indices, matrix.data),
        program.integer.astype(np.int32),
    )
    return highs


def _begin_at(highs: Any, basis: Basis) -> None:
    given = highspy.HighsBasis()
    given.col_status, given.row_status = basis.columns.tolist(), basis.rows.tolist()
    given.alien = True  # it may need mending
    highs.setBasis(given)


def _read(highs: Any, is_mixed: bool) -> Solution:
    status, info, found = highs.getModelStatus(), highs.getInfo(), highs.getSolution()
    if is_mixed:
        usable = info.primal_solution_status == highspy.kSolutionStatusFeasible
        bound = -np.inf if status == _Status.kInfeasible else info.mip_dual_bound
    else:
        usable = status == _Status.kOptimal
        bound = info.objective_function_value if usable else -np.inf
    basis = None
    if usable and not is_mixed and highs.getNumRow() > _LARGE_ROWS:
        final = highs.getBasis()
        basis = Basis(*(np.fromiter(each, object) for each in (final.col_status, final.row_status)))
    return Solution(
        np.array(found.col_value) if usable else None,
        bound,
        np.array(found.row_dual),
        np.array(found.col_dual),
        basis,
    )


def _usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
