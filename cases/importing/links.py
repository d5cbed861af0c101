"""An operator's table of transfer limits or lines, as links between the fleet's areas."""

import re
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

from ...models import InputError
from ...models.text import counted, listing
from ..layouts import LINKS, UNITS
from ..load_series.areas import AreaNames
from ..load_series.titles import says
from ..notes import Problems, note, option, quoted
from ..tables.files import read_grid
from ..tables.grid import Hints, Stored
from ..tables.header import Layout
from ..tables.numbers import decimal_text
from ..tables.row import TableRow
from ..tables.table import Table
from .capacities import is_numeric

LINK_COLUMN = "--link-column"
_ENDS = ("from", "to")
_PLACES = ("area", "zone", "region", "node", "bus", "country")


def _headers_of_end(words: str, marks: str) -> str:
    """Headers such as "source", "source zone", "zone from" and "zone 1"."""
    headers = words.split()
    for place in _PLACES:
        headers += [f"{word} {place}, {place} {word}" for word in words.split()]
        headers += [f"{place} {mark}" for mark in marks.split()]
    return ", ".join(headers)


# What other programs call the columns, beside the headers that a case may have.
_HEADERS = {
    "link": (
        "interface name, line name, interconnector, interconnector id, interconnector name, path, "
        "path name, transmission path name, corridor, tie, tie line, branch, circuit, uid, line id"
    ),
    "from": _headers_of_end("from source origin sending start out exporting", "a 1") + ", bus0",
    "to": _headers_of_end("to sink destination target receiving end in importing", "b 2"),
    "capacity_mw": (
        "forward limit, forward capacity, forward capability, positive limit, export limit, "
        "export capacity, max flow, line max flow, transfer limit, transfer capacity, "
        "transfer capability, flow limit, ntc, ttc, cont rating, normal rating, rate a, s nom"
    ),
    "reverse_mw": (
        "reverse capability, backward, backward limit, backward capacity, negative limit, "
        "import limit, import capacity, min flow, line min flow, reverse flow"
    ),
}
_BOTH_ENDS = re.compile(r"\s*(?:<?-+>|=>|→|↔|>|–|\s-\s|\sto\s)\s*")
_PLAIN_MARK = re.compile(r"[-/_]")
_WORK_WORDS = re.compile(r"maint|planned|overhaul|week|day")
_REVERSE_WORDS = re.compile(
    r"revers|backward|negative|import|counter|\b(?:b|2) ?(?:to|-?>) ?[a1]\b"
)


def open_links(
    path: Path, layout: Layout, hints: Hints, named: Mapping[str, Sequence[str]], problems: Problems
) -> Table:
    """The rows of a file of links under their header, with the columns that the user has named."""
    columns = [
        replace(column, aliases=f"{column.aliases}, {_HEADERS.get(column.name, '')}")
        for column in layout.with_optional(*layout.by_name).columns
        if named.get(column.name, True)
    ]
    layout = replace(layout, columns=tuple(columns), may_have_totals=True)
    hints = replace(hints, headers={titles[0]: name for name, titles in named.items() if titles})
    table = Table(read_grid(path, layout, hints), layout, hints, problems)
    if not table.rows:
        raise InputError(f"{table.grid.place}: there are no rows of links")
    # In a table of lines, a length is in km, and a duration is that of a failure.
    title = table.header.title("duration")
    if title != "duration" and "duration" not in named and not says(title, _WORK_WORDS):
        table.header.release("duration", f"for work, add {option(LINK_COLUMN, 'duration', title)}")
    return table


def with_link_options(error: InputError, path: Path | None) -> InputError:
    """The error, in which the advice on the links' columns names their own option."""
    return InputError(
        *(
            problem.replace('--column "', f'{LINK_COLUMN} "')
            if path and problem.startswith((f"{path},", f"{path}:"))
            else problem
            for problem in error.problems
        )
    )


def settle_unit_areas(units: Table, areas: AreaNames) -> None:
    """Give each unit its area's one name, and leave out those whose area the user leaves out."""
    if "area" not in units:
        spare = units.header.spare
        labels = {at: {row.at(at) for row in units} for at in spare}
        likely = sorted(spare, key=lambda at: (is_numeric(units, at), len(labels[at])))
        choices = [option("--column", "area", spare[at]) for at in likely if len(labels[at]) > 1]
        raise InputError(
            f"{units.header.place}: with --links, each unit needs an area. Name its column, as "
            f"with {' or '.join(choices[:4]) or option('--column', 'area', 'HEADER')}."
        )
    area_of = {name: areas.add(name) for name in dict.fromkeys(units.cells("area")) if name}
    kept = [row for row in units if area_of.get(row.raw("area")) != ""]
    if len(kept) < len(units.rows):
        note(f"{units.grid.place}: --area leaves out {counted(len(units.rows) - len(kept), 'row')}")
        units.keep(kept)
    cells = [area_of.get(name, "") for name in units.cells("area")]
    units.derive(UNITS.by_name["area"], units.header.title("area"), cells)


def settle_links(
    table: Table, areas: AreaNames, named: Collection[str], rows_are: str | None
) -> None:
    """Give each link two of the areas, a limit each way and a name. Parallel lines stay apart.

    Args:
        table: The links, from `open_links`.
        areas: The units' areas, to which any others that the links join are added.
        named: Our columns for which the user has said what to read.
        rows_are: "one-way" or "two-way", if the user has said what a row's limit is.
    """
    _find_ends(table)
    _find_limits(table, named)
    _place_ends(table, areas)
    if "reverse_mw" in table:
        if rows_are == "one-way":
            raise InputError(
                f"{table.place_of('reverse_mw')}: with --link-rows one-way, a row has one limit. "
                f"Add {option(LINK_COLUMN, 'reverse_mw', '')}."
            )
        _drop_reverse_sign(table)
    elif rows_are == "one-way":
        _join_directions(table)
    else:
        if rows_are is None:
            _refuse_opposite_rows(table)
        note(f"{table.grid.place}: each link has the same limit both ways")
    _name_links(table)


def check_areas(links: Table, with_units: Collection[str], areas: AreaNames) -> None:
    """Ask about the links' ends that have neither units nor load. Point out a lone area."""
    place = links.grid.place
    ends = Counter(row.raw(end) for row in links for end in _ENDS)
    real = {*with_units, *areas.loaded}
    bare = [area for area in areas.known if area in ends and area not in real]
    junctions = [area for area in bare if ends[area] > 1]
    unknown = [area for area in bare if not (area in junctions and areas.is_vouched_for(area))]
    if unknown:
        keep = ""
        if junction := next((area for area in unknown if area in junctions), None):
            keep = f"; {option('--area', junction, junction)} keeps one as a junction of links"
        raise areas.question(place, "the links' ends", unknown, keep)
    if areas.unused():
        raise InputError(f"--area: no file has {listing(list(map(quoted, areas.unused())))}")
    for lacks, having in (("no link joins", ends), ("there is no load in", areas.loaded)):
        lacking = [quoted(area) for area in areas.known if area in real and area not in having]
        if lacking:
            note(f"{place}: {lacks} {listing(lacking)}")


def _find_ends(table: Table) -> None:
    """Without a column for each end, take one whose every cell is like "North -> South"."""
    if all(end in table for end in _ENDS):
        return
    for mark in () if any(end in table for end in _ENDS) else (_BOTH_ENDS, _PLAIN_MARK):
        for position, title in enumerate(table.header.titles):
            pairs = [mark.split(row.at(position)) for row in table]
            if all(len(pair) == 2 and all(pair) for pair in pairs):
                table.header.spare.pop(position, None)
                for end, cells in zip(_ENDS, zip(*pairs, strict=True), strict=True):
                    table.derive(LINKS.by_name[end], title, cells)
                note(f"{table.grid.place}: each link's two areas are read from {quoted(title)}")
                return
    missing = " ".join(option(LINK_COLUMN, end, "HEADER") for end in _ENDS if end not in table)
    titles = listing([quoted(title) for title in table.header.titles if title], most=12)
    raise InputError(
        f"{table.header.place}: it is not clear which areas a link joins. Add {missing}. "
        f"The header has {titles}."
    )


def _find_limits(table: Table, named: Collection[str]) -> None:
    """Ask for the limit's column if no header is known, and about one that may be the way back."""
    header = table.header
    numeric = [title for at, title in header.spare.items() if is_numeric(table, at)]
    back = [title for title in numeric if says(title, _REVERSE_WORDS)]
    questions = {}
    if "capacity_mw" not in table:
        questions["capacity_mw"] = [title for title in numeric if title not in back] or ["HEADER"]
    if back and "reverse_mw" not in table and "reverse_mw" not in named:
        questions["reverse_mw"] = [*back, ""]
    if questions:
        raise InputError(
            *(
                f"{header.place}: it is not clear which column is {name}. Add one of these:\n  "
                + "\n  ".join(option(LINK_COLUMN, name, title) for title in titles[:12])
                for name, titles in questions.items()
            )
        )


def _place_ends(table: Table, areas: AreaNames) -> None:
    """Name each end as its area. A line within one area limits nothing."""
    names = dict.fromkeys(row.raw(end) for row in table for end in _ENDS)
    area_of = {name: areas.add(name) for name in names if name}
    outside = {row for row in table if "" in (area_of.get(row.raw(end)) for end in _ENDS)}
    for end in _ENDS:
        cells = [area_of.get(name, "") for name in table.cells(end)]
        table.derive(LINKS.by_name[end], table.header.title(end), cells)
    inside = {row for row in table if row.raw("from") == row.raw("to") != ""}
    for rows, why in ((outside, "to what --area leaves out"), (inside, "within one area")):
        if rows:
            note(f"{table.grid.place}: left out {counted(len(rows), 'link')} {why}")
    table.keep([row for row in table if row not in outside and row not in inside])
    if not table.rows:
        raise InputError(f"{table.grid.place}: no link is left that joins two areas")


def _drop_reverse_sign(table: Table) -> None:
    """Many operators write the limit of the way back as a negative flow."""
    limits = [row.peek_number("reverse_mw") or 0 for row in table]
    if min(limits) < 0 and max(limits) <= 0:
        cells = [cell.lstrip("-−") for cell in table.cells("reverse_mw")]
        binding = table.header.bindings["reverse_mw"]
        table.derive(binding.column, table.header.title("reverse_mw"), cells, binding.measure)
        note(f"{table.place_of('reverse_mw')}: read as the limit of the way back, without its sign")


def _ends(row: TableRow) -> tuple[str, str]:
    return row.raw("from"), row.raw("to")


def _refuse_opposite_rows(table: Table) -> None:
    line_of = {_ends(row): row.line for row in table}
    for (source, target), line in line_of.items():
        if (target, source) in line_of and source and target:
            raise InputError(
                f"{table.grid.place}: rows {line} and {line_of[target, source]} join "
                f"{quoted(source)} and {quoted(target)} in opposite directions. Add --link-rows "
                "one-way if each is the limit in its own direction, or --link-rows two-way if "
                "they are parallel lines."
            )


def _join_directions(table: Table) -> None:
    """Make one link of each row and the next that runs the other way. Without one, 0 goes back."""
    back: dict[TableRow, Fraction | None] = {}
    unpaired: dict[tuple[str, ...], list[TableRow]] = {}
    for row in table:
        waiting = unpaired.get(_ends(row)[::-1])
        if waiting:
            back[waiting.pop(0)] = row.number("capacity_mw", needed=True)
        else:
            unpaired.setdefault(_ends(row), []).append(row)
            back[row] = None
    lone = [" to ".join(_ends(row)) for rows in unpaired.values() for row in rows]
    if lone:
        note(f"{table.grid.place}: no row gives a way back for {listing(lone)}, so that is 0 MW")
    table.keep(list(back))
    cells = [Stored(decimal_text(mw or Fraction(0))) for mw in back.values()]
    table.derive(LINKS.by_name["reverse_mw"], "reverse_mw", cells)


def _name_links(table: Table) -> None:
    """A link without a name takes those of its ends, and links of one name are numbered."""
    names = [row.raw("link") or "-".join(_ends(row)) for row in table]
    repeated = [name for name, rows in Counter(names).items() if rows > 1]
    if repeated:
        note(
            f"{table.grid.place}: the rows for {listing(list(map(quoted, repeated)), most=4)} are "
            "read as parallel lines, whose limits add up. If they are one link in several years "
            "or seasons, keep one with --only."
        )
    seen: Counter[str] = Counter()
    for index, name in enumerate(names):
        seen[name] += 1
        if name in repeated:
            names[index] = f"{name} {seen[name]}"
    table.derive(LINKS.by_name["link"], table.header.title("link"), names)
