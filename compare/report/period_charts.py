"""Moved to `charts`."""

from .charts import (
    money_charts,
    outlook_charts,
    reserve_charts,
    resource_charts,
    risk_charts,
    scenario_charts,
)

__all__ = [
    "money_charts",
    "outlook_charts",
    "reserve_charts",
    "resource_charts",
    "risk_charts",
    "scenario_charts",
]
