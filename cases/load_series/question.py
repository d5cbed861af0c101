"""Asking the user which series is the load, where the evidence does not say."""

from collections.abc import Mapping
from typing import NamedTuple

from ...models import InputError
from ...models.text import number
from ..tables.dates import titled_by_year
from . import titles
from .choice import UnsettledError
from .options import option
from .sums import Series, sum_peak_mw
from .zones import FAR_BELOW

_MOST_OFFERED = 8
_MOST_IN_A_SUM = 24


class Question(NamedTuple):
    """A choice among a file's columns or zones.

    Attributes:
        place: The file, as messages name it.
        noun: What is to be chosen, such as "column".
        flag: The option that chooses, such as "--column".
        name: What stands before the = in that option.
    """

    place: str
    noun: str
    flag: str
    name: str

    def error(
        self, doubt: UnsettledError, names: Mapping[Series, str], capacity_mw: float
    ) -> InputError:
        """One message with the candidates, each as the option that chooses it.

        Args:
            doubt: Why the matter is open, and the candidates.
            names: What the option calls each of the file's series.
            capacity_mw: The fleet's capacity.
        """
        lines = [
            f"{self.place}: it is not clear which {self.noun} is the load, as {doubt}. "
            f"The fleet has {number(capacity_mw, 1)} MW. Add one of these:"
        ]

        def drawbacks(series: Series) -> tuple[bool, bool, bool]:
            fits = FAR_BELOW * capacity_mw <= series.peak_mw <= 1.1 * capacity_mw
            return titles.says_forecast(series.title), not fits, not titles.says_load(series.title)

        offered = doubt.candidates
        if len(offered) > _MOST_OFFERED:
            offered = sorted(offered, key=lambda series: -series.peak_mw)
        offered = sorted(offered, key=drawbacks)[:_MOST_OFFERED]
        for series in offered:
            lines.append(f"  {self._option(names[series])}  (peak {number(series.peak_mw, 1)})")
        if len(offered) < len(doubt.candidates):
            lines.append(f"  or likewise one of {len(doubt.candidates) - len(offered)} more")
        if doubt.may_be_zones:
            lines.append(self._offer_to_add_up(doubt.candidates, names))
        elif len(doubt.candidates) > 2 and not titled_by_year(names.values()):
            lines.append(self._how_to_add_up())
        return InputError("\n".join(lines))

    def _offer_to_add_up(self, zones: list[Series], names: Mapping[Series, str]) -> str:
        values = [names[series] for series in zones]
        if len(zones) == len(names) > 3:
            values = ["*"]
        if len(values) > _MOST_IN_A_SUM:
            return self._how_to_add_up()
        options = " ".join(map(self._option, values))
        return f"Or, only if they are zones, all (peak {number(sum_peak_mw(zones), 1)}): {options}"

    def _how_to_add_up(self) -> str:
        return f"To add several up, repeat {self.flag}; a * in a name stands for any text."

    def _option(self, value: str) -> str:
        return option(self.flag, self.name, value)
