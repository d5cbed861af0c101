"""Choosing and running solvers, the verdict, and the command line.

Studies are in `ppmso.compare.study`, and the report and plots in `ppmso.compare.report`.
"""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .api import check, replan, run, solve, tradeoff
    from .desk import diff, margin, openings
    from .editor.starts import Opening
    from .report.changes import Change, Diff
    from .report.margins import Margin
    from .report.page import save_results
    from .results.comparison import Comparison, load_results
    from .results.tradeoff import Tradeoff, TradeoffPoint
    from .runner.portfolio import ProgressUpdate
    from .simulation import Simulation, simulate

__all__ = [
    "Change",
    "Comparison",
    "Diff",
    "Margin",
    "Opening",
    "ProgressUpdate",
    "Simulation",
    "Tradeoff",
    "TradeoffPoint",
    "check",
    "diff",
    "load_results",
    "margin",
    "openings",
    "replan",
    "run",
    "save_results",
    "simulate",
    "solve",
    "tradeoff",
]

# Every worker process imports this package and needs none of these, so they are imported on use.
_MODULES = {
    "Change": ".report.changes",
    "Comparison": ".results.comparison",
    "Diff": ".report.changes",
    "Margin": ".report.margins",
    "Opening": ".editor.starts",
    "ProgressUpdate": ".runner.portfolio",
    "Simulation": ".simulation",
    "Tradeoff": ".results.tradeoff",
    "TradeoffPoint": ".results.tradeoff",
    "check": ".api",
    "diff": ".desk",
    "load_results": ".results.comparison",
    "margin": ".desk",
    "openings": ".desk",
    "replan": ".api",
    "run": ".api",
    "save_results": ".report.page",
    "simulate": ".simulation",
    "solve": ".api",
    "tradeoff": ".api",
}


def __getattr__(name: str) -> object:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(_MODULES[name], __name__), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
