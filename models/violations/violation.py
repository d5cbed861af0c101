"""One broken rule."""

from dataclasses import KW_ONLY, dataclass, field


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
