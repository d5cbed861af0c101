"""Each rule of the problem, checked as it is stated and in exact arithmetic."""

from ..availability import megawatts_out
from .period_rules import period_violations, resource_usage
from .replanning import is_unavoidable
from .task_rules import task_violations, unscorable
from .violation import Violation

__all__ = [
    "Violation",
    "is_unavoidable",
    "megawatts_out",
    "period_violations",
    "resource_usage",
    "task_violations",
    "unscorable",
]
