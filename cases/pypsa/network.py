"""The tables of a PyPSA network, with PyPSA's defaults for what its export leaves out.

A component such as the generators has a static table, generators.csv, and a table for each
attribute that varies in time, such as generators-p_max_pu.csv. As in PyPSA, the rows of those are
the snapshots in order, whatever their first column says.
"""

import io
import math
import re
from datetime import date, time
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from ...models import InputError
from ...models.text import counted, listing
from ..load_series.columns import Flags, Floats
from ..notes import note, quoted
from ..tables.dates import parse_moment, shows_day_first
from ..tables.decoding import decode
from ..tables.grid import CellError
from ..tables.hints import Hints
from ..tables.limits import LOAD_SERIES_LIMITS, read_bytes

_OTHER_SEPARATOR = re.compile(r"[^,\n]*[;\t][^,\n]*\n")  # as a spreadsheet may save the header


def read_table(path: Path, *, as_text: bool = True) -> pd.DataFrame:
    """A table indexed by its first column; an empty one if there is no such file."""
    if not path.is_file():
        return pd.DataFrame()
    text = decode(read_bytes(path, LOAD_SERIES_LIMITS.size), path, Hints())
    fault = f"{path} is not a table as PyPSA writes it"
    if _OTHER_SEPARATOR.match(text):
        raise InputError(f"{fault}: its cells must be parted by commas")
    lines = io.StringIO(text)
    try:
        if not as_text:
            return pd.read_csv(lines, skipinitialspace=True, index_col=0, low_memory=False)
        table = pd.read_csv(
            lines, skipinitialspace=True, dtype=str, keep_default_na=False, index_col=False
        )
    except ValueError as error:
        raise InputError(f"{fault}: {error}".strip()) from error
    table.columns = table.columns.str.strip()
    return table.set_index(table.columns[0])


class Component:
    """The generators, the loads or the buses of a network.

    Attributes:
        path: The file of its static table.
        table: That table, as text.
        names: The name in each of its rows.
    """

    def __init__(self, folder: Path, name: str, snapshots: int) -> None:
        self.path = folder / f"{name}.csv"
        self.table = read_table(self.path)
        self.names: list[str] = list(self.table.index)
        self._snapshots = snapshots
        self._series: dict[str, pd.DataFrame] = {}
        if name in ("generators", "loads") and self.names and "bus" not in self.table:
            raise InputError(f"{self.path}: its first row must be the header, with a column bus")
        if self.table.index.has_duplicates:
            repeated = self.table.index[self.table.index.duplicated()][0]
            raise InputError(f"{self.path}: {quoted(repeated)} appears twice")

    def texts(self, attribute: str) -> list[str]:
        """A static attribute as text, which is empty where it is not given."""
        if attribute not in self.table:
            return [""] * len(self.names)
        return list(self.table[attribute].fillna(""))

    def flags(self, attribute: str, default: bool = False) -> Flags:
        """A static attribute that is true or false."""
        cells = [cell.lower() or str(default).lower() for cell in self.texts(attribute)]
        for row, cell in enumerate(cells):
            if cell not in ("true", "false", "1", "0", "1.0", "0.0"):
                raise _cell_fault(self.path, row, attribute, f"{quoted(cell)} is not True or False")
        return np.array([cell in ("true", "1", "1.0") for cell in cells], bool)

    def numbers(self, attribute: str, default: float) -> Floats:
        """A static attribute that is a number."""
        values = _floats(self.texts(attribute), self.path, attribute)
        return np.where(np.isnan(values), default, values)

    def series_path(self, attribute: str) -> Path:
        """The file in which an attribute varies in time."""
        return self.path.with_name(f"{self.path.stem}-{attribute}.csv")

    def series(self, attribute: str) -> pd.DataFrame:
        """The table of an attribute that varies in time, with a column for each name that does."""
        if attribute not in self._series:
            path = self.series_path(attribute)
            table = read_table(path, as_text=False)
            if len(table.columns) and len(table) != self._snapshots:
                raise InputError(
                    f"{path} has {len(table):,} rows for {self._snapshots:,} snapshots"
                )
            unknown = [quoted(name) for name in table.columns if name not in self.table.index]
            if unknown:
                note(f"{path}: ignored {listing(unknown, most=4)}, which {self.path.name} lacks")
            self._series[attribute] = table
        return self._series[attribute]

    def varies(self, attribute: str) -> Flags:
        """Whether each has a series for the attribute."""
        columns = self.series(attribute).columns
        return np.array([name in columns for name in self.names], bool)

    def over_time(self, attribute: str, default: float, rows: Flags) -> Floats:
        """An attribute of some rows in each snapshot: from its series, or else its static value."""
        static = self.numbers(attribute, default)
        series = self.series(attribute)
        values = np.repeat(static[rows, None], self._snapshots, axis=1)
        for index, row in enumerate(np.flatnonzero(rows)):
            name = self.names[row]
            if name in series.columns:
                path = self.series_path(attribute)
                given = _floats(series[name].to_numpy(), path, name)
                blank = ~np.isfinite(given)
                values[index] = np.where(blank, default, given)
                if blank.any() and not math.isnan(default):
                    cells = counted(int(blank.sum()), "cell")
                    note(f"{path}, column {name}: took {cells} without a number as {default:g}")
        return values


class Network:
    """An exported network.

    Attributes:
        folder: Where it is.
        hours: The hours that each snapshot lasts: its weighting for the generators.
        cost_weights: What each snapshot's cost is multiplied by in PyPSA's objective.
    """

    def __init__(self, folder: Path) -> None:
        if not folder.is_dir():
            raise InputError(f"{folder} is not a folder with a PyPSA network")
        for needed in ("generators.csv", "snapshots.csv"):
            if not (folder / needed).is_file():
                raise InputError(
                    f"{folder} is not a PyPSA network, as it has no {needed}. "
                    "Write one with network.export_to_csv_folder(...)."
                )
        self.folder = folder
        self._snapshots = read_table(folder / "snapshots.csv").reset_index()
        self._snapshots.columns = self._snapshots.columns.str.lower()
        if not len(self._snapshots):
            raise InputError(f"{folder / 'snapshots.csv'} has no snapshots")
        if "period" in self._snapshots and self._snapshots["period"].nunique() > 1:
            raise InputError(
                f"{folder} has several investment periods; export one of them as a network"
            )
        self.hours = self._weights("generators")
        self.cost_weights = self._weights("objective")
        if not (np.isfinite(self.hours) & (self.hours > 0)).all():
            raise InputError(f"{folder / 'snapshots.csv'}: every weighting must be above 0")
        self.generators = self.component("generators")

    def component(self, name: str) -> Component:
        """A component by the name of its table, such as "loads"."""
        return Component(self.folder, name, len(self.hours))

    @cached_property
    def start_date(self) -> date | None:
        """The first snapshot's day, if it begins at midnight and the snapshots are dates."""
        labels = self._snapshots.iloc[:, 0]
        for column in ("snapshot", "timestep"):
            labels = self._snapshots.get(column, labels)
        try:
            first = parse_moment(labels.iloc[0], shows_day_first(labels.iloc[:1_000]))
        except CellError:
            return None
        if first.time() != time():
            return None
        return first.date()

    @cached_property
    def is_before_version_1(self) -> bool:
        """Whether a PyPSA older than 1.0 wrote it."""
        attributes = read_table(self.folder / "network.csv")
        if "pypsa_version" not in attributes:
            return False
        return any(version.startswith("0.") for version in attributes["pypsa_version"])

    def _weights(self, column: str) -> Floats:
        """A column of weightings. Early versions of PyPSA had only one."""
        for name in (column, "weightings"):
            if name in self._snapshots:
                cells = list(self._snapshots[name])
                weights = _floats(cells, self.folder / "snapshots.csv", name)
                return np.nan_to_num(weights, nan=1.0, posinf=math.inf)
        return np.ones(len(self._snapshots))


def _floats(cells: "list[str] | Floats", path: Path, column: str) -> Floats:
    """A column's numbers, with NaN for an empty cell."""
    if isinstance(cells, np.ndarray) and cells.dtype.kind in "fiu":
        return cells.astype(np.float64)
    values = np.full(len(cells), np.nan)
    for row, cell in enumerate(cells):
        try:
            values[row] = float(cell or "nan")
        except ValueError:
            raise _cell_fault(path, row, column, f"{quoted(str(cell))} is not a number") from None
    return values


def _cell_fault(path: Path, row: int, column: str, message: str) -> InputError:
    return InputError(f"{path}, row {row + 2}, column {column}: {message}")
