"""Giving durations to a fleet whose table has none: to all units, or by fuel or technology."""

import re
from itertools import compress

from ...models import InputError
from ...models.text import near_match
from ..notes import option, quoted
from ..reading.timeline import claim_log_columns, has_end_column
from ..tables.grid import CellError
from ..tables.header import split_measure
from ..tables.numbers import MEASURES, Measure, parse_number
from .options import ImportOptions, listed
from .register import Field, Register, labels_matching
from .titles import KIND_WORDS

_STORAGE_WORDS = re.compile(r"stor|[mg]wh")
_WORK_WORDS = re.compile(r"maint|outage|overhaul|revision")
_OTHER_TIME_WORDS = re.compile(
    r"forced|unplanned|between|interval|since|rate|cost|start|begin|first|last|end|earliest|latest"
)
_PER_YEAR = re.compile(r"(?:/|\bper\b) ?(?:year|yr|annum)\b", re.IGNORECASE)


def settle_durations(table: Register, options: ImportOptions, period: str | None) -> None:
    """Apply --duration-unit and --duration.

    A duration for a value, such as a fuel, holds for every unit that has it. One without a value
    holds for the units that are still without.
    """
    if options.duration_by and not any(pair.name for pair in options.durations):
        raise InputError('--duration-by needs a duration for a value, as in --duration "coal=4"')
    if "duration" not in table and "duration" not in table.named and not options.durations:
        found = [f for f in table.spare if f.says(_WORK_WORDS, unless=_OTHER_TIME_WORDS)]
        found = [field for field in found if _measure_in(field.title)]
        if len(found) == 1:
            found[0].claim("duration")
            table.note(f"the durations are column {quoted(table.header.title('duration'))}")
    if "duration" in table and options.duration_unit:
        table.set_measure("duration", MEASURES[options.duration_unit])
    elif "duration" in table and _PER_YEAR.search(table.header.title("duration")):
        table.set_measure("duration", _measure_in(table.header.title("duration")))
    if options.durations:
        _give_durations(table, options, options.duration_unit or period or "weeks")
    elif "duration" not in table:
        _do_without(table, has_log=options.outages is not None)


def check_guessed_durations(table: Register, options: ImportOptions) -> None:
    """Unbind a column that was only guessed, if --duration overrules it or it may be storage's."""
    if "duration" not in table or "duration" in table.named:
        return
    field = table.field("duration")
    to_use_it = table.option("duration", field.title)
    if "" in dict(options.durations):
        if field.labels:
            remedy = f"To use it where it is filled, add {to_use_it}."
            table.note(f"ignored, as --duration is given. {remedy}", "duration")
        del table.header.bindings["duration"]
    elif not field.says(_WORK_WORDS) and _is_filled_only_for_storage(field):
        raise InputError(
            f"{table.place_of('duration')}: only storage has a value here, so these may be hours "
            f'of storage. Give the outages\' length, as with --duration "2 weeks", or add '
            f"{to_use_it} if this is it."
        )


def _is_filled_only_for_storage(durations: Field) -> bool:
    """Whether some rows have a duration, and they are among the few that store energy."""
    table, rows = durations.table, set(durations.numbers)
    sizes = [field for field in table.spare if field.says(_STORAGE_WORDS) and field.is_numeric]
    return bool(rows) and any(rows <= set(size.numbers) < set(table.rows) for size in sizes)


def _measure_in(title: str) -> Measure | None:
    """The measure of time in a title. That of "weeks per year" is weeks."""
    _, measure = split_measure(_PER_YEAR.sub("", title))
    return measure if measure and measure.dimension == "time" else None


def _give_durations(table: Register, options: ImportOptions, usual_unit: str) -> None:
    lengths = {name: _length(text, usual_unit) for name, text in options.durations}
    for_all = lengths.pop("", "")
    cells = [row.raw("duration") or for_all for row in table]
    if lengths:
        field = _column_of_values(table, list(lengths), options.duration_by)
        field.use()
        labels = field.cells
        by_label = {label: lengths[v] for v in lengths for label in labels_matching(labels, v)}
        cells = [by_label.get(label, cell) for label, cell in zip(labels, cells, strict=True)]
        if without := dict.fromkeys(compress(labels, (not cell for cell in cells))):
            table.note(f"no duration is given for {listed(without)}, so they have no outage")
    table.rewrite("duration", cells)


def _length(text: str, usual_unit: str) -> str:
    """A duration as a cell that names its measure."""
    try:
        value, measure = parse_number(text, ".")
    except CellError as error:
        raise InputError(f'--duration: {error}. Give one such as 2, "10 days" or coal=4.') from None
    if value < 0 or (measure and measure.dimension != "time"):
        raise InputError(f"--duration: {quoted(text)} is no length in hours, days or weeks")
    return text if measure else f"{text} {usual_unit}"


def _column_of_values(table: Register, values: list[str], header: str | None) -> Field:
    """The column that the user names, or else the one that holds every value."""

    def rows_with(value: str, cells: list[str]) -> set[int]:
        labels = labels_matching(cells, value)
        return {index for index, cell in enumerate(cells) if cell in labels}

    fields = [table.find(header)] if header else table.fields
    found = {field: [rows_with(value, field.cells) for value in values] for field in fields}
    best = max(fields, key=lambda field: (sum(map(bool, found[field])), field.says(KIND_WORDS)))
    for value, rows in zip(values, found[best], strict=True):
        if not rows:
            fault = f"no unit has {quoted(value)} in column {best.title}"
            raise InputError(f"--duration: {fault}. {near_match(value, best.labels)}")
    if others := [field for field in fields if all(found[field]) and found[field] != found[best]]:
        choices = " or ".join(f'--duration-by "{field.title}"' for field in [best, *others])
        raise InputError(f"--duration: several columns hold these values. Add {choices}.")
    return best


def _do_without(table: Register, *, has_log: bool) -> None:
    """Report a table without durations, unless a log or its own dates give the outages."""
    if has_log:
        table.note("with no column of durations, only the log's outages are tasks")
    else:
        claim_log_columns(table)
        if has_end_column(table):
            return
        remedy = 'Give every unit one with --duration "2 weeks"'
        if kind := next((f for f in table.spare if f.says(KIND_WORDS) and f.labels[1:]), None):
            example = option("--duration", kind.labels[0], "4 weeks")
            remedy += f", or by {quoted(kind.title)}, as in {example}"
        table.problems.add(
            f"{table.header.place}: there is no column of outage durations. {remedy}. If there is "
            'one, name it with --column "duration=HEADER"; --duration 0 leaves them to fill in '
            "later."
        )
    table.rewrite("duration", [""] * len(table.rows), title="duration")
