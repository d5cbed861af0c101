"""Each rule of the problem, checked as it is stated and in exact arithmetic."""

from .period_rules import cap_violations, period_violations, resource_usage
from .task_rules import task_violations, unscorable
from .violation import Violation, is_unavoidable

__all__ = [
    "Violation",
    "cap_violations",
    "is_unavoidable",
    "period_violations",
    "resource_usage",
    "task_violations",
    "unscorable",
]
