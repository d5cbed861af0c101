"""Finding the titles and the rows of data in a load file.

The rows of data are found by their contents, so the header may use any words or be absent. One
column, the anchor, is the first that holds dates or else numbers. The data run from the first row
to the last in which it does.
"""

import re
from collections.abc import Sequence
from itertools import zip_longest

from ...models import InputError
from ..layouts import LOAD
from ..notes import note
from ..tables.grid import (
    UNCALCULATED,
    Grid,
    Hints,
    NumberedRow,
    cell_at,
    filled_down,
    is_total_label,
)
from ..tables.header import DEEPEST_HEADER, header_score, is_wide, key, named
from ..tables.numbers import MEASURES
from ..tables.table import STATISTIC
from .sheet import (
    Content,
    RawColumn,
    Sheet,
    common_content,
    content_of,
)

_NUMBERED_WEEK = re.compile(r"(?:week|wk) ?\d\d?", re.IGNORECASE)
_TIME_OR_NUMBER = (Content.STAMP, Content.CLOCK, Content.NUMBER)


def read_sheet(grid: Grid, hints: Hints) -> Sheet:
    """Find the titles and the rows of data in a grid."""
    grid = _with_time_down(grid)
    rows = [row for row in grid.rows if not row[1][0].startswith("# ")]
    anchor, contents = _anchor(rows, grid.place)
    first = _first_row_of_data(rows, anchor, contents)
    above = [cells for _, cells in rows[:first]]
    titles = _titles(above, contents, hints)
    body = _without_summaries(rows[first:], anchor, contents[anchor], titles, grid.place)
    shifted = next(grid.shifted_cells(body, len(titles)), None)
    if shifted and any(titles):
        raise InputError(shifted)

    cells_by_column = zip_longest(*(cells for _, cells in body), fillvalue="")
    columns = [
        RawColumn(cell_at(titles, position) or f"#{position + 1}", cells)
        for position, cells in enumerate(cells_by_column)
    ]
    if contents[anchor] is Content.STAMP and "" in columns[anchor].cells:
        columns[anchor].cells = filled_down(columns[anchor].cells)
    header = "\n".join(titles)
    remarks = [cell for cells in above for cell in cells if " ".join(cell.split()) not in header]
    remarks += [cells[0] for _, cells in grid.rows[:DEEPEST_HEADER] if cells[0].startswith("# ")]
    return Sheet(grid.place, [line for line, _ in body], columns, hints, grid.separator, remarks)


def _with_time_down(grid: Grid) -> Grid:
    """The grid, turned if its header is a row of dates or weeks."""
    for index, (_, cells) in enumerate(grid.rows[:5]):
        times = [
            cell
            for cell in cells
            if content_of(cell) is Content.STAMP or _NUMBERED_WEEK.fullmatch(cell)
        ]
        if len(times) >= max(7, len(cells) - 2):
            columns = zip_longest(*(cells for _, cells in grid.rows[index:]), fillvalue="")
            rows = [(line, list(cells)) for line, cells in enumerate(columns, 1) if any(cells)]
            return Grid(f"{grid.place} (its columns read as rows)", rows, grid.separator)
    return grid


def _anchor(rows: list[NumberedRow], place: str) -> tuple[int, list[Content]]:
    """The anchor's position, and what each column holds in the latter part of the file."""
    latter = rows[min(len(rows) // 2, DEEPEST_HEADER) :]
    sample = [cells for _, cells in latter[:: (len(latter) // 30) | 1] + latter[:30]]
    columns = list(zip_longest(*sample, fillvalue=""))
    contents = [common_content(cells) for cells in columns]
    if contents[:1] == [Content.EMPTY]:  # a date may stand only in the first row of its day
        contents[0] = common_content([cells[0] for _, cells in latter[:600]])
    if Content.NUMBER not in contents:
        if any(UNCALCULATED in cells for cells in columns):
            raise InputError(f"{place}: {UNCALCULATED}")
        raise InputError(f"{place}: there are no rows of load")
    if Content.STAMP in contents:
        return contents.index(Content.STAMP), contents
    filled = {
        position: sum(map(bool, cells))
        for position, cells in enumerate(columns)
        if contents[position] is Content.NUMBER
    }
    most = max(filled.values())
    return next(position for position in filled if filled[position] >= 0.7 * most), contents


def _first_row_of_data(rows: list[NumberedRow], anchor: int, contents: list[Content]) -> int:
    """The first row whose anchor is right, and which no row of titles follows."""
    top = [cells for _, cells in rows[: 2 * DEEPEST_HEADER]]
    typed = [position for position, content in enumerate(contents) if content in _TIME_OR_NUMBER]

    def misfits(cells: list[str]) -> int:
        return sum(content_of(cell_at(cells, position)) is Content.TEXT for position in typed)

    def is_data(cells: list[str]) -> bool:
        is_full = is_wide(cells) or len(contents) == 1
        return is_full and content_of(cell_at(cells, anchor)) is contents[anchor]

    def is_titles(cells: list[str]) -> bool:
        return not is_data(cells) and misfits(cells) > 0

    for index, cells in enumerate(top):
        # A title such as "Created, 2027-01-01" may look like data, but the header comes after it.
        header_is_behind = any(is_wide(above) and is_titles(above) for above in top[:index])
        header_is_ahead = any(is_titles(below) for below in top[index + 1 : index + 4])
        is_numbered_header = index == 0 and len(typed) > 1 and misfits(cells) == 1
        if is_data(cells) and not is_numbered_header and (header_is_behind or not header_is_ahead):
            return index
        if header_is_behind and _is_bad_row(cells, anchor, typed):
            return index
    return min(1, len(rows) - 1)


def _is_bad_row(cells: list[str], anchor: int, typed: list[int]) -> bool:
    """Whether a row is data with a mistyped time: its anchor has digits, and the rest numbers."""
    others = [content_of(cell_at(cells, position)) for position in typed if position != anchor]
    has_digits = any(map(str.isdigit, cell_at(cells, anchor)))
    return has_digits and Content.NUMBER in others and Content.TEXT not in others


def _titles(above: list[list[str]], contents: list[Content], hints: Hints) -> list[str]:
    """Each column's title, from the rows above the data.

    The fullest row is the header. Rows below it, such as units of measure, are joined to it, and
    so are those above it for as long as its titles repeat.
    """
    if not above:
        return []
    width = len(contents) - contents.count(Content.EMPTY)

    def fit(index: int) -> tuple[bool, int, int, int, int]:
        cells = list(filter(None, above[index]))
        is_titles = not all(key(cell) in MEASURES or not key(cell) for cell in cells)
        score = header_score(cells, LOAD, hints)
        return (
            is_titles and len(cells) >= min(2, width - 1),
            min(len(cells), width),
            score,
            min(len(set(cells)), width),
            index,
        )

    main = max(range(len(above)), key=fit)
    titles = above[main]
    for cells in above[main + 1 :]:
        titles = _joined(titles, cells)
    for cells in reversed(above[:main]):
        given = list(filter(None, titles))
        if len(set(given)) < len(given) and is_wide(cells):
            titles = _joined(filled_down(cells + [""] * (len(titles) - len(cells))), titles)
    return [" ".join(title.split()) for title in titles]


def _joined(upper: Sequence[str], lower: Sequence[str]) -> list[str]:
    pairs = zip_longest(upper, lower, fillvalue="")
    return [" ".join(dict.fromkeys(pair)).strip() for pair in pairs]


def _without_summaries(
    rows: list[NumberedRow], anchor: int, content: Content, titles: list[str], place: str
) -> list[NumberedRow]:
    """Drop totals, footnotes and the repeated headers of files that were joined."""
    anchor_title = cell_at(titles, anchor)
    usual_width = sum(map(bool, rows[len(rows) // 2][1]))
    blank_anchors = sum(not cell_at(cells, anchor) for _, cells in rows[:200])
    dates_are_merged = content is Content.STAMP and blank_anchors > len(rows[:200]) / 2
    kept = []
    skipped = []
    for row in rows:
        line, cells = row
        label = cell_at(cells, anchor)
        if label[:1].isdigit() and cells[0][:1].isdigit() and row is not rows[-1]:
            kept.append(row)
            continue
        is_trailer = row is rows[-1] and Content.NUMBER not in map(content_of, cells)
        is_footnote = is_trailer or (not is_wide(cells) and usual_width > 1)
        is_header = bool(label) and anchor_title.startswith(label)
        is_unlabelled_total = not label and row is rows[-1] and not dates_are_merged
        is_summary = _is_summary_label(cells[0]) or _is_summary_label(label)
        if content_of(label) is content and not (is_summary and content is Content.NUMBER):
            kept.append(row)
        elif is_summary or is_footnote or is_header or is_unlabelled_total:
            skipped.append(str(line))
        else:
            kept.append(row)
    if skipped:
        note(f"{place}: skipped {named('row', skipped)}: a total, a header or a remark")
    if not kept:
        raise InputError(f"{place}: there are no rows of load")
    return kept


def _is_summary_label(cell: str) -> bool:
    return is_total_label(cell) or STATISTIC.match(cell) is not None
