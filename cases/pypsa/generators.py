"""What each generator of a PyPSA network becomes: a unit, output off the load, or lost load.

In PyPSA a generator gives between p_min_pu and p_max_pu of its p_nom at its marginal_cost, whatever
it is called. That is a unit, so a generator is one unless its figures show otherwise. Wherever the
case would dispatch it differently from PyPSA, a note names the attribute.
"""

import math
from typing import NamedTuple

import numpy as np

from ...models.text import number
from .assets import (
    INVESTMENT,
    RAMPING,
    ever_standing,
    means,
    note_unkept,
    series,
    sizes,
    standing_snapshots,
)
from .grid import Buses
from .network import LARGEST, Flags, Floats, Network

DISPATCH_LIMITS = {
    "p_min_pu": 0.0,
    "e_sum_min": -math.inf,
    "marginal_cost_quadratic": 0.0,
} | RAMPING

_LEAST_COST_OF_LOST_LOAD = 1_000


class Wishes(NamedTuple):
    """What the network and the user's options ask for each generator.

    Attributes:
        due: Whether it is given an outage of its own, which makes it a unit whatever its figures.
        due_if_unit: Whether it gets the outage that is given to all units.
        skipped: Whether it is left out.
        chosen: Whether it is kept, should it be a unit.
    """

    due: Flags
    due_if_unit: Flags
    skipped: Flags
    chosen: Flags


class Supply:
    """A network's generators, sorted. The arrays have a row for each of them.

    Args:
        network: The network.
        buses: Its buses.
        load_mw: Its load in each snapshot.
        wishes: Which generators must be units, and which are left out.
        in_merit_order: Whether the case has no links and no storage, so that each snapshot is
            dispatched alone.

    Attributes:
        is_unit: Whether it becomes a unit.
        available_mw: The most that it can give in each snapshot.
        cost: Its mean marginal cost for each MWh.
        total_mwh: The most that it may give in all, or inf if it cannot reach its limit.
        is_off_load: Whether its output is taken off the load.
        output_mw: That output in each snapshot.
        value_of_lost_load: The cost of the generators that shed load, if there are any.
    """

    def __init__(
        self,
        network: Network,
        buses: Buses,
        load_mw: Floats,
        wishes: Wishes,
        *,
        in_merit_order: bool,
    ) -> None:
        self._network = network
        self._generators = generators = network.generators
        self._load_mw = load_mw
        self._peak_mw = float(load_mw.max())
        used = self._in_service(buses) & ~wishes.skipped
        # A sign such as 0.001 means that the generator's figures are in kW.
        self._sign = np.where(used, generators.numbers("sign", 1), 1)
        self._nominal_mw = sizes(generators, used) * self._sign
        self._per_unit = np.maximum(series(network, generators, "p_max_pu", 1, used), 0)
        self._varies = np.ptp(self._per_unit, axis=1) > 0
        self._costs = series(network, generators, "marginal_cost", 0, used) / self._sign[:, None]
        self.cost = means(network, self._costs)

        has_no_work = used & ~wishes.due
        is_fixed = self._fixed_throughout(used, has_no_work)
        sheds = self._shedding(used & ~is_fixed, has_no_work)
        self.value_of_lost_load = self._cost_of_shedding(sheds)

        is_unlimited = self._nominal_mw >= LARGEST
        generators.note(is_unlimited & ~sheds, "p_nom has no limit, and is taken as the peak load")
        self._nominal_mw[is_unlimited] = self._peak_mw
        self.available_mw = self._nominal_mw[:, None] * self._per_unit
        self._standing = standing_snapshots(network, generators)
        mean_mw = means(network, self.available_mw)
        dispatched = used & ~is_fixed & ~sheds
        is_empty = dispatched & (mean_mw < 1e-6)
        generators.note(is_empty, "left out, as p_nom or p_max_pu is 0")
        dispatched &= ~is_empty

        limit_mwh = generators.numbers("e_sum_max", math.inf) * self._sign
        is_limited = limit_mwh < mean_mw * network.hours.sum()
        self.total_mwh = np.where(is_limited, np.maximum(limit_mwh, 0), math.inf)
        is_renewable = self._renewable(dispatched) & has_no_work & ~is_limited
        self.is_unit = dispatched & ~is_renewable & wishes.chosen
        self.is_off_load = is_fixed | is_renewable
        self._in_merit_order = in_merit_order and not (self.is_unit & is_limited).any()
        self.output_mw = self._output(is_fixed, is_renewable, wishes.due | wishes.due_if_unit)

        generators.note(
            self.is_off_load & wishes.due_if_unit,
            "taken off the load, with no outage; name one in --duration to make it a unit",
        )
        cost_varies = (dispatched | sheds) & (np.ptp(self._costs, axis=1) > 0)
        generators.note(cost_varies, "marginal_cost varies, and its mean is taken")
        generators.note(
            self.is_unit & is_limited,
            "e_sum_max is shared evenly among the periods, where PyPSA may save energy for the "
            "dearest hours of any",
        )
        generators.note((is_fixed | sheds) & is_limited, "e_sum_max is left out")
        note_unkept(generators, used, DISPATCH_LIMITS)

    def _in_service(self, buses: Buses) -> Flags:
        """The generators that give power."""
        generators = self._generators
        used = buses.connected(generators, np.ones(len(generators.names), bool))
        used = ever_standing(self._network, generators, used)
        sign = generators.numbers("sign", 1)
        generators.refuse(np.isinf(sign), "sign", "is too large")
        generators.note(used & (sign <= 0), "left out, as by their sign they give no power")
        used &= sign > 0
        return used

    def _fixed_throughout(self, used: Flags, candidates: Flags) -> Flags:
        """The candidates whose p_set fixes their output in every snapshot."""
        generators = self._generators
        has_set_point = used & generators.differs("p_set", math.nan)
        if self._network.is_before_version_1:
            for_power_flow = has_set_point & ~generators.has_series("p_set")
            generators.note(for_power_flow, "a static p_set is left out, as before PyPSA 1.0")
            has_set_point &= ~for_power_flow
        is_fixed = has_set_point & candidates
        is_fixed[is_fixed] = ~np.isnan(generators.over_time("p_set", math.nan, is_fixed)).any(
            axis=1
        )
        generators.note(has_set_point & ~is_fixed, "dispatched by cost, and p_set is left out")
        return is_fixed

    def _shedding(self, dispatched: Flags, candidates: Flags) -> Flags:
        """The dearest generators, if they could meet the whole load and are unlike any plant.

        That is, they cost far more than all others or are far larger than the load.
        """
        generators = self._generators
        top_cost = self.cost[dispatched].max(initial=0)
        dearest = dispatched & candidates & (self.cost > 0.99 * top_cost)
        next_cost = self.cost[dispatched & ~dearest].max(initial=0)
        grows_freely = generators.flags("p_nom_extendable")
        for attribute, default in (INVESTMENT | {"p_nom_mod": 0.0}).items():
            grows_freely &= ~generators.differs(attribute, default)
        limit_mw = generators.numbers("p_nom_max", math.inf) * self._sign
        size_mw = np.minimum(np.where(grows_freely, limit_mw, self._nominal_mw), LARGEST)
        firm_mw = size_mw[dearest] @ self._per_unit[dearest].min(axis=1)

        is_dear = top_cost >= max(_LEAST_COST_OF_LOST_LOAD, 2 * next_cost)
        is_vast = firm_mw >= 100 * self._peak_mw and top_cost > next_cost
        sheds: Flags = dearest & (firm_mw >= self._peak_mw and (is_dear or is_vast))
        return sheds

    def _cost_of_shedding(self, sheds: Flags) -> float | None:
        if not sheds.any():
            return None
        cost = float(self.cost[sheds].min())
        self._generators.note(
            sheds,
            f"read as lost load at {number(cost)} for each MWh, though the case still needs the "
            "units to cover each peak",
        )
        self._generators.note(sheds & (self.cost > cost), "the least marginal_cost stands for all")
        return cost

    def _renewable(self, dispatched: Flags) -> Flags:
        """The generators that follow the weather.

        Their availability varies and they cost nothing. A small running cost is allowed where it
        falls below half of its highest, as a thermal unit's rating does not.
        """
        steady_costs = self.cost[dispatched & ~self._varies]
        usual_cost = self.cost[dispatched].max(initial=0)
        if len(steady_costs):
            usual_cost = np.median(steady_costs)
        swings = self._per_unit.min(axis=1) < self._per_unit.max(axis=1) / 2
        is_free = (self.cost <= 0) | (swings & (self.cost <= usual_cost / 10))
        renewable: Flags = dispatched & self._varies & is_free
        return renewable

    def _output(self, is_fixed: Flags, is_renewable: Flags, has_outage: Flags) -> Floats:
        """The output to take off the load: the set points, and the renewables in merit order.

        A renewable generator waits behind the cheaper units that are always in service, which is
        the same in every plan. It is put ahead of those that have an outage. With links or storage
        its surplus has a use, so it is put ahead of all.
        """
        generators = self._generators
        weights = self._network.cost_weights
        available_mw = self.available_mw * self._standing
        output_mw = series(self._network, generators, "p_set", 0, is_fixed) * self._sign[:, None]
        output_mw *= self._standing
        is_beyond = is_fixed & (output_mw > available_mw + 1e-6).any(axis=1)
        generators.note(is_beyond, "p_set is kept, though it is more than p_nom × p_max_pu")
        money = (output_mw * self._costs) @ weights
        unserved_mw = self._load_mw - output_mw.sum(axis=0)
        waits, jumps = np.zeros_like(is_fixed), np.zeros_like(is_fixed)
        for row in sorted(np.flatnonzero(is_renewable), key=lambda row: self.cost[row]):
            cheaper = self.is_unit & (self.cost < self.cost[row])
            used_mw = available_mw[row]
            jumps[row] = cheaper.any()
            if self._in_merit_order:
                ahead_mw = available_mw[cheaper & ~has_outage].sum(axis=0)
                used_mw = np.clip(unserved_mw - ahead_mw, 0, available_mw[row])
                is_crowded = unserved_mw - used_mw < available_mw[cheaper].sum(axis=0)
                jumps[row] = (cheaper & has_outage).any() and (is_crowded & (used_mw > 0)).any()
                waits[row] = ahead_mw.any() and (used_mw < available_mw[row]).any()
            money[row] = (used_mw * self._costs[row]) @ weights
            output_mw[row] = used_mw if waits[row] else available_mw[row]
            unserved_mw = unserved_mw - output_mw[row]

        generators.note(waits, "curtailed where cheaper units run first")
        generators.note(jumps, "run ahead of units whose marginal_cost is lower")
        uncurtailed = "" if self._in_merit_order else " if none is curtailed"
        for attribute, rows, proviso in (
            ("p_set", is_fixed, ""),
            ("p_max_pu", is_renewable, uncurtailed),
        ):
            generators.note(
                rows & (money != 0),
                f"taken off the load by {attribute}, without the marginal_cost, which adds "
                f"{number(float(money[rows].sum()), 2)} to PyPSA's cost{proviso}",
            )
        return output_mw
