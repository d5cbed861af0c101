"""Units of measure, as a header or a cell may name them."""

from fractions import Fraction
from typing import NamedTuple


class Measure(NamedTuple):
    """A unit of measure. Its size is in MW for a power, days for a time and wholes for a share."""

    name: str
    dimension: str
    size: Fraction


MWH = Measure("MWh", "power", Fraction(1))  # an hour's energy is its mean power
_SPELLINGS = {
    Measure("MW", "power", Fraction(1)): "mw mwe",
    Measure("GW", "power", Fraction(1000)): "gw",
    Measure("kW", "power", Fraction(1, 1000)): "kw",
    MWH: "mwh",
    Measure("weeks", "time", Fraction(7)): "week weeks wk wks w",
    Measure("days", "time", Fraction(1)): "day days d",
    Measure("hours", "time", Fraction(1, 24)): "hour hours hr hrs h",
    Measure("%", "share", Fraction(1, 100)): "% pct percent",
    # Known so that a column in them is never taken for one in ours.
    Measure("months", "unusable", Fraction(1)): "month months",
    Measure("years", "unusable", Fraction(1)): "year years",
    Measure("minutes", "unusable", Fraction(1)): "minutes",
    Measure("energy", "unusable", Fraction(1)): "kwh gwh twh",
    Measure("MVA", "unusable", Fraction(1)): "mva mvar",
}
MEASURES = {word: measure for measure, words in _SPELLINGS.items() for word in words.split()}
