"""The columns that a table may have, and which of them a header names."""

import difflib
import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import cached_property
from typing import NamedTuple

from .measures import MEASURES, Measure

_LONGEST_HEADER = 200  # characters; the rest of a longer cell is not looked at


class Kind(Enum):
    """What a column holds."""

    TEXT = auto()
    FLAG = auto()
    AMOUNT = auto()  # a number of anything
    POWER = auto()
    SHARE = auto()
    SPAN = auto()  # a number of periods
    MOMENT = auto()  # a period's number, or a date

    @property
    def dimension(self) -> str | None:
        """The dimension of the measures that fit such a column."""
        return _DIMENSIONS.get(self)


_DIMENSIONS = {Kind.POWER: "power", Kind.SHARE: "share", Kind.SPAN: "time", Kind.MOMENT: "time"}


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
    """

    name: str
    kind: Kind
    aliases: str = ""
    required: bool = False
    near_miss_is_error: bool = True


class Match(NamedTuple):
    """The column that a header names. Of several headers for one, the lowest rank is read."""

    column: Column
    rank: int
    measure: Measure | None = None


@dataclass(frozen=True)
class Layout:
    """A kind of table: its name, its columns, and whether people end it with a totals row."""

    name: str
    columns: tuple[Column, ...]
    may_have_totals: bool = False

    def with_amounts(self, names: Iterable[str]) -> "Layout":
        """The layout with a column for each of these resources, in place of any of its name."""
        amounts = [Column(name, Kind.AMOUNT) for name in names]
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
            if measure and measure.dimension == match.column.kind.dimension:
                return match._replace(measure=measure)
            if not measure or spelling == whole or match.column.kind is Kind.AMOUNT:
                return match
        return None

    def score(self, cells: Sequence[str]) -> int:
        """How many of the columns a row names, if it is taken as the header."""
        matches = (self.match(cell.strip()) for cell in cells)
        return len({match.column.name for match in matches if match})


def _words(text: str) -> list[str]:
    """The text's words in lower case. A percent sign counts as one."""
    folded = unicodedata.normalize("NFKC", text[:_LONGEST_HEADER]).casefold()
    return re.findall(r"[^\W_]+|%", folded)


def key(text: str) -> str:
    """A name without its letter case, spaces and punctuation."""
    return "".join(_words(text))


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
    if not closest:
        return None
    return by_key[closest[0]]
