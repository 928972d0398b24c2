"""The Benders subproblems of a day: every state of every period, on the AC network.

Ipopt chooses the forecast's set-points. A scenario passes if the fast power flow finds it within
limits on those, so Ipopt sees only the ones in doubt.
"""

from dataclasses import dataclass

import numpy as np

from mgcc.arrays import Flags, Floats
from mgcc.grid.network import Network
from mgcc.scheduling.ac_grid import AcGrid, Cut, Flow, State
from mgcc.scheduling.day import FORECAST, Day
from mgcc.scheduling.dispatch import Dispatch
from mgcc.scheduling.schedule import NetworkStatus, worst_status

_NEW_SET_POINTS_SHARE = 0.05  # of all power moved since they were chosen
_SMALLER_STATES = (0.5, 0.2, 0.05)


@dataclass(frozen=True)
class Verdict:
    state: State
    status: NetworkStatus
    flow: Flow | None = None
    """None where the island is dark, or where no operating point was found."""


class NetworkCheck:
    def __init__(self, day: Day, network: Network) -> None:
        self._day, self._grid = day, AcGrid(day.scenario, network)
        self._verdicts: dict[tuple[int, int], Verdict] = {}
        self._tuned_for: dict[int, State] = {}
        self.cuts: list[list[Cut]] = [[] for _ in day.periods]
        """By period. A cut is in the devices' powers, so it serves every state."""
        self.hopeless: Flags = np.zeros(day.shape, dtype=bool)
        """The states in which no dispatch meets the cuts, and which are left as they are."""

    def run(self, dispatch: Dispatch, *, cutting: bool = True) -> Floats:
        """Judge every state, and add cuts. Gives the losses, or NaN where they are unknown."""
        power_kw = np.concatenate([dispatch.output_kw, dispatch.renewable_kw, -dispatch.served_kw])
        losses_kw = np.full(self._day.shape, np.nan)
        for period in range(self._day.shape[1]):
            new_cuts: list[Cut] | None = [] if cutting else None
            for index in self._extremes_first(period):
                state = State(dispatch.on[:, index, period], power_kw[:, index, period].copy())
                verdict = self._judge(state, index, period, new_cuts)
                self._verdicts[index, period] = verdict
                if verdict.flow or not state.on.any():
                    losses_kw[index, period] = verdict.flow.losses_kw if verdict.flow else 0
            self.cuts[period] += new_cuts or []
        return losses_kw

    @property
    def cut_count(self) -> int:
        return sum(map(len, self.cuts))

    def status(self, period: int) -> NetworkStatus:
        statuses = (self._verdicts[index, period].status for index in range(self._day.shape[0]))
        return worst_status(statuses)

    def planned_flow(self, period: int) -> Flow | None:
        return self._verdicts[FORECAST, period].flow

    def touched_cuts(self, period: int) -> list[Cut]:
        """Those that some state reaches or breaks."""
        states = [self._verdicts[index, period].state for index in range(self._day.shape[0])]
        near_kw = self._day.near_kw
        return [
            cut for cut in self.cuts[period] if any(cut.excess_kw(one) > -near_kw for one in states)
        ]

    def binding(self, period: int) -> list[str]:
        """The limits behind the cuts that are touched, and any that stay broken."""
        verdicts = [self._verdicts[index, period] for index in range(self._day.shape[0])]
        causes = [cut.cause for cut in self.touched_cuts(period)]
        for verdict in verdicts:
            if verdict.flow and verdict.status == "violated":
                causes += self._grid.limits_reached(verdict.flow, verdict.state.on)[:1]
        return list(dict.fromkeys(causes))

    def _extremes_first(self, period: int) -> list[int]:
        """After the forecast, since the extremes give the deepest cuts."""
        net_kw = self._day.net_load_kw[:, period]
        order = np.argsort(-np.abs(net_kw - net_kw[FORECAST])[1:], kind="stable") + 1
        return [FORECAST, *order.tolist()]

    def _judge(self, state: State, index: int, period: int, new_cuts: list[Cut] | None) -> Verdict:
        if not state.on.any():
            return Verdict(state, "secure")
        earlier = self._verdicts.get((index, period))
        is_final = earlier and (earlier.status == "secure" or self.hopeless[index, period])
        if earlier and is_final and self._is_near(earlier.state, state, 1e-7):
            return earlier
        like = self._like(state, index, period)
        flow = self._grid.screen(state, like) if like else None
        if flow and flow.is_within_limits:
            return Verdict(state, "secure", flow)
        if self.hopeless[index, period]:
            new_cuts = None
        near_kw = self._day.near_kw
        if flow and any(cut.excess_kw(state) > near_kw for cut in new_cuts or []):
            return Verdict(state, "violated", flow)  # it will move anyway
        if index == FORECAST:
            self._tuned_for[period] = state
        return self._optimise(state, new_cuts)

    def _like(self, state: State, index: int, period: int) -> Flow | None:
        """The operating point whose set-points to try first."""
        earlier = self._verdicts.get((index, period))
        if index == FORECAST:
            tuned_for = self._tuned_for.get(period)
            is_tuned = tuned_for and self._is_near(tuned_for, state, _NEW_SET_POINTS_SHARE)
            return earlier.flow if earlier and is_tuned else None
        if earlier and earlier.flow and self._is_near(earlier.state, state, _NEW_SET_POINTS_SHARE):
            return earlier.flow
        return self.planned_flow(period)

    def _optimise(self, state: State, new_cuts: list[Cut] | None) -> Verdict:
        if found := self._grid.optimise(state):
            flow, cut = found
            if cut and new_cuts is not None:
                new_cuts.append(cut)
            return Verdict(state, "secure" if flow.is_within_limits else "violated", flow)
        # Past the point of voltage collapse nothing solves, but a lighter state may give a cut.
        for factor in _SMALLER_STATES if new_cuts is not None else ():
            if found := self._grid.optimise(state.scaled(factor)):
                if found[1] and new_cuts is not None:
                    new_cuts.append(found[1])
                break
        return Verdict(state, "not converged")

    @staticmethod
    def _is_near(earlier: State, state: State, share: float) -> bool:
        moved_kw = np.abs(state.power_kw - earlier.power_kw).sum()
        same_units = np.array_equal(earlier.on, state.on)
        return bool(same_units and moved_kw <= share * np.abs(state.power_kw).sum())
