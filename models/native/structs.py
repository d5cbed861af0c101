"""Arrays for compiled code, and tables whose columns have names.

A dataclass of `int`, `float` and `bool` fields describes a row. The table is a structured array,
which numba reads as an array of C structs: `modes[mode].duration` is a single load.
"""

from collections.abc import Sequence
from dataclasses import fields
from operator import attrgetter
from typing import Any, Protocol, TypeVar, cast

import numpy as np
from numpy.typing import DTypeLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]

Struct = TypeVar("Struct")
Struct_co = TypeVar("Struct_co", covariant=True)

_CACHE_LINES = 128  # in bytes
_COLUMN_TYPES = {int: np.int64, float: np.float64, bool: np.bool_}


class Table(Protocol[Struct_co]):
    """A structured array, as the type checker should see it."""

    def __getitem__(self, index: int, /) -> Struct_co: ...

    def __len__(self) -> int: ...


class _Row(np.void):  # type: ignore[misc]  # final only in NumPy's stubs
    """A row whose fields are attributes. NumPy's own `record` would hide one named `size`."""

    def __getattribute__(self, name: str) -> Any:
        if name in super().__getattribute__("dtype").fields:
            return self[name]
        return super().__getattribute__(name)

    def __setattr__(self, name: str, value: Any) -> None:
        self[name] = value


def padded_zeros(count: int, dtype: DTypeLike = np.float64) -> NDArray[Any]:
    """An array that shares no cache line with another, so that threads do not slow each other."""
    margin = -(-_CACHE_LINES // np.dtype(dtype).itemsize)
    return np.zeros(count + 2 * margin, dtype=dtype)[margin:-margin]


def blank_table(row_type: type[Struct], count: int) -> Table[Struct]:
    """A table of zeros for one thread to write in."""
    return cast(Table[Struct], padded_zeros(count, _dtype(row_type)))


def table_of(row_type: type[Struct], rows: Sequence[Struct]) -> Table[Struct]:
    """A table that holds these rows."""
    dtype = _dtype(row_type)
    values = attrgetter(*dtype.names)
    array = np.array([values(row) for row in rows], dtype=dtype)
    return cast(Table[Struct], array)


def column(table: Table[Any], name: str) -> NDArray[Any]:
    """A view of one field in every row."""
    return np.asarray(table)[name]


def _dtype(row_type: Any) -> Any:
    columns = [(field.name, _COLUMN_TYPES[cast(type, field.type)]) for field in fields(row_type)]
    return np.dtype((_Row, np.dtype(columns, align=True)))
