"""Choosing and running solvers, the verdict, and the command line.

Studies are in `ppmso.compare.study`, and the report and plots in `ppmso.compare.report`.
"""

from .api import check, replan, run, solve
from .results.comparison import Comparison
from .results.storage import load_results, save_results

__all__ = ["Comparison", "check", "load_results", "replan", "run", "save_results", "solve"]
