"""Moved."""

from .comparison import (
    BEST_SCHEDULES,
    RESULTS_CSV,
    RESULTS_JSON,
    Sheets,
    render_json,
    store_results,
)

__all__ = [
    "BEST_SCHEDULES",
    "RESULTS_CSV",
    "RESULTS_JSON",
    "Sheets",
    "render_json",
    "store_results",
]
