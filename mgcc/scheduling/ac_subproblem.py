"""The AC optimal power flow of one state, with the analytic derivatives that Ipopt needs.

Active powers are given, but for the imbalance that the units share by droop. Reactive outputs are
free. The objective is the least `excess` by which all limits must be eased, and, far behind it,
voltages near nominal and reactive power shared by rating. See equations (30–32) of the paper.

The unknowns are each bus's voltage, each bus's angle, each running unit's reactive output, the
imbalance and the excess. Powers are in units of the running units' total rating.
"""

import threading
from dataclasses import dataclass

import numpy as np

from mgcc.arrays import Floats, Ints, Phasors
from mgcc.grid.network import Network

BACK_OFF = 0.004
"""The limits lie this share inside the true ones, so that cuts reach those in a few rounds."""

_EXCESS_WEIGHT = 1e4
_OPTIONS = {"print_level": 0, "sb": "yes", "option_file_name": "", "max_iter": 100, "tol": 1e-6}
_OPTIONS |= {"mu_strategy": "adaptive", "constr_viol_tol": 1e-7, "acceptable_constr_viol_tol": 1e-5}
_SOLVED = (0, 1)  # to the tolerance, or to the acceptable one
_ONE_AT_A_TIME = threading.Lock()  # Ipopt's linear solver is not thread-safe

# A branch end's power depends on its own voltage, the far one, its own angle and the far one.
_FIRST, _SECOND = np.tril_indices(4)


@dataclass(frozen=True)
class AcCase:
    network: Network
    voltage_limit_pu: float
    demand_kva: Phasors
    """What each bus draws, net of all given output: the factors of v², of v and of 1."""
    unit_bus: Ints
    """This and the rest are of the running units."""
    rating_kw: Floats
    droop_share: Floats
    q_min_kvar: Floats
    q_max_kvar: Floats
    is_centred: bool = True
    """Whether the mean voltage must be nominal."""


@dataclass(frozen=True)
class AcSolution:
    voltage_pu: Floats
    angle_rad: Floats
    q_kvar: Floats
    imbalance_kw: float
    """What the units give beyond their set-points."""
    excess: float
    """As a share of the voltage limit, of a branch's rating or of a unit's reactive range."""
    sensitivity: Phasors
    """The change of the excess for a kW (real) and a kvar (imaginary) more fed in at each bus."""


def solve_ac(case: AcCase) -> AcSolution | None:
    """None if Ipopt does not converge."""
    import cyipopt

    equations = AcEquations(case)
    lower, upper = equations.variable_bounds()
    row_lower, row_upper = equations.row_bounds()
    with _ONE_AT_A_TIME, np.errstate(all="ignore"):
        problem = cyipopt.Problem(
            len(lower), len(row_lower), equations, lower, upper, row_lower, row_upper
        )
        for option, value in _OPTIONS.items():
            problem.add_option(option, value)
        unknowns, outcome = problem.solve(equations.start())
        problem.close()
    if outcome["status"] not in _SOLVED:
        return None
    return equations.solution(unknowns, outcome["mult_g"])


class AcEquations:
    """Rows: each bus's P, each bus's Q, rated branch ends, two a range, the mean voltage."""

    def __init__(self, case: AcCase) -> None:
        network, branches = case.network, case.network.branches
        self._case, self._base_kw = case, float(case.rating_kw.sum())
        self._size = size = len(network.buses)
        from_from, from_to, to_from, to_to = branches.admittances()
        self._own = np.concatenate([from_from, to_to]).conj() / self._base_kw
        self._mutual = np.concatenate([from_to, to_from]).conj() / self._base_kw
        self._near = np.concatenate([branches.from_bus, branches.to_bus])
        far = np.concatenate([branches.to_bus, branches.from_bus])
        self._of_end = np.array([self._near, far, size + self._near, size + far])
        rating = np.tile(branches.max_kva, 2) / self._base_kw
        self._rated = np.flatnonzero(np.isfinite(rating))
        self._rating = rating[self._rated]
        self._demand = case.demand_kva / self._base_kw
        np.add.at(
            self._demand[0], network.shunt_bus, network.shunt_admittance.conj() / self._base_kw
        )

        self._reactive = 2 * size + np.arange(len(case.unit_bus))
        self._count = 2 * size + len(case.unit_bus) + 2
        self._q_limits = np.array([case.q_min_kvar, case.q_max_kvar]) / self._base_kw
        self._is_free = is_free = case.q_max_kvar > case.q_min_kvar
        self._ranged = np.concatenate([np.arange(size), self._reactive[is_free]])
        band = np.full(size, case.voltage_limit_pu)
        self._ease = np.concatenate([band, np.ptp(self._q_limits, axis=0)[is_free]])
        self._range = np.hstack([[1 - band, 1 + band], self._q_limits[:, is_free]])

        self._target, self._weight = np.zeros((2, self._count))
        self._target[:size], self._weight[:size] = 1, 1 / (size * case.voltage_limit_pu**2)
        self._weight[self._reactive] = self._base_kw / case.rating_kw

    def start(self) -> Floats:
        unknowns = self._target.copy()
        unknowns[self._size : 2 * self._size] = self._case.network.no_load_angles_rad()
        return unknowns

    def variable_bounds(self) -> tuple[Floats, Floats]:
        lower, upper = np.full(self._count, -np.inf), np.full(self._count, np.inf)
        lower[: self._size], upper[: self._size] = 0.3, 1.7
        lower[self._size] = upper[self._size] = lower[-1] = 0
        fixed = self._reactive[~self._is_free]
        lower[fixed] = upper[fixed] = self._q_limits[0, ~self._is_free]
        return lower, upper

    def row_bounds(self) -> tuple[Floats, Floats]:
        balances, ends, ranges = np.zeros(2 * self._size), len(self._rated), len(self._ranged)
        inner = BACK_OFF * self._ease
        lower = [balances, np.full(ends, -np.inf), self._range[0] + inner, np.full(ranges, -np.inf)]
        upper = [balances, np.zeros(ends), np.full(ranges, np.inf), self._range[1] - inner]
        play = 0 if self._case.is_centred else np.inf
        return np.concatenate([*lower, [1 - play]]), np.concatenate([*upper, [1 + play]])

    def solution(self, unknowns: Floats, multipliers: Floats) -> AcSolution:
        size = self._size
        by_bus = multipliers[:size] + 1j * multipliers[size : 2 * size]
        return AcSolution(
            voltage_pu=unknowns[:size],
            angle_rad=unknowns[size : 2 * size],
            q_kvar=unknowns[self._reactive] * self._base_kw,
            imbalance_kw=float(unknowns[-2]) * self._base_kw,
            excess=float(unknowns[-1]),
            sensitivity=np.asarray(-by_bus / (_EXCESS_WEIGHT * self._base_kw), dtype=complex),
        )

    def objective(self, unknowns: Floats) -> float:
        return float(_EXCESS_WEIGHT * unknowns[-1] + self._weight @ (unknowns - self._target) ** 2)

    def gradient(self, unknowns: Floats) -> Floats:
        slope = 2 * self._weight * (unknowns - self._target)
        slope[-1] = _EXCESS_WEIGHT
        return slope

    def constraints(self, unknowns: Floats) -> Floats:
        voltage, excess, case = unknowns[: self._size], unknowns[-1], self._case
        power, _, _ = self._ends(unknowns)
        drawn = (self._demand[0] * voltage + self._demand[1]) * voltage + self._demand[2]
        np.add.at(drawn, self._near, power)
        given = case.droop_share * unknowns[-2] + 1j * unknowns[self._reactive]
        np.subtract.at(drawn, case.unit_bus, given)
        loading = np.abs(power[self._rated] / self._rating) ** 2 - (1 - BACK_OFF + excess) ** 2
        ranged, eased = unknowns[self._ranged], self._ease * excess
        limits = [loading, ranged + eased, ranged - eased, [voltage.mean()]]
        return np.concatenate([drawn.real, drawn.imag, *limits])

    def jacobianstructure(self) -> tuple[Ints, Ints]:
        size, buses, unit_bus = self._size, np.arange(self._size), self._case.unit_bus
        near = np.tile(self._near, 4)
        ends = 2 * size + np.arange(len(self._rated))
        ranges = 2 * size + len(ends) + np.arange(2 * len(self._ranged))
        last = self._count - 1
        places = [
            (near, self._of_end.ravel()),
            (size + near, self._of_end.ravel()),
            (buses, buses),
            (size + buses, buses),
            (unit_bus, np.full(len(unit_bus), last - 1)),
            (size + unit_bus, self._reactive),
            (np.tile(ends, 4), self._of_end[:, self._rated].ravel()),
            (ends, np.full(len(ends), last)),
            (ranges, np.tile(self._ranged, 2)),
            (ranges, np.full(len(ranges), last)),
            (np.full(size, ranges[-1] + 1), buses),
        ]
        rows, columns = (np.concatenate(side) for side in zip(*places, strict=True))
        return rows, columns

    def jacobian(self, unknowns: Floats) -> Floats:
        power, slope, _ = self._ends(unknowns)
        by_voltage = 2 * self._demand[0] * unknowns[: self._size] + self._demand[1]
        loading = 2 * (power.conj() * slope).real[:, self._rated] / self._rating**2
        return np.concatenate(
            [
                *(slope.real.ravel(), slope.imag.ravel(), by_voltage.real, by_voltage.imag),
                *(-self._case.droop_share, -np.ones(len(self._reactive)), loading.ravel()),
                np.full(len(self._rated), -2 * (1 - BACK_OFF + unknowns[-1])),
                *(np.ones(2 * len(self._ranged)), self._ease, -self._ease),
                np.full(self._size, 1 / self._size),
            ]
        )

    def hessianstructure(self) -> tuple[Ints, Ints]:
        first, second = self._of_end[_FIRST].ravel(), self._of_end[_SECOND].ravel()
        diagonal = np.arange(self._count)
        return (
            np.concatenate([np.maximum(first, second), diagonal]),
            np.concatenate([np.minimum(first, second), diagonal]),
        )

    def hessian(self, unknowns: Floats, multipliers: Floats, objective_factor: float) -> Floats:
        size = self._size
        power, slope, turned = self._ends(unknowns)
        by_near, by_far = (turned * unknowns[self._of_end[side]] for side in (1, 0))
        across = by_near * unknowns[self._near]
        curvature = np.array(
            [
                *(2 * self._own, turned, 0 * turned),
                *(1j * by_near, 1j * by_far, -across),
                *(-1j * by_near, -1j * by_far, across, -across),
            ]
        )
        by_bus = multipliers[:size] + 1j * multipliers[size : 2 * size]
        by_end, of_ratings = np.zeros(len(power)), multipliers[2 * size :][: len(self._rated)]
        by_end[self._rated] = 2 * of_ratings / self._rating**2
        entries = (by_bus[self._near] + by_end * power).conj() * curvature
        entries += by_end * slope[_FIRST] * slope[_SECOND].conj()
        diagonal = 2 * objective_factor * self._weight
        diagonal[:size] += 2 * (by_bus.conj() * self._demand[0]).real
        diagonal[-1] -= 2 * of_ratings.sum()
        return np.concatenate([entries.real.ravel(), diagonal])

    def _ends(self, unknowns: Floats) -> tuple[Phasors, Phasors, Phasors]:
        """The power into each branch end, its four slopes, and its turned mutual admittance."""
        near, far, near_angle, far_angle = unknowns[self._of_end]
        turned = self._mutual * np.exp(1j * (near_angle - far_angle))
        across = turned * near * far
        slope = [2 * self._own * near + turned * far, turned * near, 1j * across, -1j * across]
        return self._own * near**2 + across, np.array(slope), turned
