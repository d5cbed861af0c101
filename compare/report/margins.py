"""The MW that could still go out in each period, and what limits them.

Each figure holds by itself: for one more outage, in that period alone, with the plan as it stands.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import lru_cache
from operator import attrgetter

from ...models import Case
from ...models.objectives.built_in import LossOfLoad
from ..results.figures import amount
from .view import CapUse, ScheduleView

_CAP = "cap on"
_FLOAT_NOISE = 1e-12  # of a risk, as a share of it


@dataclass(frozen=True)
class Margin:
    """What could still go out in one period.

    Attributes:
        period: The period, counted from 1.
        area: The name of an area, or None for the system. An outage must fit its area's figure.
        mw: The most MW that could go out, in this period alone.
        limit: The rule that allows no more, in a few words.
        short_mw: By how much the plan already misses that rule, if it is a reserve.
    """

    period: int
    area: str | None
    mw: Fraction
    limit: str
    short_mw: Fraction = Fraction(0)

    @property
    def reason(self) -> str:
        """The limit, and by how much it is missed if it is."""
        return f"{self.limit}, {amount(self.short_mw)} MW short" if self.short_mw else self.limit


@lru_cache(maxsize=4)  # a page asks for its chart and its table, and the editor at every move
def margins_by_area(view: ScheduleView, *, quick: bool = False) -> list[list[Margin]]:
    """Each period's margin in the system, and then in each area.

    Args:
        view: The plan.
        quick: Whether to leave out what takes long with links: the caps, and the areas if their
            sets are too many to list.
    """
    case = view.case
    system, *areas = _under_reserves(view, quick)
    for measure in () if quick and case.links else _capped_risks(case):
        if case.links:
            areas = [_under_cap(view, measure, each) for each in areas]
            system = list(map(_within_best_area, system, zip(*areas, strict=True)))
        else:
            system = _under_cap(view, measure, system)
            areas = [list(map(_within, each, system)) for each in areas]
    return [system, *areas]


def margin_sentence(view: ScheduleView, *, quick: bool = False) -> str:
    """What the figures of `margins_by_area` mean, and what they leave out."""
    case = view.case
    has_cap = bool(_capped_risks(case))
    rules = "the reserve rules"
    if has_cap and not (quick and case.links):
        rules += " and the caps on risk"
    place = " and area" if case.areas else ""
    sentence = f"The MW that could still go out under {rules}, in one {case.period_noun}{place}"
    sentence += " alone, with the rest of the plan as it stands."
    if has_cap and quick and case.links:
        return f"{sentence} The command compare margin also counts the caps on risk."
    if has_cap:
        return f"{sentence} The {case.period_noun}s of a longer outage share what a cap leaves."
    return sentence


def _capped_risks(case: Case) -> list[LossOfLoad]:
    return [each for each in case.measures[1:] if isinstance(each, LossOfLoad)]


def _under_reserves(view: ScheduleView, quick: bool) -> Iterator[list[Margin]]:
    def margins(area: str | None, limits: Sequence[tuple[Fraction, str]]) -> list[Margin]:
        zero = Fraction(0)
        return [
            Margin(period, area, max(spare, zero), f"reserve of {name}", max(-spare, zero))
            for period, (spare, name) in enumerate(limits, 1)
        ]

    reserves = view.reserves
    system = [(spare, "the system") for spare in reserves.by_area[0].margins]
    yield margins(None, system)
    if quick and reserves.tightest_sets and not reserves.tightest_sets.of_all_sets:
        return
    for position, reserve in enumerate(reserves.by_area[1:]):
        own = [(spare, reserve.area or "") for spare in reserve.margins]
        if view.case.links:
            own = reserves.tightest_with(position)
        pairs = zip(own, system, strict=True)
        yield margins(reserve.area, [min(pair, key=lambda each: each[0]) for pair in pairs])


def _under_cap(view: ScheduleView, measure: LossOfLoad, margins: list[Margin]) -> list[Margin]:
    """These margins, lowered where one period's risk would use up all that its cap leaves."""
    from ...models.headroom import headroom_mw

    uses = [use for use in view.caps if use.cap.measure is measure for _ in use.cap.periods]
    allowed = list(map(_allowed, uses, view.shares_of(measure)))
    most = [math.ceil(each.mw) for each in margins]
    found = headroom_mw(view.case, view.planned, measure, allowed, most, margins[0].area)
    lowered = []
    for margin, use, mw in zip(margins, uses, found, strict=True):
        limit = f"{_CAP} {measure.name}" + (f" in {use.cap.year}" if use.cap.year else "")
        limit += "" if use.is_kept else ", already passed"
        lowered.append(_within(margin, Margin(margin.period, None, Fraction(mw), limit)))
    return lowered


def _allowed(use: CapUse, share: Fraction) -> float:
    """The most that a period's share may become. Under a cap that is passed, none will do."""
    if not use.is_kept:
        return -1.0
    return float(share) + max(float(use.cap.limit - use.value - _FLOAT_NOISE * use.value), 0)


def _within(own: Margin, other: Margin) -> Margin:
    return own if own.mw <= other.mw else replace(other, area=own.area)


def _within_best_area(system: Margin, areas: Sequence[Margin]) -> Margin:
    """With links a risk depends on where the MW are lost. The system is given the best place."""
    if not any(each.limit.startswith(_CAP) for each in areas):
        return system
    return _within(system, max(areas, key=attrgetter("mw")))
