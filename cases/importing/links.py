"""An operator's table of transfer limits or lines, as links between the fleet's areas."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import chain, count, product
from pathlib import Path

from ...models import InputError
from ...models.text import counted, listing
from ..layouts import LINKS
from ..notes import Problems, option, quoted
from ..tables.files import read_grid
from ..tables.table import TableRow
from .load.areas import AreaNames
from .options import ImportOptions, Named, listed
from .register import Register, listed_titles
from .titles import says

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


def open_links(path: Path, options: ImportOptions, named: Named, problems: Problems) -> Register:
    """The rows of a file of links under their header, with the columns that the user has named."""
    layout = LINKS.with_amounts(name for name, _ in options.resources)
    columns = [
        replace(column, aliases=f"{column.aliases}, {_HEADERS.get(column.name, '')}")
        for column in layout.with_optional(*layout.by_name).columns
        if named.get(column.name, True)
    ]
    layout = replace(layout, columns=tuple(columns), may_have_totals=True)
    headers = {titles[0]: name for name, titles in named.items() if titles}
    hints = options.hints(options.links_sheet, headers)
    table = Register(read_grid(path, layout, hints), layout, hints, problems, named)
    if not table.rows:
        raise InputError(f"{table.place}: there are no rows of links")
    # In a table of lines, a length is in km, and a duration is that of a failure.
    title = table.header.title("duration")
    if title != "duration" and "duration" not in named and not says(title, _WORK_WORDS):
        table.header.release("duration", f"for work, add {table.option('duration', title)}")
    return table


def with_link_options(problem: str, path: Path) -> str:
    """An error, in which any advice on the links' columns names their own option."""
    is_of_links = problem.startswith((f"{path},", f"{path}:"))
    return problem.replace('--column "', '--link-column "') if is_of_links else problem


def settle_unit_areas(units: Register, areas: AreaNames) -> None:
    """Give each unit its area's one name, and leave out those whose area the user leaves out."""
    if "area" not in units:
        sizes = {field: len(set(field.cells)) for field in units.spare}
        likely = sorted(sizes, key=lambda field: (field.is_numeric, sizes[field]))
        titles = [field.title for field in likely if sizes[field] > 1][:4] or ["HEADER"]
        raise InputError(
            f"{units.header.place}: with --links, each unit needs an area. Name its column, as "
            f"with {' or '.join(units.option('area', title) for title in titles)}."
        )
    if outside := _place_in_areas(units, ["area"], areas):
        units.note(f"--area leaves out {counted(len(outside), 'row')}")
        units.keep([row for row in units if row not in outside])


def settle_links(table: Register, areas: AreaNames, rows_are: str | None) -> None:
    """Give each link two of the areas, a limit each way and a name. Parallel lines stay apart.

    Args:
        table: The links, from `open_links`.
        areas: The units' areas, to which any others that the links join are added.
        rows_are: "one-way" or "two-way", if the user has said what a row's limit is.
    """
    _find_ends(table)
    _find_limits(table)
    for limit in filter(table.own, ("capacity_mw", "reverse_mw")):
        table.settle_measure(limit)
    _place_ends(table, areas)
    if "reverse_mw" in table:
        if rows_are == "one-way":
            raise InputError(
                f"{table.place_of('reverse_mw')}: with --link-rows one-way, a row has one limit. "
                f"Add {table.option('reverse_mw', '')}."
            )
        _drop_reverse_sign(table)
    elif rows_are == "one-way":
        _join_directions(table)
    else:
        if rows_are is None:
            _refuse_opposite_rows(table)
        table.note("each link has the same limit both ways")
    _name_links(table)


def check_areas(links: Register, with_units: Collection[str], areas: AreaNames) -> None:
    """Ask about the links' ends that have neither units nor load. Point out a lone area."""
    ends = Counter(chain(*map(_ends, links)))
    real = {*with_units, *areas.loaded}
    bare = [area for area in areas.known if area in ends and area not in real]
    if unknown := [area for area in bare if not (ends[area] > 1 and areas.is_vouched_for(area))]:
        keep = ""
        if junction := next((area for area in unknown if ends[area] > 1), None):
            keep = f"; {option('--area', junction, junction)} keeps one as a junction of links"
        raise areas.question(links.place, "the links' ends", unknown, keep)
    if areas.unused():
        raise InputError(f"--area: no file has {listed(areas.unused())}")
    for lacks, having in (("no link joins", ends), ("there is no load in", areas.loaded)):
        if lacking := [area for area in areas.known if area in real and area not in having]:
            links.note(f"{lacks} {listed(lacking)}")


def _find_ends(table: Register) -> None:
    """Without a column for each end, take one whose every cell is like "North -> South"."""
    missing = [end for end in _ENDS if end not in table]
    if not missing:
        return
    for mark, field in product((_BOTH_ENDS, _PLAIN_MARK), table.fields if missing[1:] else ()):
        pairs = list(map(mark.split, field.cells))
        if all(len(pair) == 2 and all(pair) for pair in pairs):
            field.use()
            for end, cells in zip(_ENDS, zip(*pairs, strict=True), strict=True):
                table.rewrite(end, cells, field.title)
            table.note(f"each link's two areas are read from {quoted(field.title)}")
            return
    options = " ".join(table.option(end, "HEADER") for end in missing)
    raise InputError(
        f"{table.header.place}: it is not clear which areas a link joins. Add {options}. "
        f"The header has {listed_titles(table, most=12)}."
    )


def _find_limits(table: Register) -> None:
    """Ask for the limit's column if no header is known, and about one that may be the way back."""
    numeric = [field.title for field in table.spare if field.is_numeric]
    back = [title for title in numeric if says(title, _REVERSE_WORDS)]
    questions = []
    if "capacity_mw" not in table:
        forward = [title for title in numeric if title not in back]
        questions.append(table.question("capacity_mw", forward or ["HEADER"]))
    if back and "reverse_mw" not in table and "reverse_mw" not in table.named:
        questions.append(table.question("reverse_mw", [*back, ""]))
    if questions:
        raise InputError(*questions)


def _place_in_areas(table: Register, columns: Sequence[str], areas: AreaNames) -> set[TableRow]:
    """Put its area in place of each name in these columns. Gives the rows that are left out."""
    names = dict.fromkeys(row.raw(column) for row in table for column in columns)
    area_of = {name: areas.add(name) for name in names if name}
    outside = {row for row in table if "" in (area_of.get(row.raw(each)) for each in columns)}
    for column in columns:
        table.rewrite(column, [area_of.get(name, "") for name in table.cells(column)])
    return outside


def _place_ends(table: Register, areas: AreaNames) -> None:
    """Name each end as its area. A line within one area limits nothing."""
    outside = _place_in_areas(table, _ENDS, areas)
    inside = {row for row in table if row.raw("from") == row.raw("to") != ""}
    for rows, why in ((outside, "to what --area leaves out"), (inside, "within one area")):
        if rows:
            table.note(f"left out {counted(len(rows), 'link')} {why}")
    table.keep([row for row in table if row not in outside and row not in inside])
    if not table.rows:
        raise InputError(f"{table.place}: no link is left that joins two areas")


def _drop_reverse_sign(table: Register) -> None:
    """Many operators write the limit of the way back as a negative flow."""
    if max(table.field("reverse_mw").numbers.values(), default=0) < 0:
        limits = [row.number("reverse_mw", signed=True) for row in table]
        table.set_numbers("reverse_mw", [limit and -limit for limit in limits])
        table.note("read as the limit of the way back, without its sign", "reverse_mw")


def _ends(row: TableRow) -> tuple[str, str]:
    return row.raw("from"), row.raw("to")


def _refuse_opposite_rows(table: Register) -> None:
    line_of = {_ends(row): row.line for row in table}
    for (source, target), line in line_of.items():
        if (target, source) in line_of and source and target:
            raise InputError(
                f"{table.place}: rows {line} and {line_of[target, source]} join "
                f"{quoted(source)} and {quoted(target)} in opposite directions. Add --link-rows "
                "one-way if each is the limit in its own direction, or --link-rows two-way if "
                "they are parallel lines."
            )


def _join_directions(table: Register) -> None:
    """Make one link of each row and the next that runs the other way. Without one, 0 goes back."""
    back: dict[TableRow, Fraction | None] = {}
    unpaired: dict[tuple[str, ...], list[TableRow]] = {}
    others = [c for c in table.header.bindings if c not in ("link", "capacity_mw", *_ENDS)]
    unread = []
    for row in table:
        if waiting := unpaired.get(_ends(row)[::-1]):
            first = waiting.pop(0)
            back[first] = row.number("capacity_mw", needed=True)
            unread += [(row, c) for c in others if row.raw(c) not in ("", first.raw(c))]
        else:
            unpaired.setdefault(_ends(row), []).append(row)
            back[row] = None
    if cells := [f"{table.header.title(column)} in row {row.line}" for row, column in unread]:
        table.note(f"of a way back only the limit is read, and not {listing(cells, most=4)}")
    if lone := [" to ".join(_ends(row)) for rows in unpaired.values() for row in rows]:
        table.note(f"no row gives a way back for {listing(lone)}, so that is 0 MW")
    table.keep(list(back))
    table.set_numbers("reverse_mw", [mw or Fraction(0) for mw in back.values()])


def _name_links(table: Register) -> None:
    """A link without a name takes those of its ends, and links of one name are numbered."""
    names = [row.raw("link") or "-".join(_ends(row)) for row in table]
    numbers = {name: count(1) for name, rows in Counter(names).items() if rows > 1}
    if numbers:
        table.note(
            f"the rows for {listed(numbers, most=4)} are read as parallel lines, whose limits add "
            "up. If they are one link in several years or seasons, keep one with --only."
        )
    table.rewrite("link", [f"{n} {next(numbers[n])}" if n in numbers else n for n in names])
