"""Telling the user what was made of their files: notes, and errors gathered to be raised together."""

import warnings
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager

from ..models import InputError

_MOST_OF_A_KIND = 50  # a wrong column of a year's hours must not bury the other errors


class InputNote(UserWarning):
    """The input was read, and the user should know how: an ignored column, a rounded duration, a skipped row."""


def note(message: str) -> None:
    warnings.warn(message, InputNote, stacklevel=2)


def quoted(text: str) -> str:
    """A user's text inside a message, cut to a readable length."""
    return f"'{text if len(text) <= 60 else text[:57] + '...'}'"


class Problems:
    """The errors found so far. Reading goes on past each, so that the user can mend them all in one pass."""

    def __init__(self) -> None:
        self._messages: list[str] = []
        self._counts: Counter[str] = Counter()

    def add(self, message: str, kind: str = "") -> None:
        """Errors that share a `kind`, such as their column, are listed up to a limit and then counted."""
        if not self.is_full(kind):
            self._messages.append(message)
        self._counts[kind] += 1

    def is_full(self, kind: str) -> bool:
        return bool(kind) and self._counts[kind] >= _MOST_OF_A_KIND

    @contextmanager
    def gathering(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self._messages.extend(error.problems)

    def raise_any(self) -> None:
        unlisted = [
            f"{kind}: {count - _MOST_OF_A_KIND:,} more errors"
            for kind, count in self._counts.items()
            if kind and count > _MOST_OF_A_KIND
        ]
        if self._messages:
            raise InputError(*dict.fromkeys(self._messages), *unlisted)
