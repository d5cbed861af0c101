"""Loss-of-load risk: the load that must be met, against the distribution of available capacity."""

from enum import Enum, auto


class Basis(Enum):
    """Each period's peak, each day's peak, or every reading."""

    PERIOD_PEAKS = auto()
    DAILY_PEAKS = auto()
    HOURS = auto()
