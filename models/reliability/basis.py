"""Which loads a measure of risk is counted against."""

from enum import Enum, auto


class Basis(Enum):
    """Each period's peak, each day's peak, or every reading."""

    PERIOD_PEAKS = auto()
    DAILY_PEAKS = auto()
    HOURS = auto()
