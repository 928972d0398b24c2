"""The master problem: commitment, dispatch and reserves of one day, in two stages.

It has three objectives, in order of rank: the violations that can't be avoided, cost, and the
reserve deployed.
"""

from dataclasses import dataclass

import numpy as np

from mgcc.arrays import Flags, Floats, Ints
from mgcc.scheduling.day import FORECAST, Day
from mgcc.scheduling.dispatch import Dispatch
from mgcc.scheduling.groups import Grouping
from mgcc.scheduling.program import Program, Rows


@dataclass(frozen=True)
class Columns:
    """Where the variables are, by unit or group, state and period."""

    on: Ints
    generator_output: Ints
    quadratic_cost: Ints
    charge: Ints
    discharge: Ints
    discharging: Ints
    energy: Ints
    curtailed: Ints
    forced_curtailment: Ints
    is_capped: Ints
    called: Ints
    armed: Ints
    shed: Ints
    deployed: Ints
    """By unit and then load group, for the scenarios alone. Only the tie-break binds it."""
    losses: Ints
    loss_allowance: Ints
    surplus: Ints
    deficit: Ints
    network_excess: Ints
    step_shortfall: Ints
    outage_shortfall: Ints


@dataclass(frozen=True)
class Master:
    day: Day
    grouping: Grouping
    columns: Columns
    program: Program
    """With no objective."""
    violation: Floats
    allowed: Flags
    """The violations that the cost stage may keep, up to their least."""
    cost: Floats
    """The objective, in `money_unit`: lost profit, and its risk."""
    gap_basis: Floats
    """The expected cost of units, reserves and lost load, in `money_unit`."""
    money_unit: float
    risk_rows: Rows

    def troubled(self, values: Floats) -> Flags:
        """The states that another running unit might help."""
        at = self.columns
        lacking_kw = values[at.outage_shortfall] + values[at.shed].sum(axis=0)
        lacking_kw += values[at.network_excess] + values[at.deficit]
        lacking_kw[FORECAST] += values[at.step_shortfall[0]]
        is_troubled = lacking_kw > self.day.resolution_kw
        return np.asarray(is_troubled | is_troubled[FORECAST])

    def burning(self, values: Floats) -> Flags:
        """Where a lossy battery charges and discharges at once."""
        at = self.columns
        both_kw = np.minimum(values[at.charge], values[at.discharge])
        return (both_kw > 10 * self.day.resolution_kw) & (at.discharging > 0)

    def dispatch(self, values: Floats) -> Dispatch:
        day, at = self.day, self.columns
        loads, renewables = self.grouping.loads, self.grouping.renewables
        battery_on = np.broadcast_to(day.battery_is_available[:, None, None], at.charge.shape)
        on = np.concatenate([values[at.on] > 0.5, battery_on])
        output = [values[at.generator_output], values[at.discharge] - values[at.charge]]
        return Dispatch(
            day=day,
            on=on,
            output_kw=np.concatenate(output) * on,
            energy_kwh=values[at.energy],
            curtailed_kw=renewables.spread(values[at.curtailed], day.renewable_kw),
            called_kw=loads.spread(values[at.called], day.offer_kw),
            armed_kw=loads.spread(values[at.armed], day.offer_kw),
            shed_kw=loads.spread(values[at.shed], day.load_kw),
            losses_kw=values[at.losses],
            imbalance_kw=values[at.surplus] - values[at.deficit],
        )
