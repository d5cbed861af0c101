"""Telling the user what was made of their files: notes, and errors that are raised together.

One cause gives one message. A few messages with the same cause are shown in full; more than that
become the first of them and a count of the rest.
"""

import re
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field

from ..models import InputError
from ..models.text import counted, listing, runs

_MOST_REPEATS = 3  # messages with one cause that are each shown
_MOST_OF_A_KIND = 20  # causes that are listed for one column, so that it buries no other
_LONGEST_QUOTE = 60
# What differs between two messages with the same cause: a quoted cell, or a number.
_PARTICULARS = re.compile(r"'[^']*'|-?\d[\d.,:/-]*")
_COLUMN = re.compile(r", column [^:]*")

_held_notes: ContextVar[list[str] | None] = ContextVar("held_notes", default=None)


class InputNote(UserWarning):
    """A warning that says how input was read, such as an ignored column or a rounded duration."""


def note(message: str) -> None:
    """Warn the user of how their input was read."""
    held = _held_notes.get()
    if held is None:
        warnings.warn(message, InputNote, stacklevel=2)
    else:
        held.append(message)


@contextmanager
def merging_notes() -> Iterator[None]:
    """Hold notes back until the block ends, and then merge those that have the same cause."""
    held: list[str] = []
    token = _held_notes.set(held)
    try:
        yield
    finally:
        _held_notes.reset(token)
        for message in _merged(held):
            note(message)


def _merged(notes: list[str]) -> Iterator[str]:
    by_cause: dict[str, list[str]] = {}
    for message in dict.fromkeys(notes):
        cause = _without_particulars(_COLUMN.sub("", message))
        by_cause.setdefault(cause, []).append(message)
    for alike in by_cause.values():
        if len(alike) <= _MOST_REPEATS:
            yield from alike
        else:
            yield f"{alike[0]} (and {counted(len(alike) - 1, 'more note')} like this)"


def _without_particulars(message: str) -> str:
    return _PARTICULARS.sub("_", message)


def quoted(text: str) -> str:
    """A user's text as it stands inside a message, cut to a readable length."""
    if len(text) > _LONGEST_QUOTE:
        text = text[: _LONGEST_QUOTE - 3] + "..."
    return f"'{text}'"


def spans(numbers: Iterable[int]) -> str:
    """Such as "1 and 3-6"."""
    return listing(["-".join(map(str, dict.fromkeys(run))) for run in runs(numbers)])


def option(flag: str, name: str, value: str) -> str:
    """An option as it can be pasted into a shell, such as --column "load_mw=Net demand"."""
    argument = " ".join(f"{name}={value}".split())
    if re.search(r'["$`\\!]', argument):
        return flag + " '" + argument.replace("'", "'\\''") + "'"
    return f'{flag} "{argument}"'


@dataclass
class _Repeats:
    """The errors that have one cause."""

    messages: list[str] = field(default_factory=list)  # only the first few are kept
    rows: list[int] = field(default_factory=list)
    count: int = 0

    def summary(self) -> list[str]:
        """The messages themselves if they are few, or else one that stands for all."""
        if self.count <= _MOST_REPEATS:
            return self.messages
        others = counted(self.count - 1, "more row")
        if self.rows[1:]:
            others += ": " + spans(self.rows[1:])
        return [f"{self.messages[0].removesuffix('.')}. The same goes for {others}."]


class Problems:
    """The errors found so far. Reading goes on past each, so that all can be mended in one pass."""

    def __init__(self) -> None:
        self._by_cause: dict[tuple[str, str], _Repeats] = {}
        self._errors: Counter[str] = Counter()  # this and the next two count by kind
        self._causes: Counter[str] = Counter()
        self._unlisted: Counter[str] = Counter()

    def add(self, message: str, kind: str = "", *, cause: str = "", row: int | None = None) -> None:
        """Record an error.

        Args:
            message: The whole message, with its place.
            kind: What the error may share with many others, such as its column. An error without
                a kind is always listed.
            cause: Errors of one kind and cause are merged. By default, two errors have the same
                cause if they differ only in numbers and quoted text.
            row: The row's number, which a merged message lists.
        """
        if not kind:
            self._by_cause.setdefault(("", message), _Repeats([message], count=1))
            return
        self._errors[kind] += 1
        identity = (kind, _without_particulars(cause or message))
        if identity not in self._by_cause:
            if self._causes[kind] >= _MOST_OF_A_KIND:
                self._unlisted[kind] += 1
                return
            self._causes[kind] += 1
            self._by_cause[identity] = _Repeats()
        repeats = self._by_cause[identity]
        if message in repeats.messages:
            return
        repeats.count += 1
        if repeats.count <= _MOST_REPEATS:
            repeats.messages.append(message)
        if row is not None:
            repeats.rows.append(row)

    @property
    def has_errors(self) -> bool:
        """Whether any error has been recorded."""
        return bool(self._by_cause)

    def is_full(self, kind: str) -> bool:
        """Whether the kind has so many errors that one more is not worth a careful message."""
        return self._errors[kind] >= _MOST_OF_A_KIND

    @contextmanager
    def gathering(self) -> Iterator[None]:
        """Record an `InputError` that the block raises, and go on."""
        try:
            yield
        except InputError as error:
            for problem in error.problems:
                self.add(problem)

    def raise_any(self) -> None:
        """Raise one `InputError` with all the errors, if there are any."""
        messages = [text for repeats in self._by_cause.values() for text in repeats.summary()]
        for kind, count in self._unlisted.items():
            messages.append(f"{kind}: {counted(count, 'more error')}")
        if messages:
            raise InputError(*dict.fromkeys(messages))
