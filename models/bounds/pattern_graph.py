"""Moved to `patterns`."""

from .patterns import PatternGraph, pattern_graph

__all__ = ["PatternGraph", "pattern_graph"]
