"""A register's batteries and pumped storage, where its columns plainly give their size."""

import re
from collections.abc import Collection
from fractions import Fraction

from ...models.text import counted
from ..layouts import UNITS
from ..load_series.titles import MeasureKind, measure_of, says
from ..notes import note, option, quoted
from ..tables.grid import Stored
from ..tables.numbers import Measure, decimal_text
from ..tables.table import Table
from .capacities import count_in, is_numeric
from .names import is_kind
from .options import TOTAL_MW

_SIZE_WORDS = re.compile(r"storage|speicher|battery|energy (?:capacity|rating)")
_NO_SIZE_WORDS = re.compile(r"cost|price|\bper\b|/|\bmin|initial|annual|generation|output")
_TOTAL_WORDS = re.compile(r"\bagg|total")
_EFFICIENCY_WORDS = re.compile(r"round.?trip|\brte\b|(?:storage|cycle) efficiency")
_STORE_WORDS = re.compile(r"stor|batter|pump|speicher|flywheel|\b(?:bess|ba|ps|es|phs|caes)\b")


def settle_storage(table: Table, named: Collection[str]) -> None:
    """Take the one column that is titled as a store's MWh, and then one for its efficiency.

    Args:
        table: The fleet.
        named: Our columns for which the user has said what to read.
    """
    if "energy_mwh" not in table and "energy_mwh" not in named:
        _find_size(table, has_totals=TOTAL_MW in named)
    header = table.header
    for name in filter(table.own, ("energy_mwh", "period_energy_mwh")):
        measure = _energy_measure(header.title(name))
        header.bindings[name] = header.bindings[name]._replace(measure=measure)
    if not table.own("energy_mwh"):
        return
    if TOTAL_MW in named or says(header.title("energy_mwh"), _TOTAL_WORDS):
        _share_among_units(table)
    if "efficiency" in named:
        return
    found = [at for at, title in header.spare.items() if says(title, _EFFICIENCY_WORDS)]
    if len(found) == 1 and is_numeric(table, found[0]):
        header.claim(found[0], UNITS.by_name["efficiency"])
    if table.own("efficiency"):
        # The column may have a 0, or a thermal efficiency, for the units that are no stores.
        cells = [row.raw("efficiency") if row.peek_number("energy_mwh") else "" for row in table]
        binding = header.bindings["efficiency"]
        table.derive(binding.column, header.title("efficiency"), cells, binding.measure)
        if header.title("efficiency") != "efficiency":
            note(f"{table.place_of('efficiency')}: read as the share that a store gives back")


def _find_size(table: Table, *, has_totals: bool) -> None:
    """A reservoir has a size too, so a row must be labelled a store if the table has labels."""
    header = table.header
    found = [
        position
        for position, title in header.spare.items()
        if says(title, _SIZE_WORDS) and not says(title, _NO_SIZE_WORDS) and _energy_measure(title)
        if any(row.peek_number(position) for row in table)
    ]
    if not found:
        return
    position, title = found[0], header.titles[found[0]]
    kinds = [at for at, each in enumerate(header.titles) if is_kind(each)]
    sized = [row for row in table if row.peek_number(position)]
    stores = {row for row in sized if any(says(row.at(at), _STORE_WORDS) for at in kinds)}
    if not kinds:
        stores = set(sized)
    has_totals = has_totals or says(title, _TOTAL_WORDS)
    if (
        len(found) > 1
        or not stores
        or (any(count_in(row) > 1 for row in stores) and not has_totals)
    ):
        choices = " or ".join(option("--column", "energy_mwh", header.titles[at]) for at in found)
        note(f"{table.grid.place}: no unit is read as a store. For the MWh of each, add {choices}.")
        return
    if len(stores) < len(sized):
        note(
            f"{table.grid.place}: {quoted(title)} is not read in "
            f"{counted(len(sized) - len(stores), 'row')} whose type is no store. To read it in "
            f"all, add {option('--column', 'energy_mwh', title)}."
        )
    del header.spare[position]
    cells = [row.at(position) if row in stores else "" for row in table]
    table.derive(UNITS.by_name["energy_mwh"], title, cells)


def _share_among_units(table: Table) -> None:
    """Divide each row's MWh by its count."""
    sizes = [(row.number("energy_mwh"), count_in(row)) for row in table]
    if any(mwh and count > 1 for mwh, count in sizes):
        note(f"{table.place_of('energy_mwh')}: read as the total of the units that a row counts")
        cells = [Stored(decimal_text(round(mwh / (n or 1), 3))) if mwh else "" for mwh, n in sizes]
        table.derive(UNITS.by_name["energy_mwh"], table.header.title("energy_mwh"), cells)


def _energy_measure(title: str) -> Measure | None:
    """The measure of energy in a title, as tables know it."""
    measure = measure_of(title)
    if measure is None or measure.kind is not MeasureKind.ENERGY:
        return None
    return Measure(measure.name, "power", Fraction(measure.size).limit_denominator(1_000))
