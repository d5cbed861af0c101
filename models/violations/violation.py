"""One broken rule, and whether a replan can do anything about it.

A replan takes the past as fact. A rule that was broken there, or that the outages now under way
must break, is reported but does not make the schedule invalid. Nothing that can still move may add
to it.
"""

from dataclasses import KW_ONLY, dataclass, field

from ..availability import is_known
from ..schedule import Schedule
from ..system import System


@dataclass(frozen=True)
class Violation:
    """A rule that a schedule breaks, and where.

    Args:
        rule: The kind of rule, such as "reserve", "resource" or "window".
        message: What is wrong, in a planner's words.
        tasks: The names of the tasks that take part.
        periods: The periods in which it is broken.
        amount: By how much: MW, units, an amount of the resource, or periods.
        subject: The name of the resource, group, area or unit whose limit it is.
    """

    rule: str
    message: str
    _: KW_ONLY
    tasks: tuple[str, ...] = field(default=(), compare=False, repr=False)
    periods: tuple[int, ...] = field(default=(), compare=False, repr=False)
    amount: float = field(default=0.0, compare=False, repr=False)
    subject: str = field(default="", compare=False, repr=False)

    def __str__(self) -> str:
        return self.message


def is_unavoidable(system: System, schedule: Schedule, violation: Violation) -> bool:
    """Whether a replan must live with this violation of a scorable schedule."""
    if system.replan is None:
        return False
    if violation.rule == "precedence":
        return _order_is_lost(system, schedule, violation, system.replan.now)
    if not all(is_known(system, schedule.by_task[name]) for name in violation.tasks):
        return False
    if any(system.is_under_way(system.task_by_name[name]) for name in violation.tasks):
        return True
    return bool(violation.periods) and max(violation.periods) < system.replan.now


def _order_is_lost(system: System, schedule: Schedule, violation: Violation, now: int) -> bool:
    """Whether no start that is still open could keep a precedence."""
    before, after = (system.task_by_name[name] for name in violation.tasks)
    if system.is_under_way(after):
        return True
    if not system.is_under_way(before):
        return False
    if after.name in system.known_outages:
        return True
    ended = schedule.by_task[before.name].periods.stop
    gap = schedule.by_task[after.name].periods.start - ended
    rules = [rule for rule in system.precedences if (rule.before, rule.after) == violation.tasks]
    if any(gap < rule.min_gap for rule in rules):
        return False
    # The successor is too late. That cannot be helped if its last permitted start has passed.
    latest_starts = [ended + rule.max_gap for rule in rules if rule.max_gap is not None]
    return all(latest < now or ended + gap <= latest for latest in latest_starts)
