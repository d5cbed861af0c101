"""Saying plainly what a case leaves out of a PyPSA network."""

import numpy as np

from ...models.text import counted, listing, number
from ..load_series.columns import Flags
from ..notes import note
from .network import Network

_NETWORK = {"lines": "line", "transformers": "transformer", "links": "link"}
_STORAGE = {"storage_units": "storage unit", "stores": "store"}
_OTHERS = {"processes": "process component", "global_constraints": "global constraint"}
# The attributes that limit or price a generator's dispatch, with their defaults.
_DISPATCH = {
    "minimum output": {"p_min_pu": 0.0},
    "ramp limits": {"ramp_limit_up": np.inf, "ramp_limit_down": np.inf},
    "energy limits": {"e_sum_min": -np.inf, "e_sum_max": np.inf},
    "quadratic costs": {"marginal_cost_quadratic": 0.0},
}


def note_omissions(network: Network, is_unit: Flags) -> None:
    """One note on the parts of the network that have no place in a case, and one on weights."""
    left_out = []
    branches = _counts(network, _NETWORK)
    buses = len(network.component("buses").names)
    if buses > 1 or branches:
        parts = listing([f"{buses:,} buses", *branches])
        left_out.append(f"the network ({parts}), so that any unit can serve any load")
    storage = _counts(network, _STORAGE)
    if storage:
        left_out.append(f"storage ({listing(storage)})")
    left_out += _counts(network, _OTHERS)
    for name in ("links", "processes"):
        if network.component(name).flags("maintainable").any():
            left_out.append(f"the maintenance of {name}")
    left_out += _dispatch_rules(network, is_unit)
    if left_out:
        note(f"{network.folder}: left out {'; '.join(left_out)}")

    ratios = network.cost_weights / network.hours
    place = network.folder / "snapshots.csv"
    if not np.allclose(ratios, ratios[0]):
        note(f"{place}: the objective weightings are left out; each cost counts for its hours")
    elif not np.isclose(ratios[0], 1):
        factor = number(float(ratios[0]))
        note(f"{place}: by its objective weightings, PyPSA's cost is {factor} times the case's")


def _counts(network: Network, nouns: dict[str, str]) -> list[str]:
    """How many there are of each of these components, where there are any."""
    sizes = {noun: len(network.component(name).names) for name, noun in nouns.items()}
    return [counted(size, noun) for noun, size in sizes.items() if size]


def _dispatch_rules(network: Network, is_unit: Flags) -> list[str]:
    """The units' rules that dispatch in merit order does not keep."""
    generators = network.generators
    having = {"unit commitment": generators.flags("committable")}
    for rule, defaults in _DISPATCH.items():
        having[rule] = np.zeros_like(is_unit)
        for attribute, default in defaults.items():
            having[rule] |= generators.numbers(attribute, default) != default
            having[rule] |= generators.varies(attribute)
    rules = [
        f"the {rule} of {counted(int((rows & is_unit).sum()), 'generator')}"
        for rule, rows in having.items()
        if (rows & is_unit).any()
    ]
    if generators.series_path("marginal_cost-pw").is_file():
        rules.append("piecewise marginal costs")
    return rules
