"""The goal as a linear expression, with one file for each kind of term that a level can have."""

from .goal import Objective

__all__ = ["Objective"]
