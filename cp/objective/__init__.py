"""The goal in whole numbers, with one file for each kind of term that a level can have."""

from .goal import Objective

__all__ = ["Objective"]
