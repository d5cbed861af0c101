"""Loss-of-load risk, by convolving the forced outages of the units that are in service."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import groupby
from typing import Any, NamedTuple

from .case import Case
from .errors import InputError
from .lattice import common_step
from .schedule import Schedule
from .text import number
from .violations import megawatts_out, unscorable

MAX_WORK = 200_000_000  # table entries × units, a few seconds
MAX_ENTRIES = 4_000_000


@dataclass(frozen=True)
class Risk:
    """Risk against each period's peak load. Load is lost when the available MW are below it."""

    lolp: tuple[float, ...]  # the loss-of-load probability of each period
    expected_short_mw: tuple[float, ...]
    period_noun: str
    rounded_to_mw: Fraction | None = None  # set only if the exact table would be too large

    @property
    def lole(self) -> float:
        """The expected number of periods in the horizon whose peak is not met."""
        return math.fsum(self.lolp)

    @property
    def lole_unit(self) -> str:
        return f"{self.period_noun}s in {len(self.lolp)}"

    @property
    def basis(self) -> str:
        rounding = (
            f", capacities rounded to {number(self.rounded_to_mw)} MW" if self.rounded_to_mw else ""
        )
        return f"each {self.period_noun}'s peak load{rounding}"

    def to_dict(self) -> dict[str, Any]:
        return {
            "lole": self.lole,
            "lole_unit": self.lole_unit,
            "load_basis": self.basis,
            "lolp": list(self.lolp),
            "expected_short_mw": list(self.expected_short_mw),
        }


class _Exposure(NamedTuple):
    """MW that are in service, and so may fail, from period index `first` up to `stop`."""

    first: int
    stop: int
    megawatts: Fraction
    rate: float


def has_outage_rates(case: Case) -> bool:
    return any(unit.forced_outage_rate is not None for unit in case.units)


def assess_risk(case: Case, schedule: Schedule | None = None) -> Risk:
    """The risk under a schedule, or with no maintenance. A unit without a rate never fails."""
    from .loss_table import LossTable

    if schedule is not None and (faults := list(unscorable(case, schedule))):
        raise InputError(*map(str, faults))
    outages = schedule or Schedule(())
    out = megawatts_out(case, outages)
    reserve = [case.capacity_mw - lost - load for lost, load in zip(out, case.load_mw, strict=True)]
    exposures = list(_exposures(case, outages))
    exact_step = common_step(exposure.megawatts for exposure in exposures)
    span = max(*reserve, Fraction(0))
    entries = min(MAX_ENTRIES, MAX_WORK // len(case.units))
    step = (
        exact_step
        if span / exact_step <= entries
        else Fraction(10) ** math.ceil(math.log10(span / entries))
    )
    lolp, short = [0.0] * case.periods, [0.0] * case.periods

    def descend(first: int, stop: int, table: LossTable, pending: Sequence[_Exposure]) -> None:
        # Halving the horizon convolves a unit about 2 log(periods) times, not once for every period.
        table = table.up_to(max(0, math.floor(max(reserve[first:stop]) / step)))
        for exposure in pending:
            if exposure.first <= first and stop <= exposure.stop:
                table.add_unit(round(exposure.megawatts / step), exposure.rate)
        if stop - first > 1:
            partial = [
                exposure for exposure in pending if first < exposure.first or exposure.stop < stop
            ]
            middle = (first + stop) // 2
            for low, high in ((first, middle), (middle, stop)):
                descend(
                    low,
                    high,
                    table,
                    [each for each in partial if each.first < high and low < each.stop],
                )
            return
        lolp[first] = 1.0 if reserve[first] < 0 else float(table.odds[-1])
        past_top = reserve[first] - (len(table.odds) - 1) * step
        short[first] = table.excess * float(step) - lolp[first] * float(past_top)

    descend(0, case.periods, LossTable.empty(int(span / step)), exposures)
    return Risk(tuple(lolp), tuple(short), case.period_noun, None if step == exact_step else step)


def _exposures(case: Case, schedule: Schedule) -> Iterator[_Exposure]:
    taken: dict[str, dict[int, Fraction]] = defaultdict(dict)
    for outage in schedule:
        lost = taken[outage.unit]
        for period in outage.periods:
            lost[period - 1] = lost.get(period - 1, 0) + case.outage_mw(
                case.task_by_name[outage.task]
            )
    for unit in case.units:
        if not unit.forced_outage_rate:
            continue
        for out, stretch in groupby(range(case.periods), taken[unit.name].get):
            periods, left = list(stretch), unit.capacity_mw - (out or 0)
            if left > 0:
                yield _Exposure(periods[0], periods[-1] + 1, left, float(unit.forced_outage_rate))
