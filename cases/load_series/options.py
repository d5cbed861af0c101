"""What the user can tell the reader of a load file, and how messages name those options."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from fnmatch import fnmatchcase

MINUTES_A_DAY = 1440
MINUTES_A_WEEK = 7 * MINUTES_A_DAY
TRACK_DAYS = (
    1_050_000  # whole weeks, and more than any date: each weather year's times lie so far on
)
ALL_YEARS = "all"
STEPS = {
    "5min": 5,
    "15min": 15,
    "30min": 30,
    "hour": 60,
    "day": MINUTES_A_DAY,
    "week": MINUTES_A_WEEK,
}


@dataclass(frozen=True, kw_only=True)
class LoadOptions:
    """The options that bear on the load.

    Attributes:
        columns: For each of our columns that the user has named, the file's headers for it.
        unit: What the load is measured in, such as "kW" or "10 MW".
        annual_peak: The MW of the year's peak, for load that is relative to it.
        step: How long a row lasts where the rows are only counted; a key of STEPS.
        end_date: The last day to read.
        fill_gaps: Whether a day without load takes that of the same weekday nearby.
        weather_years: Those that are laid onto the plan: "all", or a list such as "2010-2015,2018".
        weekdays: Whose weekdays labelled weather years have: their "own", or the "plan"'s.
    """

    columns: Mapping[str, Sequence[str]] = field(default_factory=dict)
    unit: str | None = None
    annual_peak: float | None = None
    step: str | None = None
    end_date: date | None = None
    fill_gaps: bool = False
    weather_years: str | None = None
    weekdays: str | None = None


def fits_pattern(text: str, pattern: str) -> bool:
    """Whether the text fits a pattern in which * stands for anything, in any letter case."""
    if "*" not in pattern:
        return False
    literal = re.sub(r"[\[?]", r"[\g<0>]", pattern)
    return fnmatchcase(text.casefold(), literal.casefold())
