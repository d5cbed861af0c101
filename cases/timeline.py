"""The former place of `reading.timeline`, until the load readers import it from there."""

from .reading.timeline import Edge, Timeline

__all__ = ["Edge", "Timeline"]
