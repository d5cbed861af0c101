"""Saying no: the errors that a user can cause, the limits on size, and a solver's refusal."""

MAX_UNITS = 20_000
MAX_TASKS = 20_000
MAX_PERIODS = 4_000
MAX_TASK_PERIODS = 10_000_000


class InputError(ValueError):
    """Bad input.

    Args:
        *problems: Every fault that was found, each naming its place. They are kept in `problems`.
    """

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(self.problems)


class DeclinedError(Exception):
    """Raised by a solver that cannot honour a case. The message is the reason."""


def size_faults(units: int, tasks: int, periods: int) -> list[str]:
    """A message for each limit that a case of this size would pass."""
    sizes = [
        ("units", units, MAX_UNITS),
        ("tasks", tasks, MAX_TASKS),
        ("periods", periods, MAX_PERIODS),
        ("tasks × periods", tasks * periods, MAX_TASK_PERIODS),
    ]
    return [
        f"{size:,} {what} is past the limit of {limit:,}"
        for what, size, limit in sizes
        if size > limit
    ]
