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


class Kind(Enum):
    TEXT = auto()
    FLAG = auto()
    AMOUNT = auto()  # a number of anything
    POWER = auto()
    SHARE = auto()
    SPAN = auto()  # a number of periods
    MOMENT = auto()  # a period's number, or a date

    @property
    def dimension(self) -> str | None:
        return {"POWER": "power", "SHARE": "share", "SPAN": "time", "MOMENT": "time"}.get(self.name)


@dataclass(frozen=True)
class Column:
    name: str
    kind: Kind
    aliases: str = ""  # other headers for it, with commas between, the likeliest first
    required: bool = False  # the header must be there


class Match(NamedTuple):
    column: Column
    rank: int  # of several headers for one column, the lowest is read
    measure: Measure | None


@dataclass(frozen=True)
class Layout:
    name: str
    columns: tuple[Column, ...]
    may_have_totals: bool = False

    def with_amounts(self, names: Iterable[str]) -> "Layout":
        return replace(
            self, columns=(*self.columns, *(Column(name, Kind.AMOUNT) for name in names))
        )

    def with_optional(self, name: str) -> "Layout":
        return replace(
            self,
            columns=tuple(
                replace(c, required=False) if c.name == name else c for c in self.columns
            ),
        )

    @cached_property
    def by_name(self) -> dict[str, Column]:
        return {column.name: column for column in self.columns}

    @cached_property
    def _by_key(self) -> dict[str, tuple[Column, int]]:
        aliases = {
            key(alias): (column, rank)
            for column in self.columns
            for rank, alias in enumerate(column.aliases.split(","), 1)
        }
        found = aliases | {key(column.name): (column, 0) for column in self.columns}
        return {spelling: entry for spelling, entry in found.items() if spelling}

    def match(self, header: str) -> Match | None:
        if header in self.by_name:
            return Match(self.by_name[header], 0, None)
        stem, measure = split_measure(header)
        whole = key(header)
        for spelling in (whole, stem, key(re.sub(r"[(\[].*[)\]]", "", header[:200]))):
            if spelling in self._by_key:
                column, rank = self._by_key[spelling]
                if measure and measure.dimension == column.kind.dimension:
                    return Match(column, rank, measure)
                if not measure or spelling == whole or column.kind is Kind.AMOUNT:
                    return Match(column, rank, None)
        return None

    def score(self, cells: Sequence[str]) -> int:
        """How many of the columns a row names, if it is taken as the header."""
        return len({match.column.name for cell in cells if (match := self.match(cell.strip()))})


def _words(text: str) -> list[str]:
    return re.findall(r"[^\W_]+|%", unicodedata.normalize("NFKC", text[:200]).casefold())


def key(text: str) -> str:
    """A name without its letter case, spaces and punctuation."""
    return "".join(_words(text))


def split_measure(header: str) -> tuple[str, Measure | None]:
    """Take "Duration (in days)" apart, into the key of its name and its measure."""
    words = _words(header)
    for index in reversed(range(len(words))):
        if words[index] in MEASURES:
            return "".join(
                word for word in words[:index] + words[index + 1 :] if word != "in"
            ), MEASURES[words[index]]
    return "".join(words), None


def misspelling_of(text: str, names: Iterable[str]) -> str | None:
    """The name that the text misses by only a letter or two."""
    for name in names:
        for typed, meant in (
            (key(text), key(name)),
            (split_measure(text)[0], split_measure(name)[0]),
        ):
            close = (
                abs(len(typed) - len(meant)) <= 2
                and difflib.SequenceMatcher(None, typed, meant).ratio() >= 0.8
            )
            if len(meant) > 3 and (close or sorted(typed) == sorted(meant)):
                return name
    return None


def resembling(text: str, names: Iterable[str]) -> str | None:
    by_key = {key(name): name for name in names}
    return next(
        (by_key[close] for close in difflib.get_close_matches(key(text), by_key, n=1, cutoff=0.65)),
        None,
    )
