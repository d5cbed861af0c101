"""Now part of `files`."""

from .files import render_delimited

__all__ = ["render_delimited"]
