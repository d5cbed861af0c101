"""Telling the user what was made of their files: notes, and errors gathered to be raised together."""


class InputNote(UserWarning):
    """The input was read, and the user should know how: an ignored column, a rounded duration, a skipped row."""
