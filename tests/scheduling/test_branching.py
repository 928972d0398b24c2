"""The periods' own branch and bound, against trying every choice of a covering problem."""

from itertools import product

import numpy as np
import pytest
from scipy import sparse

from mgcc.scheduling import branching
from mgcc.scheduling.highs import Solver
from mgcc.scheduling.program import Program, Rows

WIDTH = 10


@pytest.mark.parametrize(("gap", "most_nodes"), [(0, 1000), (4, 1000), (0, 2)])
@pytest.mark.parametrize("seed", range(8))
def test_the_optimum_lies_between_bound_and_solution(seed, gap, most_nodes, monkeypatch):
    monkeypatch.setattr(branching, "_MOST_NODES", most_nodes)  # at 2, HiGHS has to finish
    rng = np.random.default_rng(seed)
    gives = rng.uniform(1, 9, (6, WIDTH)) * (rng.random((6, WIDTH)) < 0.4)
    gives[:, :2] = rng.uniform(1, 9, (6, 2))
    needed, cost, ones = gives.sum(axis=1) / 2, rng.uniform(1, 9, WIDTH), np.ones(WIDTH)
    rows = Rows(sparse.csr_array(gives), needed, np.full(6, np.inf))
    program = Program(rows, cost, 0 * ones, ones, ones > 0, np.zeros(WIDTH, dtype=int))
    choices = np.array(list(product([0, 1], repeat=WIDTH)))
    least = (choices @ cost)[(choices @ gives.T >= needed).all(axis=1)].min()
    with Solver() as solver:
        (found,) = solver.solve_each([program], [ones], mip_abs_gap=gap, mip_rel_gap=0.0)
    assert program.is_whole(found.values) and rows.hold_at(found.values)
    assert found.bound - 1e-6 <= least <= cost @ found.values + 1e-6 <= found.bound + gap + 1e-5
