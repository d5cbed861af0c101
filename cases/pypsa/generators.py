"""What each generator of a PyPSA network becomes: a unit, renewable output or lost load."""

import re
from dataclasses import dataclass

import numpy as np

from ...models import InputError
from ...models.text import listing, number
from ..load_series.columns import Flags, Floats
from ..notes import note, quoted
from .network import Component, Network

_ELECTRIC = re.compile(r"^(?:AC|DC)?$|elec|voltage|power", re.IGNORECASE)
_SHEDDING = re.compile(r"shed|voll|lost.?load|unserved|unmet|slack|\bens\b|\bload\b", re.IGNORECASE)
_LEAST_COST_OF_LOST_LOAD = 1_000


@dataclass(frozen=True)
class Supply:
    """A network's generators, sorted. The arrays have a value for each of them.

    Attributes:
        is_unit: Whether it becomes a unit.
        capacity_mw: The most that it can give.
        cost: Its marginal cost for each MWh.
        renewable_mw: For each snapshot, the output of those that follow a profile.
        renewables: How many those are.
        value_of_lost_load: The cost of the generators that shed load, if there are any.
    """

    is_unit: Flags
    capacity_mw: Floats
    cost: Floats
    renewable_mw: Floats
    renewables: int
    value_of_lost_load: float | None


def electric_rows(network: Network, component: Component) -> Flags:
    """The active generators or loads, without those on buses of heat, gas or the like."""
    buses = network.component("buses")
    carriers = dict(zip(buses.names, buses.texts("carrier"), strict=True))
    others = {bus for bus, carrier in carriers.items() if not _ELECTRIC.search(carrier)}
    if len(others) == len(carriers):
        others = set()  # the network calls its electricity something else
    is_electric = np.array([bus not in others for bus in component.texts("bus")], bool)
    is_active = component.flags("active", default=True)
    note_on(component, is_active & ~is_electric, "left out, as their buses are not electric")
    rows: Flags = is_active & is_electric
    return rows


def sort_generators(network: Network, peak_load_mw: float) -> Supply:
    """Sort the generators, and note each way in which one is simplified."""
    generators = network.generators
    sign = generators.numbers("sign", 1)
    used = electric_rows(network, generators)
    note_on(generators, used & (sign <= 0), "left out, as they take power")
    used &= sign > 0
    # A sign such as 0.001 means that the generator's figures are in kW.
    sign = np.where(used, sign, 1)
    nominal_mw = _nominal_power(generators, used) * sign
    cost = _mean(network, "marginal_cost", 0, used, network.cost_weights) / sign
    maintainable = generators.flags("maintainable")

    sheds = _shedding(generators, used & ~maintainable, nominal_mw, cost, used, peak_load_mw)
    used &= ~sheds
    if not np.isfinite(nominal_mw[used] + cost[used]).all():
        raise InputError(f"{generators.path}: a p_nom or a marginal_cost is infinite")
    has_profile = used & generators.varies("p_max_pu")
    is_fixed = _fixed_throughout(network, used, maintainable)
    # A profile can be taken off the load only if it would run before every unit.
    firm_costs = cost[used & ~has_profile & ~is_fixed & (cost > 1)]
    is_first = cost <= firm_costs.min(initial=np.inf)
    is_renewable = has_profile & ~maintainable & ~is_fixed & is_first
    output = nominal_mw[is_renewable] @ generators.over_time("p_max_pu", 1, is_renewable)
    output += sign[is_fixed] @ generators.over_time("p_set", 0, is_fixed)
    is_taken_off = is_renewable | is_fixed
    note_on(generators, is_taken_off & (cost != 0), "taken off the load, without their cost")

    is_unit = used & ~is_taken_off
    capacity_mw = np.where(is_unit, nominal_mw, 0) * _mean(
        network, "p_max_pu", 1, is_unit, network.hours
    )
    note_on(generators, is_unit & has_profile, "p_max_pu varies, and its mean is taken")
    varying_cost = is_unit & generators.varies("marginal_cost")
    note_on(generators, varying_cost, "marginal_cost varies, and its mean is taken")
    note_on(generators, is_unit & (capacity_mw <= 0), "left out, as they have no capacity")
    value_of_lost_load = None
    if sheds.any():
        value_of_lost_load = float(cost[sheds].min())
        note_on(
            generators,
            sheds,
            f"read as lost load at {number(value_of_lost_load)} for each MWh, though the case "
            "still needs the units to cover each peak",
        )
    return Supply(
        is_unit & (capacity_mw > 0),
        capacity_mw,
        cost,
        np.maximum(output, 0),
        int(is_taken_off.sum()),
        value_of_lost_load,
    )


def note_on(component: Component, rows: Flags, what: str) -> None:
    """Say what was done with some of a component's rows, if there are any."""
    names = [quoted(component.names[row]) for row in np.flatnonzero(rows)]
    if names:
        note(f"{component.path}: {listing(names, most=4)}: {what}")


def _nominal_power(generators: Component, used: Flags) -> Floats:
    """p_nom, or the optimised one where it is extendable and the network has been solved."""
    extendable = used & generators.flags("p_nom_extendable")
    optimised = generators.numbers("p_nom_opt", 0)
    note_on(generators, extendable, "extendable, but kept at p_nom_opt, or else at p_nom")
    return np.where(extendable & (optimised > 0), optimised, generators.numbers("p_nom", 0))


def _fixed_throughout(network: Network, used: Flags, maintainable: Flags) -> Flags:
    """The generators whose p_set fixes their output in every snapshot. An empty one fixes none."""
    generators = network.generators
    has_set_point = generators.varies("p_set")
    if not network.is_before_version_1:  # until then a static p_set was only for power flows
        has_set_point |= ~np.isnan(generators.numbers("p_set", np.nan))
    has_set_point &= used
    is_fixed = np.zeros_like(used)
    is_set = ~np.isnan(generators.over_time("p_set", np.nan, has_set_point))
    is_fixed[has_set_point] = is_set.all(axis=1)
    is_fixed &= ~maintainable
    note_on(generators, has_set_point & ~is_fixed, "dispatched by cost, and p_set is left out")
    return is_fixed


def _mean(network: Network, attribute: str, default: float, rows: Flags, weights: Floats) -> Floats:
    """An attribute's static value, or its weighted mean where it varies."""
    generators = network.generators
    values = generators.numbers(attribute, default)
    varying = rows & generators.varies(attribute)
    if varying.any():
        values[varying] = (
            generators.over_time(attribute, default, varying) @ weights / weights.sum()
        )
    return values


def _shedding(
    generators: Component,
    candidates: Flags,
    nominal_mw: Floats,
    cost: Floats,
    used: Flags,
    peak_load_mw: float,
) -> Flags:
    """The generators that stand for load shedding: the dearest, if named so or able to meet it."""
    labels = zip(generators.names, generators.texts("carrier"), strict=True)
    named = [bool(_SHEDDING.search(" ".join(label).replace("_", " "))) for label in labels]
    is_named = candidates & np.array(named, bool)
    sheds: Flags = is_named & (cost > cost[used & ~is_named].max(initial=0))
    if sheds.any():
        return sheds
    dearest: Flags = candidates & (cost == cost[used].max(initial=0))
    is_extreme = cost[dearest].min(initial=np.inf) >= _LEAST_COST_OF_LOST_LOAD
    if is_extreme and nominal_mw[dearest].sum() >= peak_load_mw / 2:
        return dearest
    return sheds
