"""The largest case accepted. Time and memory grow with tasks × periods."""

MAX_UNITS = 20_000
MAX_TASKS = 20_000
MAX_PERIODS = 4_000
MAX_TASK_PERIODS = 10_000_000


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
