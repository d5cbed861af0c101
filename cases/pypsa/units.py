"""What a PyPSA network's generators and storage become: units, output off the load, or lost load.

In PyPSA a generator gives between p_min_pu and p_max_pu of its p_nom at its marginal_cost, whatever
it is called. That is a unit, so a generator is one unless its figures show otherwise. Wherever the
case would dispatch it differently from PyPSA, a note names the attribute.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...models.text import number
from .assets import (
    INVESTMENT,
    RAMPING,
    UNLIMITED_MW,
    Asset,
    Work,
    ever_standing,
    finite_sizes,
    note_assets,
    note_unkept,
    sizes,
)
from .grid import LINK_RULES, Areas, Buses, note_further_ports
from .network import LARGEST, Component, Flags, Floats, Network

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
        self._generators = generators = network.generators
        self._load_mw = load_mw
        self._peak_mw = float(load_mw.max())
        used = self._in_service(buses) & ~wishes.skipped
        # A sign such as 0.001 means that the generator's figures are in kW.
        self._sign = np.where(used, generators.numbers("sign", 1), 1)
        self._nominal_mw = sizes(generators, used) * self._sign
        self._per_unit = np.maximum(generators.in_snapshots("p_max_pu", 1, used), 0)
        self._varies = np.ptp(self._per_unit, axis=1) > 0
        self._costs = generators.in_snapshots("marginal_cost", 0, used) / self._sign[:, None]
        self.cost = network.means(self._costs)

        has_no_work = used & ~wishes.due
        is_fixed = self._fixed_throughout(used, has_no_work)
        sheds = self._shedding(used & ~is_fixed, has_no_work)
        self.value_of_lost_load = self._cost_of_shedding(sheds)

        is_unlimited = self._nominal_mw >= LARGEST
        generators.note(is_unlimited & ~sheds, "p_nom has no limit, and is taken as the peak load")
        self._nominal_mw[is_unlimited] = self._peak_mw
        self.available_mw = self._nominal_mw[:, None] * self._per_unit
        mean_mw = network.means(self.available_mw)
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

    def units(self, areas: NDArray[np.object_], work: Sequence[Work]) -> Iterator[Asset]:
        """Those that become units, given the area and the maintenance of each generator."""
        for row in np.flatnonzero(self.is_unit).tolist():
            unit = Asset(self._generators, row, self.available_mw[row], work=work[row])
            unit.cells = {"area": areas[row], "marginal_cost": self.cost[row]}
            unit.total_mwh = self.total_mwh[row] if self.total_mwh[row] < math.inf else None
            yield unit

    def _in_service(self, buses: Buses) -> Flags:
        """The generators that give power."""
        generators = self._generators
        used = buses.connected(generators, generators.is_active)
        used = ever_standing(generators, used)
        sign = generators.numbers("sign", 1)
        generators.refuse(np.isinf(sign), "sign", "is too large")
        generators.note(used & (sign <= 0), "left out, as by their sign they give no power")
        return used & (sign > 0)

    def _fixed_throughout(self, used: Flags, candidates: Flags) -> Flags:
        """The candidates whose p_set fixes their output in every snapshot."""
        generators = self._generators
        has_set_point = used & generators.differs("p_set", math.nan)
        if generators.network.is_before_version_1:
            for_power_flow = has_set_point & ~generators.has_series("p_set")
            generators.note(for_power_flow, "a static p_set is left out, as before PyPSA 1.0")
            has_set_point &= ~for_power_flow
        is_fixed = has_set_point & candidates
        set_points = generators.over_time("p_set", math.nan, is_fixed)
        is_fixed[is_fixed] = ~np.isnan(set_points).any(axis=1)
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
        return np.asarray(dearest & (firm_mw >= self._peak_mw and (is_dear or is_vast)))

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
        highest = self.cost[dispatched].max(initial=0)
        usual_cost = np.median(steady_costs) if len(steady_costs) else highest
        swings = self._per_unit.min(axis=1) < self._per_unit.max(axis=1) / 2
        is_free = (self.cost <= 0) | (swings & (self.cost <= usual_cost / 10))
        return np.asarray(dispatched & self._varies & is_free)

    def _output(self, is_fixed: Flags, is_renewable: Flags, has_outage: Flags) -> Floats:
        """The output to take off the load: the set points, and the renewables in merit order.

        A renewable generator waits behind the cheaper units that are always in service, which is
        the same in every plan. It is put ahead of those that have an outage. With links or storage
        its surplus has a use, so it is put ahead of all.
        """
        generators = self._generators
        weights = generators.network.cost_weights
        available_mw = self.available_mw * generators.standing
        output_mw = generators.in_snapshots("p_set", 0, is_fixed) * self._sign[:, None]
        output_mw *= generators.standing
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


# StorageUnits and Stores become stores, or units with a limit on energy. A store of ours loses
# energy only as it charges, and its size is what it can give back. PyPSA's may lose on the way out
# too, so both losses make our efficiency, and the second also shrinks the size.

_RULES = {
    "sign": 1.0,
    "p_set": math.nan,
    "marginal_cost_quadratic": 0.0,
    "marginal_cost_storage": 0.0,
    "standing_loss": 0.0,
}
_UNIT_RULES = _RULES | {
    "p_dispatch_set": math.nan,
    "p_store_set": math.nan,
    "state_of_charge_set": math.nan,
    "spill_cost": 0.0,
}
_STORE_RULES = _RULES | {"e_set": math.nan}


def read_storage(
    network: Network, buses: Buses, grid: Areas, wanted: Mapping[str, Flags], link_work: list[Work]
) -> list[Asset]:
    """The units that the network's storage becomes. `wanted` has the rows not left out."""
    found = [
        *_storage_units(network, buses, grid, wanted["storage_units"]),
        *_stores(network, buses, grid, wanted["stores"], link_work),
    ]
    units = [each for each in found if each.available_mw.any() and _energy(each) >= 1e-6]
    kept = set(map(id, units))
    note_assets((each for each in found if id(each) not in kept), "left out, with nothing to give")
    note_assets(
        (each for each in units if "energy_mwh" in each.cells),
        "ends each period of the case as full as it began, where PyPSA carries energy on",
    )
    return units


def _energy(unit: Asset) -> float:
    return float(unit.cells.get("energy_mwh", unit.total_mwh or 0))


def _storage_units(network: Network, buses: Buses, grid: Areas, wanted: Flags) -> Iterator[Asset]:
    """A StorageUnit is a store, unless it has an inflow or cannot charge."""
    units = network.component("storage_units")
    rows = ever_standing(units, buses.connected(units, wanted))
    size = finite_sizes(units, rows)
    discharge_mw = size[:, None] * np.maximum(units.in_snapshots("p_max_pu", 1, rows), 0)
    charge_mw = size[:, None] * np.maximum(-units.in_snapshots("p_min_pu", -1, rows), 0)
    kept_in = _efficiency(units, "efficiency_store", rows)
    kept_out = _efficiency(units, "efficiency_dispatch", rows)
    cost = units.steady("marginal_cost", 0, rows)
    hours = np.minimum(units.numbers("max_hours", 1), UNLIMITED_MW)
    inflow_mwh = units.in_snapshots("inflow", 0, rows) @ network.hours
    is_cyclic = units.flags("cyclic_state_of_charge")
    initial_mwh = np.where(is_cyclic, 0, units.numbers("state_of_charge_initial", 0))
    note_unkept(units, rows, _UNIT_RULES)

    charges = charge_mw.any(axis=1) & (kept_in > 0)
    is_store = rows & charges & (inflow_mwh <= 0)
    is_uneven = ~np.isclose(charge_mw, discharge_mw).all(axis=1)
    units.note(is_store & is_uneven, "charges at up to p_max_pu, and p_min_pu is left out")
    units.note(is_store & (inflow_mwh < 0), "an inflow below 0 is left out")
    units.note(rows & charges & ~is_store, "has an inflow, so its pumping (p_min_pu) is left out")
    units.note(
        rows & ~is_store & (inflow_mwh + initial_mwh > 0),
        "the inflow and any state_of_charge_initial are shared evenly among the periods, as a "
        "limit on energy; max_hours is left out",
    )
    areas = grid.areas(units)
    for row in np.flatnonzero(rows).tolist():
        unit = Asset(units, row, discharge_mw[row], {"area": areas[row]})
        unit.cells["marginal_cost"] = cost[row]
        if is_store[row]:
            unit.cells["energy_mwh"] = min(size[row] * hours[row], UNLIMITED_MW) * kept_out[row]
            unit.cells["efficiency"] = kept_in[row] * kept_out[row]
        else:
            unit.total_mwh = (inflow_mwh[row] + initial_mwh[row]) * kept_out[row]
        yield unit


def _stores(
    network: Network, buses: Buses, grid: Areas, wanted: Flags, link_work: list[Work]
) -> Iterator[Asset]:
    """A Store has the power of its links. One that stands on the grid itself has no such limit."""
    stores = network.component("stores")
    has_links = stores.rows(buses.converters)
    rows = buses.connected(stores, wanted & ~has_links) | (wanted & has_links)
    rows = ever_standing(stores, rows)
    size = finite_sizes(stores, rows)
    least_mwh = size * stores.steady("e_min_pu", 0, rows)
    usable_mwh = size * stores.steady("e_max_pu", 1, rows) - least_mwh
    initial_mwh = np.where(stores.flags("e_cyclic"), 0, stores.numbers("e_initial", 0) - least_mwh)
    # A Store's own cost is on its net output, which over a cycle comes to nothing.
    own_cost = stores.steady("marginal_cost", 0, rows)
    note_unkept(stores, rows, _STORE_RULES)

    used = [link for row, links in buses.converters.items() if rows[row] for link in links]
    converters = _Converters(network, used, link_work)
    own_buses = stores.texts("bus")
    uneven, emptied = [], []
    for row in np.flatnonzero(rows).tolist():
        if not has_links[row]:
            power_mw = np.full(len(network.hours), usable_mwh[row] / network.hours.min())
            cells = {"area": grid.area(own_buses[row]), "energy_mwh": usable_mwh[row]}
            yield Asset(stores, row, power_mw, cells | {"marginal_cost": 0.0})
            continue
        pair = _Pair(converters, buses.converters[row], own_buses[row])
        unit = Asset(stores, row, pair.discharge_mw, {"area": grid.area(pair.bus)}, pair.work)
        if pair.charge_mw.any() and pair.kept_in * pair.kept_out > 0:
            efficiency = pair.kept_in * pair.kept_out
            unit.cells["marginal_cost"] = pair.cost_out + pair.cost_in / efficiency
            unit.cells["energy_mwh"] = usable_mwh[row] * pair.kept_out
            unit.cells["efficiency"] = efficiency
            if not np.allclose(pair.charge_mw, pair.discharge_mw):
                uneven.append(unit)
        else:
            unit.cells["marginal_cost"] = pair.cost_out + own_cost[row] / (pair.kept_out or 1)
            unit.total_mwh = initial_mwh[row] * pair.kept_out
            emptied.append(unit)
        yield unit
    note_assets(
        uneven,
        "charges as fast as it discharges, though its links differ by p_nom, p_nom_set, "
        "p_max_pu, p_min_pu or efficiency",
    )
    note_assets(emptied, "cannot charge, so any e_initial is shared evenly among the periods")


class _Converters:
    """The figures of the links that charge and discharge Stores. The arrays have every link."""

    def __init__(self, network: Network, used: list[int], work: list[Work]) -> None:
        self.links = links = network.component("links")
        self.work = work
        rows = links.rows(used)
        size = finite_sizes(links, rows)[:, None] * links.standing
        self.forward_mw = size * np.maximum(links.in_snapshots("p_max_pu", 1, rows), 0)
        self.back_mw = size * np.maximum(-links.in_snapshots("p_min_pu", 0, rows), 0)
        self.efficiency = _efficiency(links, "efficiency", rows)
        self.cost = links.steady("marginal_cost", 0, rows)
        self.starts, self.ends = links.texts("bus0"), links.texts("bus1")
        is_forced = (links.in_snapshots("p_min_pu", 0, rows) > 0).any(axis=1)
        links.note(is_forced, "the flow that p_min_pu forces is left out")
        note_unkept(links, rows, LINK_RULES)
        note_further_ports(links, rows)


class _Pair:
    """A Store's charger and discharger, or its one link that runs both ways.

    Power is measured at the grid, and each cost is for a MWh there.
    """

    def __init__(self, converters: _Converters, rows: list[int], own_bus: str) -> None:
        links = converters.links
        self.charge_mw = self.discharge_mw = np.zeros(converters.forward_mw.shape[1])
        self.kept_in = self.kept_out = 1.0
        self.cost_in = self.cost_out = 0.0
        for row in rows:
            efficiency, cost = converters.efficiency[row], converters.cost[row]
            forward_mw, back_mw = converters.forward_mw[row], converters.back_mw[row]
            if converters.starts[row] == own_bus:
                self.bus = converters.ends[row]
                out_mw, in_mw = forward_mw * efficiency, back_mw * efficiency
                self.kept_out, self.cost_out = efficiency, cost / (efficiency or 1)
            else:
                self.bus = converters.starts[row]
                out_mw, in_mw = back_mw, forward_mw
                self.kept_in, self.cost_in = efficiency, cost
            self.discharge_mw, self.charge_mw = self.discharge_mw + out_mw, self.charge_mw + in_mw
            if back_mw.any() and (len(rows) > 1 or efficiency != 1 or cost):
                what = "runs back by p_min_pu, but efficiency and marginal_cost count only forwards"
                links.note(links.rows([row]), what)

        due = [row for row in rows if converters.work[row].events]
        self.work = max((converters.work[row] for row in rows), key=lambda work: work.hours)
        if len(due) > 1:
            what = "both maintainable; their store gets the longer outage, for both"
            links.note(links.rows(due), what)
        if len(rows) > 1 and self.work.share < 1:
            links.note(links.rows(due), "maintenance_pu is taken off both charging and discharging")


def _efficiency(component: Component, name: str, rows: Flags) -> Floats:
    """A share that is kept. A case's store cannot gain energy."""
    values = component.steady(name, 1, rows)
    component.note((values > 1) | (values < 0), f"{name} is held between 0 and 1")
    return np.clip(values, 0, 1)
