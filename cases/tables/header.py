"""The columns that a table may have, and finding them in its header."""

import difflib
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import cached_property
from typing import NamedTuple

from ...models import InputError
from ...models.text import listing, near_match
from ..notes import Problems, note, quoted
from .grid import Grid, Hints
from .numbers import MEASURES, Measure, is_number

# The columns that a table may have, and which of them a header names.


_LONGEST_HEADER = 200  # characters; the rest of a longer cell is not looked at
_MOST_HEADER_WORDS = 6  # a longer cell is a remark


class Kind(Enum):
    """What a column holds."""

    TEXT = auto()
    FLAG = auto()
    AMOUNT = auto()  # a number of anything
    POWER = auto()
    SHARE = auto()
    SPAN = auto()  # a number of periods
    INTERVAL = auto()  # likewise, but it may be in months or years
    MOMENT = auto()  # a period's number, or a date

    def fits(self, measure: Measure) -> bool:
        """Whether such a column can be in this measure."""
        return measure.dimension in _DIMENSIONS.get(self, ())


_DIMENSIONS = {
    Kind.POWER: ("power",),
    Kind.SHARE: ("share",),
    Kind.SPAN: ("time",),
    Kind.INTERVAL: ("time", "calendar"),
    Kind.MOMENT: ("time",),
}


@dataclass(frozen=True)
class Column:
    """A column that a table may have.

    Attributes:
        name: Its own header.
        kind: What it holds.
        aliases: Other headers for it, with commas between, the likeliest first.
        required: Whether the table must have it.
        near_miss_is_error: Whether a header a letter or two from its name is refused, or only
            noted. Such headers were harmless before the column existed, so new columns only note.
        is_resource: Whether it holds amounts of a resource, whatever its name.
    """

    name: str
    kind: Kind
    aliases: str = ""
    required: bool = False
    near_miss_is_error: bool = True
    is_resource: bool = False


class Match(NamedTuple):
    """The column that a header names. Of several headers for one, the lowest rank is read."""

    column: Column
    rank: int
    measure: Measure | None = None


@dataclass(frozen=True)
class Layout:
    """A kind of table.

    Attributes:
        name: Its name.
        columns: Those that it may have.
        may_have_totals: Whether people end it with a totals row.
        header_words: Words that mark a row as the header, in titles that are none of the columns'.
    """

    name: str
    columns: tuple[Column, ...]
    may_have_totals: bool = False
    header_words: frozenset[str] = frozenset()

    def with_amounts(self, names: Iterable[str]) -> "Layout":
        """The layout with a column for each of these resources, in place of any of its name."""
        amounts = [Column(name, Kind.AMOUNT, is_resource=True) for name in names]
        taken = {key(column.name) for column in amounts}
        kept = [column for column in self.columns if key(column.name) not in taken]
        return replace(self, columns=(*kept, *amounts))

    def with_optional(self, *names: str) -> "Layout":
        """The layout in which these columns are not required."""
        columns = [
            replace(column, required=column.required and column.name not in names)
            for column in self.columns
        ]
        return replace(self, columns=tuple(columns))

    @cached_property
    def by_name(self) -> dict[str, Column]:
        """The columns, by their own headers."""
        return {column.name: column for column in self.columns}

    @cached_property
    def guarded(self) -> list[str]:
        """The names for which a slip is an error."""
        return [column.name for column in self.columns if column.near_miss_is_error]

    @cached_property
    def _by_key(self) -> dict[str, Match]:
        """Every spelling of every column. A column's own name wins over another's alias."""
        matches = {}
        for column in self.columns:
            for rank, alias in enumerate(column.aliases.split(","), 1):
                matches[key(alias)] = Match(column, rank)
        for column in self.columns:
            matches[key(column.name)] = Match(column, 0)
        matches.pop("", None)
        return matches

    def match(self, header: str) -> Match | None:
        """The column that a header names, with or without a measure or a remark in brackets."""
        if header in self.by_name:
            return Match(self.by_name[header], 0)
        whole = key(header)
        stem, measure = split_measure(header)
        unbracketed = key(re.sub(r"[(\[].*[)\]]", "", header[:_LONGEST_HEADER]))
        for spelling in (whole, stem, unbracketed):
            match = self._by_key.get(spelling)
            if match is None:
                continue
            kind = match.column.kind
            if measure and kind.fits(measure):
                return match._replace(measure=measure)
            if not measure or spelling == whole or kind in (Kind.AMOUNT, Kind.INTERVAL):
                return match
        return None

    def score(self, cells: Sequence[str]) -> int:
        """How many of the columns a row names, if it is taken as the header."""
        matches = {cell: self.match(cell.strip()) for cell in cells}
        found = {match.column.name for match in matches.values() if match}
        for cell in cells if self.header_words else ():
            words = spaced(cell).split()
            if not matches[cell] and len(words) <= _MOST_HEADER_WORDS:
                found.update([word for word in words if word in self.header_words][:1])
        return len(found)


def _words(text: str) -> list[str]:
    """The text's words in lower case. A percent sign counts as one."""
    folded = unicodedata.normalize("NFKC", text[:_LONGEST_HEADER]).casefold()
    return re.findall(r"[^\W_]+|%", folded)


def key(text: str) -> str:
    """A name without its letter case, spaces and punctuation."""
    return "".join(_words(text))


def spaced(text: str) -> str:
    """A text's words without case and accents, so that "eventStart_Time" is "event start time"."""
    parted = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text[:_LONGEST_HEADER])
    return " ".join(_words(unaccented(parted)))


def unaccented(text: str) -> str:
    """The text with plain letters in place of accented ones."""
    letters = unicodedata.normalize("NFKD", text)
    return "".join(each for each in letters if not unicodedata.combining(each))


def split_measure(header: str) -> tuple[str, Measure | None]:
    """Take "Duration (in days)" apart, into the key of its name and its measure."""
    words = _words(header)
    for index in reversed(range(len(words))):
        if words[index] in MEASURES:
            measure = MEASURES[words.pop(index)]
            return "".join(word for word in words if word != "in"), measure
    return "".join(words), None


def misspelling_of(text: str, names: Iterable[str]) -> str | None:
    """The name that the text misses by only a letter or two, with or without their measures."""
    typed = key(text)
    typed_stem, _ = split_measure(text)
    for name in names:
        meant_stem, _ = split_measure(name)
        if _is_near_miss(typed, key(name)) or _is_near_miss(typed_stem, meant_stem):
            return name
    return None


def _is_near_miss(typed: str, meant: str) -> bool:
    """Whether a few letters are wrong or out of order. Short names are all alike, so never."""
    if len(meant) <= 3 or abs(len(typed) - len(meant)) > 2:
        return False
    if sorted(typed) == sorted(meant):
        return True
    return difflib.SequenceMatcher(None, typed, meant).ratio() >= 0.8


def resembling(text: str, names: Iterable[str]) -> str | None:
    """The name most like the text, if one is alike enough to suggest."""
    by_key = {key(name): name for name in names}
    closest = difflib.get_close_matches(key(text), by_key, n=1, cutoff=0.65)
    return by_key[closest[0]] if closest else None


# Finding a table's header, and accounting for each of its cells.


DEEPEST_HEADER = 40  # rows of titles may stand above a header


class Binding(NamedTuple):
    """Where a column is in a grid, and the measure that its header gives."""

    column: Column
    position: int
    measure: Measure | None


class Header:
    """Where each of a layout's columns is in a grid.

    Attributes:
        place: The header's row, as messages name it.
        titles: The header's cells.
        remarks: The cells above the header, such as the file's title.
        body: The rows below the header.
        bindings: The columns that were found, by name.
        spare: The titles that no column has claimed, by position.
        accounted: The positions of the spare columns that no note is to call ignored.
        keeps_spare: Whether the spare columns travel with the tasks, as their remarks.
    """

    def __init__(self, grid: Grid, layout: Layout, hints: Hints, problems: Problems) -> None:
        if not grid.rows:
            raise InputError(f"{grid.place} is empty; it needs at least a header")
        self._grid = grid
        self._layout = layout
        self._hints = hints
        self._problems = problems

        index = self._locate()
        line, cells = grid.rows[index]
        self.place = f"{grid.place}, {grid.row_noun} {line}" if line else grid.place
        self.titles = list(cells)
        while not self.titles[-1]:
            self.titles.pop()
        self.remarks = [cell for _, above in grid.rows[:index] for cell in above]
        self.body = grid.rows[index + 1 :]
        self._measures_below = self._take_measures_row()

        self.bindings: dict[str, Binding] = {}
        self.spare = {position: title for position, title in enumerate(self.titles) if title}
        self.accounted: set[int] = set()
        self.keeps_spare = False
        self._reasons: dict[str, str] = {}  # why each title was released
        self._bind_named()
        self._bind_recognised()

    def title(self, column: str) -> str:
        """The column's header as the user wrote it."""
        if column not in self.bindings:
            return column
        return " ".join(self.titles[self.bindings[column].position].split())

    def claim(self, position: int, column: Column, measure: Measure | None = None) -> None:
        """Read the cells at a position as this column."""
        measure = (
            self._measures_below.get(position)
            or measure
            or _own_measure(self.titles[position], column)
        )
        self.bindings[column.name] = Binding(column, position, measure)
        self.spare.pop(position, None)

    def release(self, column: str, reason: str = "") -> None:
        """Make a column spare again, as it holds something else than its header suggests."""
        position = self.bindings.pop(column).position
        self.spare = dict(sorted({**self.spare, position: self.titles[position]}.items()))
        if reason:
            self._reasons[self.titles[position]] = reason

    def find(self, title: str) -> int:
        """The position of a header that the user has named."""
        position = position_of(title, self.titles)
        if position is None:
            suggestion = near_match(title, filter(None, self.titles))
            raise InputError(f"{self.place}: there is no column {quoted(title)}. {suggestion}")
        return position

    def report_missing(self, name: str) -> None:
        """Report that a needed column is absent, with the header that may have been meant."""
        fault = f"{self.place}: there is no column {name}."
        for position, title in self.spare.items():
            if misspelling_of(title, [name]):
                del self.spare[position]
                self._problems.add(f"{fault} Did you mean '{name}' for {quoted(title)}?")
                return
        fault += f" The header has {listing([quoted(title) for title in self.titles if title])}."
        if self._hints.foreign:
            fault += f' Name it with --column "{name}=HEADER".'
        self._problems.add(fault)

    def report_spare(self) -> None:
        """Name the columns that are not read.

        One that is a slip for an absent column would drop a rule unseen, so it is an error.
        """
        absent = [name for name in self._layout.by_name if name not in self.bindings]
        ignored = []
        for position, title in self.spare.items():
            meant = misspelling_of(title, absent)
            is_slip = meant in self._layout.guarded
            if title in self._reasons:
                ignored.append(f"{quoted(title)} ({self._reasons[title]})")
            elif position in self.accounted:
                continue
            elif is_slip and not self._hints.foreign:
                self._problems.add(
                    f"{self.place}: unknown column {quoted(title)}. Did you mean '{meant}'? "
                    "If not, give it a name that is less like it."
                )
            else:
                meant = meant or resembling(title, absent)
                # A register's "County" is no slip for "count".
                is_hinted = is_slip if self._hints.foreign else meant
                ignored.append(quoted(title) + (f" (did you mean '{meant}'?)" if is_hinted else ""))
        if ignored:
            kept = ", except as remarks in the schedules" if self.keeps_spare else ""
            note(f"{self._grid.place}: ignored {named('column', ignored, most=100)}{kept}")

    def _locate(self) -> int:
        """The index of the header among the grid's rows: the first that names the most columns."""
        top = [cells for _, cells in self._grid.rows[:DEEPEST_HEADER]]
        rows_with = Counter(cell for cells in top for cell in set(cells))
        fits = [self._fit(cells, rows_with) for cells in top]
        index = fits.index(max(fits))
        skipped = [str(line) for line, cells in self._grid.rows[:index] if is_wide(cells)]
        if skipped:
            note(f"{self._grid.place}: skipped {named('row', skipped)}, above the header")
        return index

    def _fit(self, cells: list[str], rows_with: Counter[str]) -> tuple[int, int]:
        """How well a row would serve as the header, given how many rows hold each text."""
        if not self._hints.foreign:
            return header_score(cells, self._layout, self._hints), is_wide(cells)
        # Another program's header may name none of our columns, while its data hold "MW".
        texts = [cell for cell in cells if cell and not is_number(cell)]
        if any(map(is_number, cells)):
            texts = [text for text in texts if rows_with[text] == 1]
        return header_score(texts, self._layout, self._hints), len(texts)

    def _take_measures_row(self) -> dict[int, Measure]:
        """Remove a row of units of measure from below the header, and give them by position."""
        if not self.body:
            return {}
        line, cells = self.body[0]
        words = {position: key(cell) for position, cell in enumerate(cells) if key(cell)}
        if not all(word in MEASURES for word in words.values()):
            return {}
        del self.body[0]
        note(f"{self._grid.place}, row {line}: read as the columns' units of measure")
        return {position: MEASURES[word] for position, word in words.items()}

    def _bind_named(self) -> None:
        """Claim the headers that the user has named."""
        for title, name in self._hints.headers.items():
            if name in self._layout.by_name:
                position = self.find(title)
                if position in self.spare:
                    self.claim(position, self._layout.by_name[name])

    def _bind_recognised(self) -> None:
        """Claim, for each column still unbound, the header that is its likeliest spelling."""
        candidates: dict[str, dict[int, Match]] = {}
        for position, title in self.spare.items():
            match = self._layout.match(title)
            if match and match.column.name not in self.bindings:
                candidates.setdefault(match.column.name, {})[position] = match
        for name, matches in candidates.items():
            best_rank = min(match.rank for match in matches.values())
            best, *tied = [position for position in matches if matches[position].rank == best_rank]
            if tied:
                self._report_tie(name, self.titles[best], self.titles[tied[0]])
            self.claim(best, matches[best].column, matches[best].measure)

    def _report_tie(self, name: str, first: str, second: str) -> None:
        """Report two headers that fit one column equally well."""
        remedy = "rename or remove one"
        if self._hints.foreign and first != second:
            remedy = f'choose one, as with --column "{name}={first}"'
        both = f"{quoted(first)} and {quoted(second)}"
        self._problems.add(f"{self.place}: columns {both} both read as {name}; {remedy}")


def header_score(cells: Sequence[str], layout: Layout, hints: Hints) -> int:
    """How well a row would serve as the header: the columns and the user's headers in it."""
    score = layout.score(cells)
    if hints.headers:
        score += len(set(map(key, hints.headers)).intersection(map(key, cells)))
    return score


def position_of(title: str, titles: Sequence[str]) -> int | None:
    """Where a title is: as it is spelt, or else regardless of letter case and punctuation."""
    for normalise in (str.strip, key):
        wanted = normalise(title)
        for position, each in enumerate(titles):
            if normalise(each) == wanted:
                return position
    return None


def named(noun: str, names: Sequence[str], most: int = 8) -> str:
    """Write "row 3", or "rows 3 and 4"."""
    if len(names) > 1:
        noun += "s"
    return f"{noun} {listing(names, most)}"


def is_wide(cells: list[str]) -> bool:
    """Whether a row has more than one cell filled, as a title does not."""
    return sum(map(bool, cells)) > 1


def _own_measure(title: str, column: Column) -> Measure | None:
    """The measure in a header that the user chose. A length keeps a wrong one, to be refused."""
    _, measure = split_measure(title)
    if measure and (column.kind in (Kind.SPAN, Kind.INTERVAL) or column.kind.fits(measure)):
        return measure
    return None
