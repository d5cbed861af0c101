"""The columns that come along with the load: renewables, prices, reserves and resource limits."""

from collections.abc import Collection

import numpy as np

from ...models.text import counted
from ..layouts import LOAD
from ..notes import note, quoted
from .columns import Content, Floats, Ints, RawColumn
from .options import LoadOptions, option
from .sheet import Sheet

POWERS = ("renewable_mw", "min_reserve_mw")


def find_side_columns(
    sheet: Sheet, options: LoadOptions, resources: Collection[str]
) -> dict[str, list[RawColumn]]:
    """The columns for each of those that the user has named, or that the file has a header for."""
    wanted = [*POWERS, "price", *resources]
    side = {name: sheet.named(options.columns.get(name, ())) for name in wanted}
    taken = sheet.named(options.columns.get("load_mw", ()))
    taken += [column for columns in side.values() for column in columns]
    layout = LOAD.with_amounts(resources)
    for column in sheet.holding(Content.NUMBER, Content.EMPTY):
        match = layout.match(column.title)
        if not match or column in taken or not any(column.cells):
            continue
        name = match.column.name
        if name in wanted and not side[name] and name not in options.columns:
            side[name] = [column]
            if match.rank:
                note(
                    f"{sheet.place}: read column {quoted(column.title)} as {name}; "
                    f"{option('--column', name, '')} leaves it out"
                )
    return {name: columns for name, columns in side.items() if columns}


def without_blank_prices(place: str, prices: Floats, times: Ints) -> Floats:
    """The prices, interpolated where they are blank. At least one must be given."""
    blank = np.isnan(prices)
    if not blank.any():
        return prices
    note(f"{place}: interpolated {counted(int(blank.sum()), 'blank price')}")
    filled: Floats = np.interp(times, times[~blank], prices[~blank])
    return filled
