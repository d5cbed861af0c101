"""Now part of `header`."""

from .header import Layout

__all__ = ["Layout"]
