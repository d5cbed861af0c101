"""Moved to `native.jit`."""

from .native.jit import compiling, inline, kernel, macro, routine

__all__ = ["compiling", "inline", "kernel", "macro", "routine"]
