"""What each generator of a PyPSA network becomes: a unit, output off the load, or lost load.

In PyPSA a generator gives between p_min_pu and p_max_pu of its p_nom at its marginal_cost, whatever
it is called. That is a unit, so a generator is one unless its figures show otherwise. Wherever the
case would dispatch it differently from PyPSA, a note names the attribute.
"""

import math
import re
from typing import NamedTuple

import numpy as np

from ...models.text import counted, listing, number
from ..notes import note, quoted
from .network import LARGEST, Component, Flags, Floats, Network

# The attributes that PyPSA's dispatch keeps and a merit order does not, with their defaults.
DISPATCH_LIMITS = {
    "p_min_pu": 0.0,
    "e_sum_min": -math.inf,
    "marginal_cost_quadratic": 0.0,
    "ramp_limit_up": math.nan,
    "ramp_limit_down": math.nan,
    "ramp_limit_start_up": math.nan,
    "ramp_limit_shut_down": math.nan,
    "p_init": math.nan,
}
COMMITMENT = {
    "start_up_cost": 0.0,
    "shut_down_cost": 0.0,
    "stand_by_cost": 0.0,
    "min_up_time": 0.0,
    "min_down_time": 0.0,
    "up_time_before": 1.0,
    "down_time_before": 0.0,
    "p_nom_mod": 0.0,
}
INVESTMENT = {
    "capital_cost": 0.0,
    "overnight_cost": math.nan,
    "discount_rate": math.nan,
    "fom_cost": 0.0,
    "p_nom_mod": 0.0,
}

_ELECTRIC = re.compile(r"^(?:AC|DC)?$|elec|voltage|power", re.IGNORECASE)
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


def rows_in_service(network: Network, component: Component) -> Flags:
    """The active generators or loads, without those on buses of heat, gas or the like."""
    buses = network.component("buses")
    carriers = dict(zip(buses.names, buses.texts("carrier"), strict=True))
    others = {bus for bus, carrier in carriers.items() if not _ELECTRIC.search(carrier)}
    if len(others) == len(carriers):
        others = set()  # the network calls its electricity something else
    bus_names = np.array(component.texts("bus"), object)
    is_electric = ~np.isin(bus_names, list(others))
    is_active = component.flags("active", default=True)
    component.note(
        is_active & ~is_electric, "left out, as the carrier of the bus is not electricity"
    )
    if carriers:
        is_unknown = ~np.isin(bus_names, list(carriers))
        component.note(is_active & is_unknown, "kept, though the bus is not among the buses")
    rows: Flags = is_active & is_electric
    return rows


def is_standing(generators: Component, year: float) -> Flags:
    """Whether each generator has been built by this year, and has not yet closed."""
    built = generators.numbers("build_year", 0)
    standing: Flags = (built <= year) & (year < built + generators.numbers("lifetime", math.inf))
    return standing


class Supply:
    """A network's generators, sorted. The arrays have a row for each of them.

    Args:
        network: The network.
        load_mw: Its load in each snapshot.
        wishes: Which generators must be units, and which are left out.

    Attributes:
        is_unit: Whether it becomes a unit.
        available_mw: The most that it can give in each snapshot.
        capacity_mw: The mean of that.
        cost: Its mean marginal cost for each MWh.
        is_off_load: Whether its output is taken off the load.
        output_mw: That output in each snapshot, added up.
        value_of_lost_load: The cost of the generators that shed load, if there are any.
    """

    def __init__(self, network: Network, load_mw: Floats, wishes: Wishes) -> None:
        self._network = network
        self._generators = generators = network.generators
        self._load_mw = load_mw
        self._peak_mw = float(load_mw.max())
        used = self._in_service() & ~wishes.skipped
        # A sign such as 0.001 means that the generator's figures are in kW.
        self._sign = np.where(used, generators.numbers("sign", 1), 1)
        self._nominal_mw = np.where(used, self._nominal_power(used), 0) * self._sign
        self._per_unit = np.maximum(self._series("p_max_pu", 1, used), 0)
        self._varies = np.ptp(self._per_unit, axis=1) > 0
        self._costs = self._series("marginal_cost", 0, used) / self._sign[:, None]
        self.cost = self._mean(self._costs)

        has_no_work = used & ~wishes.due
        is_fixed = self._fixed_throughout(used, has_no_work)
        sheds = self._shedding(used & ~is_fixed, has_no_work)
        self.value_of_lost_load = self._cost_of_shedding(sheds)

        is_unlimited = self._nominal_mw >= LARGEST
        generators.note(is_unlimited & ~sheds, "p_nom has no limit, and is taken as the peak load")
        self._nominal_mw[is_unlimited] = self._peak_mw
        self.available_mw = self._nominal_mw[:, None] * self._per_unit
        self.capacity_mw = self._mean(self.available_mw)
        dispatched = used & ~is_fixed & ~sheds
        is_empty = dispatched & (self.capacity_mw < 1e-6)
        generators.note(is_empty, "left out, as p_nom or p_max_pu is 0")
        dispatched &= ~is_empty

        energy_mwh = self.capacity_mw * network.hours.sum()
        is_limited = generators.numbers("e_sum_max", math.inf) * self._sign < energy_mwh
        is_renewable = self._renewable(dispatched) & has_no_work & ~is_limited
        self.is_unit = dispatched & ~is_renewable & wishes.chosen
        self.is_off_load = is_fixed | is_renewable
        self.output_mw = self._output(is_fixed, is_renewable, wishes.due | wishes.due_if_unit)

        generators.note(
            self.is_off_load & wishes.due_if_unit,
            "taken off the load, with no outage; name one in --duration to make it a unit",
        )
        generators.note(self.is_unit & self._varies, "p_max_pu varies, and its mean is taken")
        cost_varies = (dispatched | sheds) & (np.ptp(self._costs, axis=1) > 0)
        generators.note(cost_varies, "marginal_cost varies, and its mean is taken")
        generators.note(
            used & is_limited,
            "e_sum_max is left out, so the case may use more energy than there is",
        )
        self._note_unkept_rules(used)

    def _in_service(self) -> Flags:
        """The generators that give power. PyPSA reads their years only in an investment period."""
        generators = self._generators
        used = rows_in_service(self._network, generators)
        year = self._network.investment_period
        if year is not None:
            standing = is_standing(generators, year)
            why = f"left out, as by build_year and lifetime they do not run in {year:.0f}"
            generators.note(used & ~standing, why)
            used &= standing
        sign = generators.numbers("sign", 1)
        generators.refuse(np.isinf(sign), "sign", "is too large")
        generators.note(used & (sign <= 0), "left out, as by their sign they give no power")
        used &= sign > 0
        return used

    def _nominal_power(self, used: Flags) -> Floats:
        """p_nom, or for an extendable generator the size that it is set to or was solved for."""
        generators = self._generators
        given = generators.numbers("p_nom", 0)
        extendable = generators.flags("p_nom_extendable")
        generators.refuse(used & ~extendable & (given < 0), "p_nom", "is below 0")
        size, source = generators.numbers("p_nom_opt", 0), "p_nom_opt"
        if not size.any():  # the network has not been solved
            limits = generators.numbers("p_nom_min", 0), generators.numbers("p_nom_max", math.inf)
            size, source = np.clip(given, *limits), "p_nom, within p_nom_min and p_nom_max"
        set_size = generators.numbers("p_nom_set", math.nan)
        is_set = ~np.isnan(set_size)
        generators.note(used & extendable & ~is_set, f"p_nom_extendable, but kept at {source}")
        return np.where(extendable, np.maximum(np.where(is_set, set_size, size), 0), given)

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
        for attribute, default in INVESTMENT.items():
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
        the same in every plan. It is put ahead of those that have an outage.
        """
        generators = self._generators
        weights = self._network.cost_weights
        set_mw = generators.over_time("p_set", 0, is_fixed) * self._sign[is_fixed, None]
        is_beyond = np.zeros_like(is_fixed)
        is_beyond[is_fixed] = (set_mw > self.available_mw[is_fixed] + 1e-6).any(axis=1)
        generators.note(is_beyond, "p_set is kept, though it is more than p_nom × p_max_pu")
        money = np.zeros(len(self.cost))
        money[is_fixed] = (set_mw * self._costs[is_fixed]) @ weights
        output_mw: Floats = set_mw.sum(axis=0)
        waits, jumps = np.zeros_like(is_fixed), np.zeros_like(is_fixed)
        for row in sorted(np.flatnonzero(is_renewable), key=lambda row: self.cost[row]):
            cheaper = self.is_unit & (self.cost < self.cost[row])
            ahead_mw = self.capacity_mw[cheaper & ~has_outage].sum()
            unserved_mw = self._load_mw - output_mw
            used_mw = np.clip(unserved_mw - ahead_mw, 0, self.available_mw[row])
            money[row] = (used_mw * self._costs[row]) @ weights
            if (cheaper & has_outage).any():
                is_crowded = unserved_mw - used_mw < self.capacity_mw[cheaper].sum()
                jumps[row] = (is_crowded & (used_mw > 0)).any()
            waits[row] = ahead_mw > 0 and (used_mw < self.available_mw[row]).any()
            output_mw += used_mw if waits[row] else self.available_mw[row]

        generators.note(waits, "curtailed where cheaper units run first")
        generators.note(jumps, "run ahead of units with outages whose marginal_cost is lower")
        for attribute, rows in (("p_set", is_fixed), ("p_max_pu", is_renewable)):
            generators.note(
                rows & (money != 0),
                f"taken off the load by {attribute}, without the marginal_cost, which adds "
                f"{number(float(money[rows].sum()), 2)} to PyPSA's cost",
            )
        return output_mw

    def _note_unkept_rules(self, used: Flags) -> None:
        """Name each attribute that is set, counts in PyPSA's dispatch, and has no place here."""
        generators = self._generators
        committable = used & generators.flags("committable")
        extendable = used & generators.flags("p_nom_extendable")
        having = {"committable": committable}
        for defaults, rows in (
            (DISPATCH_LIMITS, used),
            (COMMITMENT, committable),
            (INVESTMENT, extendable),
        ):
            for attribute, default in defaults.items():
                is_set = rows & generators.differs(attribute, default)
                having[attribute] = is_set | having.get(attribute, False)
        parts = [
            f"{attribute} ({_some(generators, rows)})"
            for attribute, rows in having.items()
            if rows.any()
        ]
        parts += [
            f"the piecewise {attribute}"
            for attribute in ("marginal_cost", "capital_cost")
            if generators.is_piecewise(attribute)
        ]
        if parts:
            note(f"{generators.place}: a merit order leaves out {listing(parts, most=len(parts))}")

    def _series(self, attribute: str, default: float, rows: Flags) -> Floats:
        """An attribute of every generator in each snapshot, with 0 outside these rows."""
        values = np.zeros((len(rows), len(self._network.hours)))
        values[rows] = self._generators.over_time(attribute, default, rows)
        return values

    def _mean(self, values: Floats) -> Floats:
        """Each row's mean over the hours. A constant row keeps its value to the last digit."""
        hours = self._network.hours
        return np.where(np.ptp(values, axis=1) > 0, values @ hours / hours.sum(), values[:, 0])


def _some(generators: Component, rows: Flags) -> str:
    """The name of one generator, or the number of several."""
    if rows.sum() == 1:
        return quoted(generators.names[int(rows.argmax())])
    return counted(int(rows.sum()), "generator")
