"""Writing a plan back into a PyPSA network, as its generators' availability.

PyPSA's own maintenance multiplies p_max_pu and p_min_pu by the share of a generator that is in
service. The copy written here has those products as plain series, so PyPSA dispatches around the
plan with no integer variables for it.
"""

import io
import math
from pathlib import Path

import numpy as np
import pandas as pd

from ...models import Case, InputError, Schedule
from ...models.availability import is_known, megawatts_out_by_unit
from ...models.system import PERIOD_DAYS
from ...models.text import listing, near_match, number
from ..atomic import new_files
from ..notes import note, quoted
from ..tables.grid import tidy
from .generators import is_standing
from .network import LARGEST, Component, Flags, Floats, Network

_Tables = dict[str, pd.DataFrame | None]

_MOST_FAULTS = 10


def write_availability(case: Case, schedule: Schedule, source: Path, out: Path) -> int:
    """Write a copy of a network in which the schedule's outages limit the generators.

    Args:
        case: The case that was imported from the network.
        schedule: Its plan.
        source: The network's file or folder, which is left as it is.
        out: The new folder, or for a netCDF file also a new .nc file.

    Returns:
        The number of generators that have an outage.

    Raises:
        InputError: If the schedule does not fit the case, or the case the network.
    """
    _refuse_strange_outages(case, schedule)
    network = Network(source)
    generators = network.generators
    row_of = _rows_of_units(case, generators)
    in_service = np.ones((len(generators.names), len(network.hours)))
    for unit, shares in _shares_in_service(case, schedule, network).items():
        in_service[row_of[unit]] = shares
    is_out = np.asarray((in_service < 1).any(axis=1))
    is_planned = np.zeros_like(is_out)
    is_planned[[row_of[task.unit] for task in case.tasks]] = True
    _note_idle_generators(network, is_out)

    changes: _Tables = {"generators-maintenance": None, "generators-maintenance_start": None}
    changes |= _limited_series(network, is_out, in_service[is_out])
    table = generators.table.copy()
    if "maintainable" in table:
        table.loc[is_planned, "maintainable"] = "False"
        still_due = generators.flags("maintainable") & generators.flags("active", default=True)
        generators.note(still_due & ~is_planned, "not in the plan, so they stay maintainable")
    changes["generators"] = table
    if out.suffix.lower() != ".nc":
        for component in (generators, network.component("loads")):
            changes |= _series_by_csv_names(component, changes)
    with new_files(network.store.copy(changes, out)):
        return int(is_out.sum())


def _refuse_strange_outages(case: Case, schedule: Schedule) -> None:
    """Refuse outages of units, tasks or periods that the case lacks."""
    faults = []
    for outage in schedule:
        task = case.task_by_name.get(outage.task)
        if outage.unit not in case.unit_by_name:
            hint = near_match(outage.unit, case.unit_by_name)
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


def _rows_of_units(case: Case, generators: Component) -> dict[str, int]:
    """The generator of each unit that has a task. A case's names have had their spaces tidied."""
    rows = {tidy(name): row for row, name in enumerate(generators.names)}
    units = dict.fromkeys(task.unit for task in case.tasks)
    unknown = [quoted(unit) for unit in units if tidy(unit) not in rows]
    if unknown:
        raise InputError(
            f"{generators.place} has no generator {listing(unknown)}. "
            "Was the case imported from this network?"
        )
    return {unit: rows[tidy(unit)] for unit in units}


def _shares_in_service(case: Case, schedule: Schedule, network: Network) -> dict[str, Floats]:
    """For each unit with an outage, the share of it that is in service in each snapshot."""
    if case.period is None:
        raise InputError(f"the case {case.name} does not say how long its periods are")
    period_hours = 24 * PERIOD_DAYS[case.period]
    snapshot_edges = np.concatenate([[0], np.cumsum(network.hours)])
    period_edges = np.arange(case.periods + 1) * period_hours
    lengths = (
        f"{network.path} has {number(snapshot_edges[-1], 2)} hours, "
        f"and the case {period_edges[-1]:,}"
    )
    if period_edges[-1] > snapshot_edges[-1] * (1 + 1e-6):
        raise InputError(f"{lengths}. Was the case imported from this network?")
    if snapshot_edges[-1] >= period_edges[-1] + period_hours:
        note(f"{lengths}; the plan begins at the first snapshot")

    shares = {}
    splits_a_snapshot = False
    for unit, by_period in megawatts_out_by_unit(case, schedule).items():
        share_out = np.zeros(case.periods + 1)
        for period, megawatts in by_period.items():
            if megawatts and 1 <= period <= case.periods:
                share_out[period] = megawatts / case.unit_by_name[unit].capacity_mw
        hours_lost = np.interp(snapshot_edges, period_edges, np.cumsum(share_out) * period_hours)
        shares[unit] = np.round(1 - np.diff(hours_lost) / network.hours, 9) + 0.0
        splits_a_snapshot |= not np.isin(shares[unit], np.round(1 - share_out, 9)).all()
    if splits_a_snapshot:
        note("a snapshot in which an outage begins or ends gets its mean availability")
    return shares


def _note_idle_generators(network: Network, is_out: Flags) -> None:
    """Name the generators whose outage changes nothing, as PyPSA does not run them anyway."""
    generators = network.generators
    runs = generators.flags("active", default=True)
    if network.investment_period is not None:
        runs &= is_standing(generators, network.investment_period)
    generators.note(is_out & ~runs, "have an outage, but are not active in this network")


def _limited_series(network: Network, is_out: Flags, in_service: Floats) -> _Tables:
    """The series that the outages change.

    PyPSA holds a generator to its p_set even when it is out, and then finds no dispatch at all. So
    a set point is lowered to what the outage leaves.
    """
    generators = network.generators
    highest = generators.over_time("p_max_pu", 1, is_out) * in_service
    lowest = generators.over_time("p_min_pu", 0, is_out) * in_service
    tables = _with_columns(generators, "p_max_pu", is_out, highest)
    if generators.differs("p_min_pu", 0)[is_out].any():
        tables |= _with_columns(generators, "p_min_pu", is_out, lowest)

    # An extendable generator's size is not known, but a whole outage leaves nothing of it.
    sizes = np.where(generators.flags("p_nom_extendable"), math.inf, generators.numbers("p_nom", 0))
    size = np.minimum(sizes[is_out, None], LARGEST)
    set_points = generators.over_time("p_set", math.nan, is_out)
    is_beyond = (in_service < 1) & ((set_points > highest * size) | (set_points < lowest * size))
    is_lowered = _among(is_out, np.asarray(is_beyond.any(axis=1)))
    if is_lowered.any():
        allowed = np.where(
            is_beyond, np.clip(set_points, lowest * size, highest * size), set_points
        )
        tables |= _with_columns(generators, "p_set", is_lowered, allowed[is_lowered[is_out]])
        generators.note(is_lowered, "an outage falls on a p_set, which the copy lowers to fit")

    least_mwh = generators.numbers("e_sum_min", -math.inf)[is_out]
    generators.note(
        _among(is_out, least_mwh > (highest * size) @ network.hours),
        "the outages leave less energy than e_sum_min, so PyPSA will find no dispatch",
    )
    return tables


def _among(rows: Flags, chosen: Flags) -> Flags:
    """A choice among some of the rows, as a flag for every row."""
    flags = np.zeros_like(rows)
    flags[rows] = chosen
    return flags


def _with_columns(generators: Component, attribute: str, rows: Flags, values: Floats) -> _Tables:
    """An attribute's table of series, with these generators' columns added or replaced."""
    if not rows.any():
        return {}
    changed = pd.DataFrame(values.T, columns=generators.table.index[rows])
    kept = generators.series(attribute).drop(columns=changed.columns, errors="ignore")
    return {f"generators-{attribute}": pd.concat([kept, changed], axis=1)}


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
