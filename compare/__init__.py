"""Choosing and running solvers, the verdict, and the command line.

Studies are in `ppmso.compare.study`, and the report and plots in `ppmso.compare.report`.
"""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .api import check, replan, run, solve, tradeoff
    from .report.folder import save_results
    from .results.comparison import Comparison, load_results
    from .results.tradeoff import Tradeoff, TradeoffPoint
    from .runner.portfolio import ProgressUpdate
    from .simulation import Simulation, simulate

__all__ = [
    "Comparison",
    "ProgressUpdate",
    "Simulation",
    "Tradeoff",
    "TradeoffPoint",
    "check",
    "load_results",
    "replan",
    "run",
    "save_results",
    "simulate",
    "solve",
    "tradeoff",
]

# Every worker process imports this package and needs none of these, so they are imported on use.
_MODULES = {
    "Comparison": ".results.comparison",
    "ProgressUpdate": ".runner.portfolio",
    "Simulation": ".simulation",
    "Tradeoff": ".results.tradeoff",
    "TradeoffPoint": ".results.tradeoff",
    "check": ".api",
    "load_results": ".results.comparison",
    "replan": ".api",
    "run": ".api",
    "save_results": ".report.folder",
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
