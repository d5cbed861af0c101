"""Now part of `sheet`."""

from .sheet import Flags, Floats

__all__ = ["Flags", "Floats"]
