"""The tables of a PyPSA network, from a folder of CSV files or from a netCDF file.

A component such as the generators has a static table, "generators", and a table for each attribute
that varies in time, such as "generators-p_max_pu". As in PyPSA, the rows of those are the snapshots
in order, whatever their first column says. PyPSA saves no attribute that is at its default.
"""

import io
import math
import re
import tempfile
from collections.abc import Iterable, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from ...models import InputError
from ...models.text import counted
from ..importing.options import listed
from ..notes import note, quoted
from ..output import cannot_write
from ..tables.files import decode
from ..tables.grid import LOAD_SERIES_LIMITS, Hints, check_limit, read_bytes

Flags = NDArray[np.bool_]
Floats = NDArray[np.float64]
Changes = Mapping[str, pd.DataFrame | None]  # tables by name; None removes one

LARGEST = 1e15  # of a number that a case can hold
_HOURS_A_YEAR = 8_760
HOURS_A_WEEK = 168
_MOST_UNPACKED_BYTES = 4_000_000_000
_OTHER_SEPARATOR = re.compile(r"[^,\n]*[;\t][^,\n]*\n")  # as a spreadsheet may save the header
_BUS_COLUMNS = {
    **dict.fromkeys(("generators", "loads", "storage_units", "stores"), ("bus",)),
    **dict.fromkeys(("links", "lines", "transformers"), ("bus0", "bus1")),
}
_AS_TEXT: dict[str, Any] = {"dtype": str, "keep_default_na": False}
_HOW_TO_SAVE = "Save one with network.export_to_netcdf(...) or network.export_to_csv_folder(...)."


class CsvFolder:
    """What `export_to_csv_folder` writes.

    Attributes:
        tables: The names of the tables that it has.
    """

    first_row = 2

    def __init__(self, path: Path) -> None:
        self.path = path
        self.tables = {file.stem for file in path.glob("*.csv") if file.is_file()}

    def place(self, name: str) -> str:
        """A table, as messages name it."""
        return str(self.path / f"{name}.csv")

    def read(self, name: str, *, as_text: bool) -> pd.DataFrame:
        """A table, indexed by its first column."""
        path = self.path / f"{name}.csv"
        text = decode(read_bytes(path, LOAD_SERIES_LIMITS.size), path, Hints())
        fault = f"{path} is not a table as PyPSA writes it"
        if _OTHER_SEPARATOR.match(text):
            raise InputError(f"{fault}: its cells must be parted by commas")
        try:
            # Read as a row, the header sets the width, and a longer row is an error.
            start = _read_csv(text, header=None, nrows=2, **_AS_TEXT)
            table = _read_csv(text, index_col=False, **(_AS_TEXT if as_text else {}))
        except ValueError as error:
            raise InputError(f"{fault}: {error}".strip()) from error
        table.columns = pd.Index([title.strip() for title in start.iloc[0]])
        table = table.iloc[:, 1:].set_axis(pd.Index(table.iloc[:, 0]))
        untitled = table.loc[:, table.columns == ""]
        if (untitled.notna() & (untitled != "")).to_numpy().any():
            raise InputError(
                f"{fault}: its first row must be the header, with a title for each column but the "
                "first"
            )
        table = table.loc[:, table.columns != ""]
        if as_text:
            table = table.fillna("").map(str.strip).rename(index=str.strip)
            return table[(table != "").any(axis=1) | np.asarray(table.index != "")]
        return table[table.notna().any(axis=1) | np.asarray(table.index.notna())]

    def copy(self, changes: Changes, out: Path) -> dict[Path, bytes]:
        """The files of a changed copy."""
        if out.suffix.lower() == ".nc":
            raise InputError(f"{out}: the copy of a folder is a folder; leave out the .nc")
        files = {
            out / path.name: read_bytes(path, LOAD_SERIES_LIMITS.size)
            for path in sorted([*self.path.glob("*.csv"), *self.path.glob("*.json")])
            if path.is_file() and path.stem not in changes
        }
        return files | _csv_files(changes, out)


class NetcdfFile:
    """What `export_to_netcdf` writes, under the names that the tables have as CSV files."""

    first_row = 1

    def __init__(self, path: Path) -> None:
        self.path = path
        try:
            import xarray
        except ImportError:
            raise InputError(
                f"{path}: a netCDF file needs PyPSA or xarray. Run `pip install xarray netCDF4`, "
                "or give the folder that network.export_to_csv_folder(...) writes."
            ) from None
        try:
            with xarray.open_dataset(path) as dataset:
                check_limit(path, dataset.nbytes, _MOST_UNPACKED_BYTES, "unpacked bytes")
                self._dataset = dataset.load()
        except InputError:
            raise
        except (OSError, ValueError, RuntimeError, ImportError) as error:
            raise InputError(
                f"cannot read {path}: it is no netCDF file, or is damaged, or xarray lacks the "
                "library for it (`pip install netCDF4`)"
            ) from error
        self._dimensions = {}  # of each table: that of its rows, or for a series of its columns
        for dimension in map(str, self._dataset.dims):
            name = dimension.removesuffix("_i")
            if "_pw_" in name:
                self._dimensions[name.replace("_pw_", "-", 1) + "-pw"] = dimension
            else:
                self._dimensions[name.replace("_t_", "-", 1)] = dimension
        self.tables = {"network", *self._dimensions}

    def place(self, name: str) -> str:
        """A table, as messages name it."""
        return f"{self.path}, {name}"

    def read(self, name: str, *, as_text: bool) -> pd.DataFrame:
        """A table, indexed by its names or its snapshots."""
        if name == "network":
            own = [key for key in self._dataset.attrs if key.startswith("network_")]
            attributes = {k.removeprefix("network_"): str(self._dataset.attrs[k]) for k in own}
            return pd.DataFrame([{"name": ""} | attributes]).set_index("name")
        dimension = self._dimensions[name]
        labels = self._dataset[dimension].to_numpy().astype(str)
        if "-" in name:
            series = self._dataset.get(dimension.removesuffix("_i"))
            if series is None or set(series.dims) != {"snapshots", dimension}:
                raise InputError(f"{self.place(name)} is not a series as PyPSA writes it")
            return pd.DataFrame(series.transpose("snapshots", ...).to_numpy(), columns=labels)
        columns = {
            str(key).removeprefix(f"{name}_"): values.to_numpy().astype(str)
            for key, values in self._dataset.data_vars.items()
            if values.dims == (dimension,)
        }
        return pd.DataFrame(columns, index=pd.Index(labels, name="name"))

    def copy(self, changes: Changes, out: Path) -> dict[Path, bytes]:
        """The files of a changed copy: one netCDF file if `out` is named so, else a folder's."""
        if out.suffix.lower() != ".nc":
            return self._as_folder(changes, out)
        dataset = self._dataset.copy()
        for name, table in changes.items():
            variable = name.replace("-", "_t_", 1)
            if "-" in name:
                dataset = dataset.drop_dims(f"{variable}_i", errors="ignore")
            if table is None:
                continue
            if "-" in name:
                dataset.coords[f"{variable}_i"] = np.array(table.columns, str)
                dataset[variable] = (("snapshots", f"{variable}_i"), table.to_numpy())
                dataset[variable].encoding["zlib"] = True
            elif "maintainable" in table:  # the one static attribute that a plan changes
                flags = table["maintainable"].isin(["True", "1"]).to_numpy()
                dataset[f"{name}_maintainable"] = (f"{name}_i", flags)
        try:
            with tempfile.TemporaryDirectory() as folder:
                dataset.to_netcdf(Path(folder, "network.nc"))
                return {out: Path(folder, "network.nc").read_bytes()}
        except (OSError, RuntimeError) as error:  # the netCDF library reports a full disk so
            raise cannot_write(out, OSError(str(error))) from error

    def _as_folder(self, changes: Changes, out: Path) -> dict[Path, bytes]:
        if any(name.endswith("-pw") for name in self.tables):
            raise InputError(f"{self.path} has piecewise curves, so the copy must be a .nc file")
        tables = {name: self.read(name, as_text=True) for name in self.tables - set(changes)}
        files = _csv_files({**tables, **changes}, out)
        for key in {"meta", "crs"} & set(self._dataset.attrs):
            files[out / f"{key}.json"] = str(self._dataset.attrs[key]).encode()
        return files


class Component:
    """The generators, the loads, the buses or another such part of a network.

    Attributes:
        network: The network that it is part of.
        name: The name of its static table.
        noun: What one of its rows is called.
        is_line: Whether its rows are lines or transformers, whose limit is s_max_pu.
        place: That table, as messages name it.
        table: That table, as text.
        names: The name in each of its rows.
    """

    def __init__(self, network: "Network", name: str) -> None:
        self.network = network
        self.name = name
        self.noun = name.removesuffix("s").replace("_", " ")
        self.is_line = name in ("lines", "transformers")
        self._store = network.store
        self.place = self._store.place(name)
        self.table = self._read(name, as_text=True)
        self.names: list[str] = list(self.table.index)
        self._series: dict[str, pd.DataFrame] = {}
        self._texts: dict[str, list[str]] = {}

    def rows(self, chosen: Iterable[int]) -> Flags:
        """A flag for each row, which is set for these."""
        return np.isin(range(len(self.names)), list(chosen))

    @property
    def is_active(self) -> Flags:
        """Whether each row counts at all."""
        return self.flags("active", default=True)

    @cached_property
    def standing(self) -> Flags:
        """For each row, the snapshots in which it stands. Only investment periods have years."""
        if self.network.years is None:
            return np.broadcast_to(True, (len(self.names), len(self.network.hours)))
        return self.stands_in(self.network.years)

    def stands_in(self, years: Floats) -> Flags:
        """For each row and each of these years, whether it has been built and not yet closed."""
        built = self.numbers("build_year", 0)[:, None]
        closed = built + self.numbers("lifetime", math.inf)[:, None]
        return np.asarray((built <= years) & (years < closed))

    def texts(self, attribute: str) -> list[str]:
        """A static attribute as text, which is empty where it is not given."""
        if attribute not in self.table:
            return [""] * len(self.names)
        if attribute not in self._texts:
            self._texts[attribute] = self.table[attribute].tolist()
        return self._texts[attribute]

    def flags(self, attribute: str, default: bool = False) -> Flags:
        """A static attribute that is true or false."""
        cells = [cell.lower() or str(default).lower() for cell in self.texts(attribute)]
        is_other = [cell not in ("true", "false", "1", "0", "1.0", "0.0") for cell in cells]
        self.refuse(is_other, attribute, "is not True or False")
        return np.array([cell in ("true", "1", "1.0") for cell in cells], bool)

    def numbers(self, attribute: str, default: float) -> Floats:
        """A static attribute that is a number."""
        if attribute not in self.table:
            return np.full(len(self.names), float(default))
        values = self._floats(np.array(self.texts(attribute), object), self.place, attribute)
        return np.where(np.isnan(values), default, values)

    @property
    def series_attributes(self) -> list[str]:
        """The attributes that have a table of series."""
        tables = sorted(name for name in self._store.tables if name.startswith(f"{self.name}-"))
        return [name.partition("-")[2] for name in tables if not name.endswith("-pw")]

    def is_piecewise(self, attribute: str) -> bool:
        """Whether the attribute is a piecewise curve for any row."""
        return f"{self.name}-{attribute}-pw" in self._store.tables

    def series(self, attribute: str) -> pd.DataFrame:
        """The table of an attribute that varies in time, with NaN for an empty cell."""
        if attribute not in self._series:
            name, snapshots = f"{self.name}-{attribute}", len(self.network.hours)
            place, table = self._store.place(name), self._read(name, as_text=False)
            if len(table.columns) and len(table) != snapshots:
                raise InputError(f"{place} has {len(table):,} rows for {snapshots:,} snapshots")
            is_known = table.columns.isin(self.table.index)
            if unknown := listed(table.columns[~is_known], most=4):
                note(f"{place}: ignored {unknown}, which the {self.name} lack")
            names = table.columns[is_known]
            known = {each: self._floats(table[each].to_numpy(), place, each) for each in names}
            self._series[attribute] = pd.DataFrame(known, index=range(snapshots))
        return self._series[attribute]

    def has_series(self, attribute: str) -> Flags:
        """Whether each row has a series for the attribute, which overrules its static value."""
        if f"{self.name}-{attribute}" not in self._store.tables:
            return np.zeros(len(self.names), bool)
        return self.table.index.isin(self.series(attribute).columns)

    def over_time(self, attribute: str, default: float, rows: Flags) -> Floats:
        """An attribute of some rows in each snapshot. With a default, every value is finite."""
        static = self.numbers(attribute, default)
        has_series = self.has_series(attribute)
        place = self._store.place(f"{self.name}-{attribute}")
        self.refuse(rows & ~has_series & (np.abs(static) >= LARGEST), attribute, "is too large")
        values = np.repeat(static[rows, None], len(self.network.hours), axis=1)
        for index, row in enumerate(np.flatnonzero(rows)):
            if not has_series[row]:
                continue
            name = self.names[row]
            given = self.series(attribute)[name].to_numpy()
            for snapshot in np.flatnonzero(np.abs(given) >= LARGEST).tolist():
                raise self._fault(place, snapshot, name, f"{given[snapshot]:g} is too large")
            blank = np.isnan(given)
            values[index] = np.where(blank, default, given)
            if blank.any() and not math.isnan(default):
                cells = counted(int(blank.sum()), "cell")
                note(f"{place}, column {name}: took {cells} without a number as {default:g}")
        return values

    def in_snapshots(self, attribute: str, default: float, rows: Flags) -> Floats:
        """As `over_time`, for every row, with 0 outside these."""
        values = np.zeros((len(rows), len(self.network.hours)))
        values[rows] = self.over_time(attribute, default, rows)
        return values

    def steady(self, attribute: str, default: float, rows: Flags) -> Floats:
        """An attribute for which a case has one figure. A note says where that is a mean."""
        values = self.in_snapshots(attribute, default, rows)
        self.note(np.ptp(values, axis=1) > 0, f"{attribute} varies, and its mean is taken")
        return self.network.means(values)

    def differs(self, attribute: str, default: float) -> Flags:
        """Whether each row ever has a value other than the default."""
        static = self.numbers(attribute, default)
        differs = ~np.isnan(static) & (static != default)
        for row in np.flatnonzero(self.has_series(attribute)):
            differs[row] = (self.series(attribute)[self.names[row]].dropna() != default).any()
        return np.asarray(differs)

    def note(self, rows: ArrayLike, what: str) -> None:
        """Say what was done with some rows, if there are any."""
        if names := [self.names[row] for row in np.flatnonzero(rows)]:
            note(f"{self.place}: {listed(names, most=4)}: {what}")

    def refuse(self, rows: ArrayLike, attribute: str, why: str) -> None:
        """Raise an error for a static attribute of the first of some rows, if there are any."""
        for row in np.flatnonzero(rows).tolist():
            cell = quoted(self.texts(attribute)[row])
            raise self._fault(self.place, row, attribute, f"{cell} {why}")

    def _read(self, name: str, *, as_text: bool) -> pd.DataFrame:
        """A table; an empty one if the network has none of that name."""
        if name not in self._store.tables:
            return pd.DataFrame()
        table = self._store.read(name, as_text=as_text)
        for repeated in table.columns[table.columns.duplicated()]:
            raise InputError(f"{self._store.place(name)}: column {quoted(repeated)} appears twice")
        return table

    def _floats(self, cells: NDArray[np.generic], place: str, column: str) -> Floats:
        """A column's numbers, with NaN for an empty cell."""
        if cells.dtype.kind in "fiub":
            return cells.astype(np.float64)
        values = np.full(len(cells), np.nan)
        for row, cell in enumerate(map(str, cells)):
            try:
                values[row] = float(cell or "nan")
            except ValueError:
                raise self._fault(place, row, column, f"{quoted(cell)} is not a number") from None
        return values

    def _fault(self, place: str, row: int, column: str, message: str) -> InputError:
        return InputError(f"{place}, row {row + self._store.first_row}, column {column}: {message}")


class Network:
    """A saved network.

    Attributes:
        path: Its folder or file.
        store: Its tables.
        snapshots: The table of snapshots.
        hours: The hours that each snapshot lasts: its weighting for the generators.
        edges: The hours from the start at which each begins, and the last ends.
        cost_weights: What each snapshot's cost is multiplied by in PyPSA's objective.
        years: The investment period of each snapshot, if it has any.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self.store = _open(path)
        if {"scenario", "scenarios"} & self.store.tables:
            raise InputError(
                f"{path} has scenarios; save network.get_scenario(...) for one of them"
            )
        for needed in ("generators", "snapshots"):
            if needed not in self.store.tables:
                raise InputError(
                    f"{path} is not a PyPSA network, as it has no {needed}. {_HOW_TO_SAVE}"
                )
        self._components: dict[str, Component] = {}
        self.snapshots = Component(self, "snapshots")
        self.snapshots.table = self.snapshots.table.rename(columns=str.lower)
        if not self.snapshots.names:
            raise InputError(f"{self.snapshots.place} has no snapshots")
        self.hours = self.snapshots.numbers(self._weight_column("generators"), 1)
        self.cost_weights = self.snapshots.numbers(self._weight_column("objective"), 1)
        is_none = (self.hours <= 0) | (self.hours >= LARGEST)
        self.snapshots.refuse(is_none, self._weight_column("generators"), "is no number of hours")
        self.edges = np.concatenate([[0], np.cumsum(self.hours)])
        self.years = self._investment_years()
        self.generators = self.component("generators")

    def component(self, name: str) -> Component:
        """A component by the name of its table, such as "loads". An absent one has no rows."""
        if name in self._components:
            return self._components[name]
        component = self._components[name] = Component(self, name)
        place, table = component.place, component.table
        for column in _BUS_COLUMNS.get(name, ()):
            if component.names and column not in table:
                fault = f"its first row must be the header, with a column {column}"
                raise InputError(f"{place}: {fault}")
        if "name" in table:
            raise InputError(f"{place}: its first column must be the names")
        for column in _BUS_COLUMNS.get(name, ()):
            has_none = [not bus for bus in component.texts(column)]
            component.refuse(has_none, column, "is not the name of a bus")
        for repeated in table.index[table.index.duplicated()]:
            raise InputError(f"{place}: {quoted(repeated)} appears twice")
        return component

    def means(self, values: Floats) -> Floats:
        """Each row's mean over the hours. A constant row keeps its value to the last digit."""
        means = values @ self.hours / self.hours.sum()
        return np.where(np.ptp(values, axis=1) > 0, means, values[:, 0])

    @cached_property
    def is_before_version_1(self) -> bool:
        """Whether a PyPSA older than 1.0 wrote it."""
        versions = Component(self, "network").texts("pypsa_version")
        return any(version.startswith("0.") for version in versions)

    def _weight_column(self, column: str) -> str:
        """Early versions of PyPSA had only one column of weightings."""
        table = self.snapshots.table
        return "weightings" if column not in table and "weightings" in table else column

    def _investment_years(self) -> Floats | None:
        """Several investment periods make one horizon only if they are whole years in a row."""
        if "period" not in self.snapshots.table:
            return None
        years = self.snapshots.numbers("period", 0)
        hours = np.bincount(np.unique(years, return_inverse=True)[1], self.hours)
        is_in_a_row = np.isin(np.diff(years), [0, 1]).all()
        are_whole = np.allclose(hours, _HOURS_A_YEAR, rtol=0, atol=HOURS_A_WEEK)
        if len(hours) > 1 and not (is_in_a_row and are_whole):
            raise InputError(
                f"{self.path} has several investment periods that are not whole years in a row; "
                "save one of them as a network"
            )
        return years


def _open(path: Path) -> CsvFolder | NetcdfFile:
    try:
        if path.is_dir():
            return CsvFolder(path)
        if not path.is_file():
            raise InputError(f"there is no folder or file {path}")
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from error
    if path.suffix.lower() != ".nc":
        raise InputError(f"{path} is not a .nc file or a folder of CSV files. {_HOW_TO_SAVE}")
    return NetcdfFile(path)


def _read_csv(text: str, **options: Any) -> pd.DataFrame:
    table: pd.DataFrame = pd.read_csv(
        io.StringIO(text), skipinitialspace=True, low_memory=False, **options
    )
    return table


def _csv_files(tables: Changes, folder: Path) -> dict[Path, bytes]:
    """Tables for PyPSA to read. Names are not guarded against spreadsheets, as they must match."""
    return {
        folder / f"{name}.csv": table.to_csv(lineterminator="\n").encode()
        for name, table in tables.items()
        if table is not None
    }
