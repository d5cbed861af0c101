"""Writing a plan back into a PyPSA network, as the availability of its components.

PyPSA's own maintenance multiplies p_max_pu and p_min_pu by the share of a generator that is in
service. The copy written here has those products as plain series, so PyPSA dispatches around the
plan with no integer variables for it.
"""

import io
import math
from collections import defaultdict
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ...models import Case, InputError, Link, Schedule
from ...models.availability import is_known, megawatts_out_by_unit
from ...models.system import PERIOD_DAYS
from ...models.text import near_match, number
from ..importing.options import listed
from ..notes import note, quoted
from ..output import new_files
from ..tables.grid import tidy
from .assets import ASSETS, case_names
from .grid import Buses
from .network import LARGEST, Component, Flags, Floats, Network

_Tables = dict[str, pd.DataFrame | None]

_MOST_FAULTS = 10
_RESULTS_OF_MAINTENANCE = ("maintenance", "maintenance_start")


class _Shares(NamedTuple):
    """What the outages leave in each snapshot, of the upper limit and of the lower."""

    upper: Floats
    lower: Floats


def write_availability(case: Case, schedule: Schedule, source: Path, out: Path) -> int:
    """Write a copy of a network in which the schedule's outages limit what they fall on.

    Args:
        case: The case that was imported from the network.
        schedule: Its plan.
        source: The network's file or folder, which is left as it is.
        out: The new folder, or for a netCDF file also a new .nc file.

    Returns:
        The number of units and links that have an outage.

    Raises:
        InputError: If the schedule does not fit the case, or the case the network.
    """
    _refuse_strange_outages(case, schedule)
    network = Network(source)
    places = _places(case, network)
    shares = _shares_in_service(case, schedule, network)
    planned: dict[str, dict[int, _Shares | None]] = defaultdict(dict)
    for name, rows in places.items():
        for component_name, row in rows:
            planned[component_name][row] = shares.get(name)

    changes: _Tables = {}
    for component in map(network.component, ASSETS):
        rows_out = {row: each for row, each in sorted(planned[component.name].items()) if each}
        if rows_out:
            changes |= _with_outages(component, rows_out)
        if component.name in ("generators", "links"):
            changes |= _without_maintenance(component, list(planned[component.name]))
    if out.suffix.lower() != ".nc":
        for component in map(network.component, (*ASSETS, "loads")):
            changes |= _series_by_csv_names(component, changes)
    with new_files(network.store.copy(changes, out)):
        return len(shares)


def _refuse_strange_outages(case: Case, schedule: Schedule) -> None:
    """Refuse outages of units, tasks or periods that the case lacks."""
    faults = []
    for outage in schedule:
        task = case.task_by_name.get(outage.task)
        if outage.unit not in case.asset_by_name:
            hint = near_match(outage.unit, case.asset_by_name)
            faults.append(f"the case has no unit {quoted(outage.unit)}. {hint}")
        elif task is None:
            own = [task.name for task in case.tasks if task.unit == outage.unit]
            hint = near_match(outage.task, own)
            faults.append(f"unit {quoted(outage.unit)} has no task {quoted(outage.task)}. {hint}")
        elif task.unit != outage.unit:
            faults.append(f"task {quoted(task.name)} is not one of unit {quoted(outage.unit)}")
        elif not is_known(case, outage) and not _is_within(outage.periods, case):
            faults.append(f"{quoted(task.name)} is out beyond the case's {case.periods:,} periods")
        if len(faults) == _MOST_FAULTS:
            break
    if faults:
        raise InputError(*(f"the schedule: {fault}" for fault in faults))


def _is_within(periods: range, case: Case) -> bool:
    return not periods or (periods[0] >= 1 and periods[-1] <= case.periods)


def _places(case: Case, network: Network) -> dict[str, list[tuple[str, int]]]:
    """The components and rows that an outage falls on, for each unit or link that has a task.

    That of a Store falls on the links that charge and discharge it, if it has any.
    """
    names = case_names(network)
    places = {name: [(each, row)] for each in names for row, name in enumerate(names[each])}
    for store, links in Buses(network).converters.items():
        places[names["stores"][store]] = [("links", row) for row in links]
    due = dict.fromkeys(task.unit for task in case.tasks)
    if unknown := [name for name in due if tidy(name) not in places]:
        raise InputError(
            f"{network.path} has no generator, store or link {listed(unknown)}. "
            "Was the case imported from this network?"
        )
    return {name: places[tidy(name)] for name in due}


def _shares_in_service(case: Case, schedule: Schedule, network: Network) -> dict[str, _Shares]:
    """For each unit or link with an outage, the shares of its ratings that are in service."""
    if case.period is None:
        raise InputError(f"the case {case.name} does not say how long its periods are")
    period_hours = 24 * PERIOD_DAYS[case.period]
    period_edges, hours = np.arange(case.periods + 1) * period_hours, network.edges[-1]
    lengths = f"{network.path} has {number(hours, 2)} hours, and the case {period_edges[-1]:,}"
    if period_edges[-1] > hours * (1 + 1e-6):
        raise InputError(f"{lengths}. Was the case imported from this network?")
    if hours >= period_edges[-1] + period_hours:
        note(f"{lengths}; the plan begins at the first snapshot")

    shares = {}
    splits_a_snapshot = False
    for name, by_period in megawatts_out_by_unit(case, schedule).items():
        shares_out = np.zeros((2, case.periods + 1))
        for period, megawatts in by_period.items():
            if 1 <= period <= case.periods:
                shares_out[:, period] = _shares_out(case, name, period, megawatts)
        left = []
        for share_out in shares_out:
            hours_lost = np.interp(network.edges, period_edges, share_out.cumsum() * period_hours)
            left.append(np.round(1 - np.diff(hours_lost) / network.hours, 9) + 0.0)
            splits_a_snapshot |= not np.isin(left[-1], np.round(1 - share_out, 9)).all()
        if shares_out.any():
            shares[name] = _Shares(*left)
    if splits_a_snapshot:
        note("a snapshot in which an outage begins or ends gets its mean availability")
    return shares


def _shares_out(case: Case, name: str, period: int, megawatts: Fraction) -> tuple[float, float]:
    """The share of a period's rating that an outage takes, and of a link's limit back."""
    rating = case.rating_mw(name, period)
    if not rating:
        return 0, 0
    asset = case.asset_by_name[name]
    share = float(megawatts / rating)
    if isinstance(asset, Link) and (back := asset.limits(rating)[1]):
        return share, float(1 - asset.limits(rating - megawatts)[1] / back)
    return share, share


def _without_maintenance(component: Component, rows: list[int]) -> _Tables:
    """The tables in which these generators or links are no longer PyPSA's to maintain."""
    changes: _Tables = {f"{component.name}-{each}": None for each in _RESULTS_OF_MAINTENANCE}
    if "maintainable" in component.table:
        is_planned = component.rows(rows)
        changes[component.name] = table = component.table.copy()
        table.loc[is_planned, "maintainable"] = "False"
        still_due = component.flags("maintainable") & component.is_active
        component.note(still_due & ~is_planned, "not in the plan, so they stay maintainable")
    return changes


def _with_outages(component: Component, shares: dict[int, _Shares]) -> _Tables:
    """The series that the outages of these rows change."""
    is_out = component.rows(shares)
    upper, lower = np.array(list(shares.values())).transpose(1, 0, 2)
    runs = component.is_active & component.standing.any(axis=1)
    component.note(is_out & ~runs, "have an outage, but are not active in this network")

    if component.is_line:
        component.note(
            is_out,
            "an outage lowers s_max_pu, but PyPSA keeps the branch in Kirchhoff's voltage law, so "
            "in a meshed grid it also holds back the flows beside it",
        )
        limit = component.over_time("s_max_pu", 1, is_out) * upper
        return _with_columns(component, "s_max_pu", is_out, limit)
    if component.name == "stores":
        is_partial = ((upper > 0) & (upper < 1)).any(axis=1)
        why = "a Store has no limit on its power, so only its whole outages are written"
        component.note(_among(is_out, is_partial), why)
        set_points = np.where(upper > 0, component.over_time("p_set", math.nan, is_out), 0)
        return _with_columns(component, "p_set", is_out, set_points)
    return _limited_series(component, is_out, _Shares(upper, lower))


def _limited_series(component: Component, is_out: Flags, left: _Shares) -> _Tables:
    """The limits of generators, links or storage units around their outages.

    PyPSA holds each to its p_set even when it is out, and then finds no dispatch at all. So a set
    point is lowered to what the outage leaves.
    """
    usual_least = -1 if component.name == "storage_units" else 0
    highest = component.over_time("p_max_pu", 1, is_out) * left.upper
    lowest = component.over_time("p_min_pu", usual_least, is_out) * left.lower + 0.0
    tables = _with_columns(component, "p_max_pu", is_out, highest)
    if usual_least or component.differs("p_min_pu", 0)[is_out].any():
        tables |= _with_columns(component, "p_min_pu", is_out, lowest)

    # The size of an extendable one is not known, but a whole outage leaves nothing of it.
    sizes = np.where(component.flags("p_nom_extendable"), math.inf, component.numbers("p_nom", 0))
    size = np.minimum(sizes[is_out, None], LARGEST)
    set_points = component.over_time("p_set", math.nan, is_out)
    is_beyond = (left.upper < 1) & ((set_points > highest * size) | (set_points < lowest * size))
    is_lowered = _among(is_out, is_beyond.any(axis=1))
    if is_lowered.any():
        allowed = np.where(is_beyond, set_points.clip(lowest * size, highest * size), set_points)
        tables |= _with_columns(component, "p_set", is_lowered, allowed[is_lowered[is_out]])
        component.note(is_lowered, "an outage falls on a p_set, which the copy lowers to fit")

    least_mwh = component.numbers("e_sum_min", -math.inf)[is_out]
    component.note(
        _among(is_out, least_mwh > (highest * size) @ component.network.hours),
        "the outages leave less energy than e_sum_min, so PyPSA will find no dispatch",
    )
    return tables


def _among(rows: Flags, chosen: ArrayLike) -> Flags:
    """A choice among some of the rows, as a flag for every row."""
    flags = np.zeros_like(rows)
    flags[rows] = chosen
    return flags


def _with_columns(component: Component, attribute: str, rows: Flags, values: Floats) -> _Tables:
    """An attribute's table of series, with these rows' columns added or replaced."""
    if not rows.any():
        return {}
    changed = pd.DataFrame(values.T, columns=component.table.index[rows])
    kept = component.series(attribute).drop(columns=changed.columns, errors="ignore")
    return {f"{component.name}-{attribute}": pd.concat([kept, changed], axis=1)}


def _series_by_csv_names(component: Component, changes: _Tables) -> _Tables:
    """A component's tables, with its series headed by the names that PyPSA will give its rows.

    Where all the names in a CSV file look like numbers, PyPSA reads 01 as 1. It leaves the headers
    of the series as they are, and would lose those.
    """
    if not component.names:
        return {}
    lines = io.StringIO(component.table.to_csv())
    read_as = [str(name) for name in pd.read_csv(lines, index_col=0).index]
    new_name = dict(zip(component.names, read_as, strict=True))
    is_renamed = np.array([old != new for old, new in new_name.items()])
    is_lost = is_renamed & (pd.Index(read_as).duplicated(keep=False) | np.isin(read_as, ["nan"]))
    if component.is_piecewise("marginal_cost"):
        is_lost = is_renamed
    for row in np.flatnonzero(is_lost):
        raise InputError(
            f"{component.place}: PyPSA cannot read the name {quoted(component.names[row])} back "
            "from a CSV file. Rename it, or keep the network and its copy as .nc files."
        )
    component.note(is_renamed, "PyPSA reads such names as numbers, so the copy's series do too")

    tables = {component.name: changes.get(component.name, component.table)}
    for attribute in component.series_attributes:
        name = f"{component.name}-{attribute}"
        tables[name] = changes[name] if name in changes else component.series(attribute)
    for name, table in (tables | changes).items():
        if name.startswith(f"{component.name}-") and table is not None:
            tables[name] = table.rename(columns=new_name)
    return tables
