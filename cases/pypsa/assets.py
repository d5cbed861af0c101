"""What the generators, stores and branches of a PyPSA network have in common.

Each has a size, years of service and perhaps maintenance, and becomes a unit or a link of the case.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ...models import InputError
from ...models.errors import MAX_TASKS
from ...models.text import counted, listing
from ..notes import note, quoted
from ..tables.grid import tidy
from .network import LARGEST, Component, Flags, Floats, Network

STORAGE = ("storage_units", "stores")
BRANCHES = ("links", "lines", "transformers")
ASSETS = ("generators", *STORAGE, *BRANCHES)

# The attributes that count in PyPSA's dispatch and have no place in a case, with their defaults.
Defaults = Mapping[str, float]
_RAMPS = ("up", "down", "start_up", "shut_down")
RAMPING = {f"ramp_limit_{each}": math.nan for each in _RAMPS} | {"p_init": math.nan}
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
}

UNLIMITED_MW = 1e9  # stands for a size of inf
_SIZES = {"lines": "s_nom", "transformers": "s_nom", "stores": "e_nom"}


class Work(NamedTuple):
    """The maintenance that the network asks for: so many events, each taking a share for a time."""

    events: int = 0
    hours: float = 0
    share: float = 1


@dataclass
class Asset:
    """A row of a component that becomes a unit or a link.

    Attributes:
        component: The component.
        row: Its row there.
        available_mw: The most that it can give or carry in each snapshot.
        cells: Its figures and areas, by the case's names for those columns.
        work: Its maintenance.
        reverse_mw: The most that a link can carry back in each snapshot.
        total_mwh: The most that a unit can give over all the snapshots.
    """

    component: Component
    row: int
    available_mw: Floats
    cells: dict[str, float | str] = field(default_factory=dict)
    work: Work = field(default_factory=Work)
    reverse_mw: Floats | None = None
    total_mwh: float | None = None


def note_assets(assets: Iterable[Asset], what: str) -> None:
    """Say what was done with these, in a note for each component."""
    rows: dict[Component, list[int]] = {}
    for asset in assets:
        rows.setdefault(asset.component, []).append(asset.row)
    for component, chosen in rows.items():
        component.note(component.rows(chosen), what)


def case_names(network: Network) -> dict[str, list[str]]:
    """What a case calls each row of each component.

    PyPSA lets a line have the name of a generator. The later of the two is then called "line 1".
    """
    names: dict[str, list[str]] = {}
    taken: set[str] = set()
    for component in map(network.component, ASSETS):
        own = map(tidy, component.names)
        names[component.name] = [f"{component.noun} {n}" if n in taken else n for n in own]
        taken.update(names[component.name])
    return names


def ever_standing(component: Component, rows: Flags) -> Flags:
    """Those of these rows that PyPSA runs in some snapshot. A note names the others."""
    stands = np.asarray(component.standing.any(axis=1))
    if component.network.years is not None:
        years = listing([f"{year:.0f}" for year in np.unique(component.network.years)])
        why = f"left out, as by build_year and lifetime they do not run in {years}"
        component.note(rows & ~stands, why)
    return rows & stands


def sizes(component: Component, rows: Flags) -> Floats:
    """p_nom or its like; for an extendable row, the size that it is set to or was solved for."""
    nom = _SIZES.get(component.name, "p_nom")
    given = component.numbers(nom, 0)
    extendable = component.flags(f"{nom}_extendable")
    component.refuse(rows & ~extendable & (given < 0), nom, "is below 0")
    size, source = component.numbers(f"{nom}_opt", 0), f"{nom}_opt"
    if not size.any():  # the network has not been solved
        limits = component.numbers(f"{nom}_min", 0), component.numbers(f"{nom}_max", math.inf)
        size, source = np.clip(given, *limits), f"{nom}, within {nom}_min and {nom}_max"
    set_size = component.numbers(f"{nom}_set", math.nan)
    is_set = ~np.isnan(set_size)
    component.note(rows & extendable & ~is_set, f"{nom}_extendable, but kept at {source}")
    chosen = np.where(extendable, np.maximum(np.where(is_set, set_size, size), 0), given)
    return np.where(rows, chosen, 0)


def finite_sizes(component: Component, rows: Flags) -> Floats:
    """As `sizes`, with a large one for inf."""
    return np.minimum(sizes(component, rows), UNLIMITED_MW)


def read_work(component: Component) -> list[Work]:
    """The maintenance of each generator or link."""
    maintainable = component.flags("maintainable") & component.is_active
    events = np.where(maintainable, component.numbers("maintenance_events", 1), 0)
    hours = component.numbers("maintenance_duration", 0)
    share = component.numbers("maintenance_pu", 1)
    component.refuse(events != np.round(events), "maintenance_events", "is no whole number")
    component.refuse(maintainable & (hours >= LARGEST), "maintenance_duration", "is too large")
    component.refuse(maintainable & (share > 1), "maintenance_pu", "is more than 1")
    is_void = maintainable & ((events <= 0) | (hours <= 0) | (share <= 0))
    figures = "maintenance_duration, maintenance_events or maintenance_pu"
    component.note(is_void, f"maintainable, but {figures} is not above 0")
    events[is_void] = 0
    if events.sum() > MAX_TASKS:
        raise InputError(f"{component.place}: more than {MAX_TASKS:,} maintenance events")
    works = zip(events.astype(int).tolist(), hours.tolist(), share.tolist(), strict=True)
    return [Work(*each) if each[0] else Work() for each in works]


def note_unkept(component: Component, rows: Flags, unkept: Defaults) -> None:
    """Name those of these attributes that the rows set, and any commitment or investment."""
    nom = _SIZES.get(component.name, "p_nom")
    committable = rows & component.flags("committable")
    extendable = rows & component.flags(f"{nom}_extendable")
    having = {"committable": committable}
    for defaults, among in (
        (unkept, rows),
        (COMMITMENT, committable),
        (INVESTMENT | {f"{nom}_mod": 0.0}, extendable),
    ):
        for attribute, default in defaults.items():
            is_set = among & component.differs(attribute, default)
            having[attribute] = is_set | having.get(attribute, False)
    parts = [f"{name} ({_some(component, among)})" for name, among in having.items() if among.any()]
    curves = filter(component.is_piecewise, ("marginal_cost", "capital_cost", "efficiency"))
    parts += [f"the piecewise {attribute}" for attribute in curves if rows.any()]
    if parts:
        note(f"{component.place}: the case leaves out {listing(parts, most=len(parts))}")


def _some(component: Component, rows: Flags) -> str:
    """The name of one row, or the number of several."""
    if rows.sum() == 1:
        return quoted(component.names[int(rows.argmax())])
    return counted(int(rows.sum()), component.noun)
