"""Finding a table's header, and accounting for each of its cells."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from ...models import InputError
from ...models.text import listing, near_match
from ..notes import Problems, note, quoted
from .grid import Grid
from .hints import Hints
from .layout import Column, Kind, Layout, Match, key, misspelling_of, resembling, split_measure
from .measures import MEASURES, Measure
from .numbers import is_number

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
        self.place = grid.place
        if line:
            self.place += f", {grid.row_noun} {line}"
        self.titles = list(cells)
        while not self.titles[-1]:
            self.titles.pop()
        self.remarks = [cell for _, above in grid.rows[:index] for cell in above]
        self.body = grid.rows[index + 1 :]
        self._measures_below = self._take_measures_row()

        self.bindings: dict[str, Binding] = {}
        self.spare = {position: title for position, title in enumerate(self.titles) if title}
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
        for title in self.spare.values():
            meant = misspelling_of(title, absent)
            if not self._hints.foreign:
                if meant and self._layout.by_name[meant].near_miss_is_error:
                    self._problems.add(
                        f"{self.place}: unknown column {quoted(title)}. Did you mean '{meant}'? "
                        "If not, give it a name that is less like it."
                    )
                    continue
                meant = meant or resembling(title, absent)
            elif meant and not self._layout.by_name[meant].near_miss_is_error:
                meant = None  # a register's "County" is no slip for "count"
            if meant:
                ignored.append(f"{quoted(title)} (did you mean '{meant}'?)")
            else:
                ignored.append(quoted(title))
        if ignored:
            note(f"{self._grid.place}: ignored {named('column', ignored, most=100)}")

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
    """The measure in a header that the user chose. A duration keeps a wrong one, to be refused."""
    _, measure = split_measure(title)
    if measure and (column.kind is Kind.SPAN or measure.dimension == column.kind.dimension):
        return measure
    return None
