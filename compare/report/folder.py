"""The results folder: the stored results and schedules, with the report beside them."""

from ..results.storage import save_results

__all__ = ["save_results"]
