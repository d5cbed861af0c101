"""Giving durations to a fleet whose table has none: to all units, or by fuel or technology."""

import re

from ...models import InputError
from ...models.text import listing, near_match
from ..layouts import UNITS
from ..load_series.titles import says
from ..notes import note, option, quoted
from ..reading.timeline import claim_log_columns, has_end_column
from ..tables.grid import CellError
from ..tables.header import split_measure
from ..tables.numbers import MEASURES, Measure, parse_number
from ..tables.table import Table
from .capacities import is_numeric
from .names import is_kind
from .options import ImportOptions, Pair
from .selection import labels_matching

_STORAGE_WORDS = re.compile(r"stor|[mg]wh")
_WORK_WORDS = re.compile(r"maint|outage|overhaul|revision")
_OTHER_TIME_WORDS = re.compile(
    r"forced|unplanned|between|interval|since|rate|cost|start|begin|first|last|end|earliest|latest"
)
_PER_YEAR = re.compile(r"(?:/|\bper\b) ?(?:year|yr|annum)\b", re.IGNORECASE)


def settle_durations(table: Table, options: ImportOptions, period: str | None) -> None:
    """Apply --duration-unit and --duration.

    A duration for a value, such as a fuel, holds for every unit that has it. One without a value
    holds for the units that are still without.
    """
    bindings = table.header.bindings
    if options.duration_by and not any(pair.name for pair in options.durations):
        raise InputError('--duration-by needs a duration for a value, as in --duration "coal=4"')
    if "duration" not in table and not options.durations:
        _find_duration_column(table, options)
    if "duration" in table and _PER_YEAR.search(table.header.title("duration")):
        measure = _measure_in(table.header.title("duration"))
        bindings["duration"] = bindings["duration"]._replace(measure=measure)
    if options.duration_unit and "duration" in table:
        measure = MEASURES[options.duration_unit]
        bindings["duration"] = bindings["duration"]._replace(measure=measure)
    if options.has_log and not options.durations and "duration" not in table:
        note(f"{table.grid.place}: with no column of durations, only the log's outages are tasks")
        table.derive(UNITS.by_name["duration"], "duration", [""] * len(table.rows))
    if not options.durations:
        _require_durations(table)
        return

    usual_unit = options.duration_unit or period or "weeks"
    lengths = {pair.name: _length(pair, usual_unit) for pair in options.durations}
    for_all = lengths.pop("", "")
    cells = [row.raw("duration") or for_all for row in table]
    if lengths:
        position = _column_of_values(table, list(lengths), options.duration_by)
        table.header.spare.pop(position, None)
        labels = [row.at(position) for row in table]
        by_label = {}
        for value, length in lengths.items():
            by_label.update(dict.fromkeys(labels_matching(labels, value), length))
        cells = [by_label.get(label, cell) for label, cell in zip(labels, cells, strict=True)]
        without = dict.fromkeys(
            label for label, cell in zip(labels, cells, strict=True) if not cell
        )
        if without:
            values = listing(list(map(quoted, without)))
            note(f"{table.grid.place}: no duration is given for {values}, so they have no outage")

    measure_of_column = None
    if "duration" in table:
        measure_of_column = bindings["duration"].measure
    table.derive(
        UNITS.by_name["duration"], table.header.title("duration"), cells, measure_of_column
    )


def check_guessed_durations(table: Table, options: ImportOptions) -> None:
    """Unbind a column that was only guessed, if --duration overrules it or it may be storage's."""
    if "duration" not in table or "duration" in dict(options.columns):
        return
    title = table.header.title("duration")
    to_use_it = option("--column", "duration", title)
    if "" in dict(options.durations):
        if any(row.raw("duration") for row in table):
            note(
                f"{table.place_of('duration')}: ignored, as --duration is given. "
                f"To use it where it is filled, add {to_use_it}."
            )
        del table.header.bindings["duration"]
    elif not says(title, _WORK_WORDS) and _is_filled_only_for_storage(table):
        raise InputError(
            f"{table.place_of('duration')}: only storage has a value here, so these may be hours "
            f'of storage. Give the outages\' length, as with --duration "2 weeks", or add '
            f"{to_use_it} if this is it."
        )


def _is_filled_only_for_storage(table: Table) -> bool:
    """Whether some rows have a duration, and they are among the few that store energy."""
    rows = {row for row in table if row.peek_number("duration")}
    for position, title in table.header.spare.items():
        if says(title, _STORAGE_WORDS) and is_numeric(table, position):
            stores = {row for row in table if row.peek_number(position)}
            if rows and rows <= stores < set(table.rows):
                return True
    return False


def _find_duration_column(table: Table, options: ImportOptions) -> None:
    """Take the one column that is titled as a length of planned work, unless the user bars it."""
    found = [
        position
        for position, title in table.header.spare.items()
        if says(title, _WORK_WORDS) and not says(title, _OTHER_TIME_WORDS) and _measure_in(title)
    ]
    if len(found) == 1 and "duration" not in dict(options.columns):
        table.header.claim(found[0], UNITS.by_name["duration"])
        title = quoted(table.header.title("duration"))
        note(f"{table.grid.place}: the durations are column {title}")


def _measure_in(title: str) -> Measure | None:
    """The measure of time in a title. That of "weeks per year" is weeks."""
    _, measure = split_measure(_PER_YEAR.sub("", title))
    if measure and measure.dimension == "time":
        return measure
    return None


def _length(pair: Pair, usual_unit: str) -> str:
    """A duration as a cell that names its measure."""
    try:
        value, measure = parse_number(pair.value, ".")
    except CellError as error:
        raise InputError(f'--duration: {error}. Give one such as 2, "10 days" or coal=4.') from None
    if value < 0 or (measure and measure.dimension != "time"):
        raise InputError(f"--duration: {quoted(pair.value)} is no length in hours, days or weeks")
    if measure:
        return pair.value
    return f"{pair.value} {usual_unit}"


def _column_of_values(table: Table, values: list[str], header: str | None) -> int:
    """The column that the user names, or else the one that holds every value."""
    titles = table.header.titles
    positions = list(range(len(titles)))
    if header:
        positions = [table.header.find(header)]
    columns = {position: [row.at(position) for row in table] for position in positions}

    def rows_with_values(position: int) -> tuple[frozenset[int], ...]:
        cells = columns[position]
        matching = [labels_matching(cells, value) for value in values]
        return tuple(
            frozenset(index for index, cell in enumerate(cells) if cell in labels)
            for labels in matching
        )

    found = {position: rows_with_values(position) for position in positions}
    best = max(positions, key=lambda at: (sum(map(bool, found[at])), is_kind(titles[at])))
    for value, rows in zip(values, found[best], strict=True):
        if not rows:
            suggestion = near_match(value, filter(None, columns[best]))
            raise InputError(
                f"--duration: no unit has {quoted(value)} in column {titles[best]}. {suggestion}"
            )
    others = [at for at in positions if all(found[at]) and found[at] != found[best]]
    if others:
        choices = " or ".join(f'--duration-by "{titles[at]}"' for at in [best, *others])
        raise InputError(f"--duration: several columns hold these values. Add {choices}.")
    return best


def _require_durations(table: Table) -> None:
    """Report a table without durations, with the options that give them."""
    if "duration" in table:
        return
    claim_log_columns(table)
    if has_end_column(table):
        return
    remedy = 'Give every unit one with --duration "2 weeks"'
    for position, title in table.header.spare.items():
        labels = list(filter(None, dict.fromkeys(row.at(position) for row in table)))
        if is_kind(title) and len(labels) > 1:
            remedy += f', or by {quoted(title)}, as in --duration "{labels[0]}=4 weeks"'
            break
    table.problems.add(
        f"{table.header.place}: there is no column of outage durations. {remedy}. If there is "
        'one, name it with --column "duration=HEADER"; --duration 0 leaves them to fill in later.'
    )
    table.derive(UNITS.by_name["duration"], "duration", [""] * len(table.rows))
