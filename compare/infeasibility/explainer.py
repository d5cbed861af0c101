"""Moved to `follow_up`."""

from .follow_up import (
    MOST_SECONDS,
    OUT_OF_TIME,
    SHRINKING_SHARE,
    TOO_HARD,
    TOO_LARGE,
    Explainer,
    Explanation,
    explanation_of,
)

__all__ = [
    "MOST_SECONDS",
    "OUT_OF_TIME",
    "SHRINKING_SHARE",
    "TOO_HARD",
    "TOO_LARGE",
    "Explainer",
    "Explanation",
    "explanation_of",
]
