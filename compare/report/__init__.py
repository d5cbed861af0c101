"""What a planner sees: the HTML report, the plots and the terminal Gantt chart."""

from .page import write_report
from .plots import (
    plot_convergence,
    plot_cost,
    plot_gantt,
    plot_reserve,
    plot_resources,
    plot_risk,
    plot_tradeoff,
)
from .terminal import terminal_gantt

__all__ = [
    "plot_convergence",
    "plot_cost",
    "plot_gantt",
    "plot_reserve",
    "plot_resources",
    "plot_risk",
    "plot_tradeoff",
    "terminal_gantt",
    "write_report",
]
