"""The StorageUnits and Stores of a PyPSA network, as stores or as units with a limit on energy.

A store of ours loses energy only as it charges, and its size is what it can give back. PyPSA's may
lose on the way out too, so both losses make our efficiency, and the second also shrinks the size.
"""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from .assets import (
    Asset,
    Work,
    ever_standing,
    note_assets,
    note_unkept,
    series,
    sizes,
    standing_snapshots,
    steady,
)
from .grid import LINK_RULES, UNLIMITED_MW, Areas, Buses, note_further_ports
from .network import Component, Flags, Floats, Network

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
    rows = ever_standing(network, units, buses.connected(units, wanted))
    size = np.minimum(sizes(units, rows), UNLIMITED_MW)
    discharge_mw = size[:, None] * np.maximum(series(network, units, "p_max_pu", 1, rows), 0)
    charge_mw = size[:, None] * np.maximum(-series(network, units, "p_min_pu", -1, rows), 0)
    kept_in = _efficiency(network, units, "efficiency_store", rows)
    kept_out = _efficiency(network, units, "efficiency_dispatch", rows)
    cost = steady(network, units, "marginal_cost", 0, rows)
    hours = np.minimum(units.numbers("max_hours", 1), UNLIMITED_MW)
    inflow_mwh = series(network, units, "inflow", 0, rows) @ network.hours
    is_cyclic = units.flags("cyclic_state_of_charge")
    initial_mwh = np.where(is_cyclic, 0, units.numbers("state_of_charge_initial", 0))
    note_unkept(units, rows, _UNIT_RULES)

    charges = np.asarray(charge_mw.any(axis=1)) & (kept_in > 0)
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
        unit = Asset(
            units, row, discharge_mw[row], {"area": areas[row], "marginal_cost": cost[row]}
        )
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
    has_links = np.isin(range(len(wanted)), list(buses.converters))
    rows = buses.connected(stores, wanted & ~has_links) | (wanted & has_links)
    rows = ever_standing(network, stores, rows)
    size = np.minimum(sizes(stores, rows), UNLIMITED_MW)
    least_mwh = size * steady(network, stores, "e_min_pu", 0, rows)
    usable_mwh = size * steady(network, stores, "e_max_pu", 1, rows) - least_mwh
    initial_mwh = np.where(stores.flags("e_cyclic"), 0, stores.numbers("e_initial", 0) - least_mwh)
    # A Store's own cost is on its net output, which over a cycle comes to nothing.
    own_cost = steady(network, stores, "marginal_cost", 0, rows)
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
        rows = np.isin(range(len(links.names)), used)
        size = np.minimum(sizes(links, rows), UNLIMITED_MW)[:, None]
        size = size * standing_snapshots(network, links)
        self.forward_mw = size * np.maximum(series(network, links, "p_max_pu", 1, rows), 0)
        self.back_mw = size * np.maximum(-series(network, links, "p_min_pu", 0, rows), 0)
        self.efficiency = _efficiency(network, links, "efficiency", rows)
        self.cost = steady(network, links, "marginal_cost", 0, rows)
        self.starts, self.ends = links.texts("bus0"), links.texts("bus1")
        is_forced = np.asarray((series(network, links, "p_min_pu", 0, rows) > 0).any(axis=1))
        links.note(is_forced, "the flow that p_min_pu forces is left out")
        note_unkept(links, rows, LINK_RULES)
        note_further_ports(links, rows)

    def note(self, rows: list[int], what: str) -> None:
        self.links.note(np.isin(range(len(self.starts)), rows), what)


class _Pair:
    """A Store's charger and discharger, or its one link that runs both ways.

    Power is measured at the grid, and each cost is for a MWh there.
    """

    def __init__(self, converters: _Converters, rows: list[int], own_bus: str) -> None:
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
                converters.note([row], what)

        due = [row for row in rows if converters.work[row].events]
        self.work = max((converters.work[row] for row in rows), key=lambda work: work.hours)
        if len(due) > 1:
            converters.note(due, "both maintainable; their store gets the longer outage, for both")
        if len(rows) > 1 and self.work.share < 1:
            converters.note(due, "maintenance_pu is taken off both charging and discharging")


def _efficiency(network: Network, component: Component, name: str, rows: Flags) -> Floats:
    """A share that is kept. A case's store cannot gain energy."""
    values = steady(network, component, name, 1, rows)
    component.note((values > 1) | (values < 0), f"{name} is held between 0 and 1")
    return np.clip(values, 0, 1)
