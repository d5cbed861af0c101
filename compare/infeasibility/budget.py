"""The time and the cores that one step of an analysis may use."""

from ...models import Monitor


class Budget(Monitor):
    """A share of the time that a monitor has left. It also ends when that monitor is stopped.

    Args:
        whole: The monitor whose time is shared.
        threads: The cores that may be used.
        share: The share, from 0 to 1.
    """

    def __init__(self, whole: Monitor, threads: int = 1, share: float = 1.0) -> None:
        super().__init__(share * whole.seconds_left)
        self.threads = threads
        self._whole = whole

    @property
    def seconds_left(self) -> float:
        """The time until this share or the whole is over."""
        return min(super().seconds_left, self._whole.seconds_left)

    def part(self, share: float) -> "Budget":
        """A share of what is left of this budget."""
        return Budget(self, self.threads, share)
