"""How much load stays shed. It returns in blocks, by priority, and only with room to spare."""

import math
from dataclasses import replace

import numpy as np

from mgcc.arrays import Flags, Floats
from mgcc.control.dispatch import Dispatch, Dispatcher
from mgcc.control.island_model import IslandModel
from mgcc.control.situation import Situation

_BLOCK_INTERVAL_S = 15.0
_LARGEST_BLOCK_SHARE = 0.25  # of demand, in a minute
_SMALLEST_BLOCK_SHARE = 0.01
_BLOCK_REACH = 0.8  # droop alone carries a block within this share of the frequency limit
_SPARE_SHARE = 0.01  # of demand: the least response that is kept while load is shed
_CALM_S = 300.0  # after this long without more shedding, the last of it returns with less to spare
_TAKEOVER = 1.02  # the relays' part grows with demand while a command is on its way
_LEAST_OUTPUT_SPARE = 1.1


class Restoration:
    def __init__(self, model: IslandModel, dispatcher: Dispatcher) -> None:
        self._model, self._dispatcher = model, dispatcher
        self._shed_kw: Floats | None = None
        self._raised_s = self._changed_s = -math.inf

    @property
    def due_s(self) -> float:
        """How soon it wants to look again."""
        return _BLOCK_INTERVAL_S if self._shed_kw is not None and self._shed_kw.any() else math.inf

    def dispatch(
        self, situation: Situation, online: Flags, reluctant: Flags | None, known: Dispatch | None
    ) -> Dispatch:
        """`known` is the dispatch of the same problem with no load held back, if there is one."""
        cut_kw, solve = self._cut_kw(situation), self._dispatcher.dispatch
        if not cut_kw.any():
            unheld = known or solve(situation, online, reluctant)
            if not unheld.solution.shed_kw.any():
                return unheld
        spare_kw = max(situation.vital_kw, _SPARE_SHARE * situation.total_demand_kw)
        floor_kw = self._floor_kw(situation, online, cut_kw, spare_kw) if cut_kw.any() else cut_kw
        vital_kw = situation.vital_kw if cut_kw.any() and not floor_kw.any() else spare_kw
        held = replace(situation, shed_floor_kw=floor_kw, vital_kw=vital_kw)
        return solve(held, online, reluctant)

    def note(self, dispatch: Dispatch) -> None:
        """This dispatch is the one that is sent."""
        situation, shed_kw = dispatch.situation, dispatch.solution.shed_kw
        change_kw = float((shed_kw - self._cut_kw(situation)).sum())
        now_s = self._model.clock.time_s(situation.seen.step)
        if change_kw > 1e-6 or situation.seen.relay_shed_kw.any():
            self._raised_s = self._changed_s = now_s
        elif change_kw < -1e-6:
            self._changed_s = now_s
        self._shed_kw = shed_kw

    def _cut_kw(self, situation: Situation) -> Floats:
        seen = situation.seen
        commanded_kw = seen.shed_kw if self._shed_kw is None else self._shed_kw
        return np.clip(commanded_kw, _TAKEOVER * seen.relay_shed_kw, situation.demand_kw)

    def _floor_kw(
        self, situation: Situation, online: Flags, cut_kw: Floats, spare_kw: float
    ) -> Floats:
        model, seen, demand_kw = self._model, situation.seen, situation.total_demand_kw
        # The running units need load for their least output, at once.
        connected_kw = demand_kw - float(cut_kw.sum())
        least_kw = _LEAST_OUTPUT_SPARE * float(situation.low_kw @ online) - connected_kw
        if not seen.is_live:
            return self._less_a_block(cut_kw, max(least_kw, model.stage_share * demand_kw))
        now_s = model.clock.time_s(seen.step)
        if seen.relay_shed_kw.any():
            if least_kw <= 0:
                return cut_kw
            # The takeover's margin would cut into that load, and black the island out again.
            return np.asarray(np.clip(seen.relay_shed_kw, cut_kw / _TAKEOVER, cut_kw))
        if now_s - self._changed_s < _BLOCK_INTERVAL_S - 1e-6:
            return self._less_a_block(cut_kw, max(least_kw, 0))
        reach_kw = float(model.reach_kw @ online)
        block_kw = min(_LARGEST_BLOCK_SHARE * demand_kw, _BLOCK_REACH * reach_kw)
        block_kw = max(block_kw * max(1.0, model.clock.step_s / 60), least_kw)
        paced = replace(situation, shed_floor_kw=self._less_a_block(cut_kw, block_kw))
        is_calm = now_s - self._raised_s >= _CALM_S and not paced.shed_floor_kw.any()
        if is_calm and not self._dispatcher.dispatch(paced, online).solution.shed_kw.any():
            return paced.shed_floor_kw
        wary = self._dispatcher.dispatch(replace(paced, vital_kw=2 * spare_kw), online)
        floor_kw = np.minimum(wary.solution.shed_kw, cut_kw)
        is_worthwhile = (cut_kw - floor_kw).sum() >= _SMALLEST_BLOCK_SHARE * demand_kw
        return floor_kw if is_worthwhile or not floor_kw.any() else cut_kw

    def _less_a_block(self, cut_kw: Floats, block_kw: float) -> Floats:
        """The highest priority returns first, and equals return together."""
        ranks = self._model.priority_rank
        by_rank_kw = np.bincount(ranks, cut_kw)
        up_to_rank_kw = np.cumsum(by_rank_kw[::-1])[::-1]
        left_share = np.clip((up_to_rank_kw - block_kw) / np.maximum(by_rank_kw, 1e-12), 0, 1)
        return np.asarray(cut_kw * left_share[ranks])
