"""A case with its schedule, if it has one, and the figures that several views share."""

from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from ...models import Case, Evaluation, InputError, Risk, Schedule, assess_risk, evaluate
from ...models.violations import megawatts_out, unscorable


class Reserve(NamedTuple):
    """The MW of each period, in one area or, with None, in the whole system."""

    area: str | None
    before_maintenance: list[Fraction]
    left: list[Fraction]
    required: tuple[Fraction, ...]

    @property
    def tightest(self) -> int:
        """The index of the period with the least to spare."""
        return min(range(len(self.left)), key=lambda index: self.left[index] - self.required[index])


@dataclass(frozen=True)
class Plan:
    """The schedule may break rules, but must hold each task once, inside the horizon."""

    case: Case
    schedule: Schedule | None

    def __post_init__(self) -> None:
        if self.schedule is not None and (faults := list(unscorable(self.case, self.schedule))):
            raise InputError(*map(str, faults))

    @cached_property
    def score(self) -> Evaluation | None:
        """For its cut, moves and usage. The case's own objective is left out: it may be a slow simulation."""
        return (
            None
            if self.schedule is None
            else evaluate(replace(self.case, objective="ssr"), self.schedule)
        )

    @cached_property
    def reserves(self) -> list[Reserve]:
        """The system's reserve, then each area's."""
        case = self.case
        system = self._reserve(None, case.capacity_mw, case.load_mw, case.required_reserve_mw)
        areas = [
            self._reserve(area.name, case.area_capacity_mw(area), area.load_mw, area.min_reserve_mw)
            for area in case.areas
        ]
        return [system, *areas]

    def _reserve(
        self,
        area: str | None,
        capacity: Fraction,
        load: tuple[Fraction, ...],
        required: tuple[Fraction, ...],
    ) -> Reserve:
        units = self.case.unit_by_name
        out = megawatts_out(
            self.case,
            (each for each in self.schedule or () if area in (None, units[each.unit].area)),
        )
        before = [capacity - peak for peak in load]
        return Reserve(
            area, before, [spare - lost for spare, lost in zip(before, out, strict=True)], required
        )

    @cached_property
    def risk(self) -> Risk:
        return assess_risk(self.case, self.schedule)

    @cached_property
    def risk_before_maintenance(self) -> Risk:
        return self.risk if self.schedule is None else assess_risk(self.case)
