"""Finding a table's header, and accounting for each of its cells."""

from typing import NamedTuple

from ...models import InputError
from ...models.text import listing, near_match
from ..notes import Problems, note, quoted
from .grid import Grid
from .hints import Hints
from .layout import Column, Kind, Layout, Match, key, misspelling_of, resembling, split_measure
from .measures import MEASURES, Measure

_DEEPEST = 40  # rows of titles that may stand above a header


class Binding(NamedTuple):
    column: Column
    position: int
    measure: Measure | None


class Header:
    """Where each of a layout's columns is in a grid. `body` is the rows below."""

    def __init__(self, grid: Grid, layout: Layout, hints: Hints, problems: Problems) -> None:
        if not grid.rows:
            raise InputError(f"{grid.place} is empty; it needs at least a header")
        self._grid, self._layout, self._hints, self._problems = grid, layout, hints, problems
        top = [cells for _, cells in grid.rows[:_DEEPEST]]
        at = max(
            range(len(top)),
            key=lambda index: (header_score(top[index], layout, hints), _is_wide(top[index])),
        )
        self.place = (
            f"{grid.place}, {grid.row_noun} {grid.rows[at][0]}" if grid.rows[at][0] else grid.place
        )
        self.titles = list(top[at])
        while not self.titles[-1]:
            self.titles.pop()
        if skipped := [str(number) for number, cells in grid.rows[:at] if _is_wide(cells)]:
            note(
                f"{grid.place}: skipped row{'s' * (len(skipped) > 1)} {listing(skipped)}, above the header"
            )
        self.body = grid.rows[at + 1 :]
        self._measures_below = self._take_measures_row()
        self.bindings: dict[str, Binding] = {}
        self.spare = {position: title for position, title in enumerate(self.titles) if title}
        self._bind()

    def title(self, column: str) -> str:
        """The column's header as the user wrote it."""
        return (
            " ".join(self.titles[self.bindings[column].position].split())
            if column in self.bindings
            else column
        )

    def claim(self, position: int, column: Column, measure: Measure | None = None) -> None:
        measure = (
            self._measures_below.get(position)
            or measure
            or _own_measure(self.titles[position], column)
        )
        self.bindings[column.name] = Binding(column, position, measure)
        del self.spare[position]

    def find(self, title: str) -> int:
        """The position of a header that the user has named."""
        for same in (str.strip, key):
            if positions := [
                position for position, each in enumerate(self.titles) if same(each) == same(title)
            ]:
                return positions[0]
        known = filter(None, self.titles)
        raise InputError(
            f"{self.place}: there is no column {quoted(title)}. {near_match(title, known)}"
        )

    def _take_measures_row(self) -> dict[int, Measure]:
        cells = self.body[0][1] if self.body else []
        words = [key(cell) for cell in cells]
        if not cells or not all(word in MEASURES for word in words if word):
            return {}
        note(
            f"{self._grid.place}, row {self.body.pop(0)[0]}: read as the columns' units of measure"
        )
        return {position: MEASURES[word] for position, word in enumerate(words) if word}

    def _bind(self) -> None:
        for title, name in self._hints.headers.items():
            if name in self._layout.by_name and (position := self.find(title)) in self.spare:
                self.claim(position, self._layout.by_name[name])
        candidates: dict[str, list[tuple[int, Match]]] = {}
        for position, title in self.spare.items():
            if (match := self._layout.match(title)) and match.column.name not in self.bindings:
                candidates.setdefault(match.column.name, []).append((position, match))
        for name, matches in candidates.items():
            (position, best), *rest = sorted(matches, key=lambda pair: pair[1].rank)
            if rest and rest[0][1].rank == best.rank:
                both = f"{quoted(self.titles[position])} and {quoted(self.titles[rest[0][0]])}"
                self._problems.add(
                    f"{self.place}: columns {both} both read as {name}; rename or remove one"
                )
            self.claim(position, best.column, best.measure)

    def report_missing(self, name: str) -> None:
        fault = f"{self.place}: there is no column {name}."
        meant = (
            position for position, title in self.spare.items() if misspelling_of(title, [name])
        )
        if (position := next(meant, None)) is not None:
            self._problems.add(
                f"{fault} Did you mean '{name}' for {quoted(self.spare.pop(position))}?"
            )
        else:
            remedy = f' Name it with --column "{name}=HEADER".' * self._hints.foreign
            self._problems.add(
                f"{fault} The header has {listing([quoted(t) for t in self.titles if t])}.{remedy}"
            )

    def report_spare(self) -> None:
        """Name the columns that are not read. One that is a slip for an absent column would drop a rule."""
        absent = [name for name in self._layout.by_name if name not in self.bindings]
        ignored = []
        for title in self.spare.values():
            if (meant := misspelling_of(title, absent)) and not self._hints.foreign:
                self._problems.add(
                    f"{self.place}: unknown column {quoted(title)}. Did you mean '{meant}'? "
                    "If not, give it a name that is less like it."
                )
            else:
                meant = meant or (None if self._hints.foreign else resembling(title, absent))
                ignored.append(quoted(title) + (f" (did you mean '{meant}'?)" if meant else ""))
        if ignored:
            note(
                f"{self._grid.place}: ignored column{'s' * (len(ignored) > 1)} {listing(ignored, most=100)}"
            )


def header_score(cells: list[str], layout: Layout, hints: Hints) -> int:
    named = {key(title) for title in hints.headers}
    return layout.score(cells) + (len(named.intersection(map(key, cells))) if named else 0)


def _is_wide(cells: list[str]) -> bool:
    return sum(map(bool, cells)) > 1


def _own_measure(title: str, column: Column) -> Measure | None:
    """The measure in a header that the user chose. A duration keeps even a wrong one, to be refused for it."""
    measure = split_measure(title)[1]
    return (
        measure
        if measure and (column.kind is Kind.SPAN or measure.dimension == column.kind.dimension)
        else None
    )
