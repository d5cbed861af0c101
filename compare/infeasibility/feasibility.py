"""Moved to `follow_up`."""

from .follow_up import Feasibility

__all__ = ["Feasibility"]
