"""Writing a plan back into a PyPSA network, as its generators' availability.

PyPSA's own maintenance multiplies p_max_pu and p_min_pu by the share of a generator that is in
service. The copy written here has those products as plain series, so PyPSA dispatches around the
plan with no integer variables for it.
"""

from pathlib import Path

import numpy as np
import pandas as pd

from ...models import Case, InputError, Schedule
from ...models.availability import megawatts_out_by_unit
from ...models.system import PERIOD_DAYS
from ...models.text import listing
from ..atomic import write_new
from ..load_series.columns import Flags, Floats
from ..notes import note, quoted
from ..tables.limits import LOAD_SERIES_LIMITS, read_bytes
from .network import Component, Network

_PYPSA_SUFFIXES = (".csv", ".json")
_OLD_PLAN = ("generators-maintenance.csv", "generators-maintenance_start.csv")


def write_availability(case: Case, schedule: Schedule, source: Path, folder: Path) -> int:
    """Write a copy of a network in which the schedule's outages limit the generators.

    Args:
        case: The case that was imported from the network.
        schedule: Its plan.
        source: The network's CSV export, which is left as it is.
        folder: The new folder.

    Returns:
        The number of generators that have an outage.

    Raises:
        InputError: If the case does not fit the network, or the folder is in use.
    """
    network = Network(source)
    generators = network.generators
    in_service = _shares_in_service(case, schedule, network)
    is_out = np.array([name in in_service for name in generators.names], bool)
    shares = np.array([in_service[name] for name in generators.names if name in in_service])

    files = {
        path.name: read_bytes(path, LOAD_SERIES_LIMITS.size)
        for path in sorted(source.iterdir())
        if path.suffix in _PYPSA_SUFFIXES and path.is_file() and path.name not in _OLD_PLAN
    }
    for attribute, default in (("p_max_pu", 1), ("p_min_pu", 0)):
        before = generators.over_time(attribute, default, is_out)
        if before.any():
            table = _with_columns(generators, attribute, is_out, before * shares)
            files[generators.series_path(attribute).name] = _csv(table)
    if "maintainable" in generators.table:
        table = generators.table.copy()
        table.loc[table.index.isin([task.unit for task in case.tasks]), "maintainable"] = "False"
        files[generators.path.name] = _csv(table)
    write_new({folder / name: content for name, content in files.items()})
    return len(in_service)


def _shares_in_service(case: Case, schedule: Schedule, network: Network) -> dict[str, Floats]:
    """For each unit with an outage, the share of it that is in service in each snapshot."""
    if case.period is None:
        raise InputError(f"the case {case.name} does not say how long its periods are")
    period_hours = 24 * PERIOD_DAYS[case.period]
    snapshot_edges = np.concatenate([[0], np.cumsum(network.hours)])
    period_edges = np.arange(case.periods + 1) * period_hours
    if period_edges[-1] > snapshot_edges[-1] + 1e-3:
        raise InputError(
            f"{network.folder} has {snapshot_edges[-1]:,.0f} hours, fewer than the case's "
            f"{period_edges[-1]:,}"
        )
    out_by_unit = megawatts_out_by_unit(case, schedule)
    unknown = [quoted(unit) for unit in out_by_unit if unit not in network.generators.table.index]
    if unknown:
        raise InputError(f"{network.generators.path} has no generator {listing(unknown)}")

    shares = {}
    splits_a_snapshot = False
    for unit, by_period in out_by_unit.items():
        share_out = np.zeros(case.periods + 1)
        for period, megawatts in by_period.items():
            share_out[period] = megawatts / case.unit_by_name[unit].capacity_mw
        hours_lost = np.interp(snapshot_edges, period_edges, np.cumsum(share_out) * period_hours)
        shares[unit] = np.round(1 - np.diff(hours_lost) / network.hours, 9) + 0.0
        splits_a_snapshot |= not np.isin(shares[unit], np.round(1 - share_out, 9)).all()
    if splits_a_snapshot:
        note("a snapshot in which an outage begins or ends gets its mean availability")
    return shares


def _with_columns(
    generators: Component, attribute: str, rows: Flags, values: Floats
) -> pd.DataFrame:
    """An attribute's table of series, with these generators' columns added or replaced."""
    names = [generators.names[row] for row in np.flatnonzero(rows)]
    changed = pd.DataFrame(values.T, columns=names)
    existing = generators.series(attribute)
    if not len(existing.columns):
        return changed
    changed.index = existing.index
    return pd.concat([existing.drop(columns=names, errors="ignore"), changed], axis=1)


def _csv(table: pd.DataFrame) -> bytes:
    """A table for PyPSA to read. Names are not guarded against spreadsheets, as they must match."""
    return table.to_csv(lineterminator="\n").encode()
