"""The least-cost dispatch of a schedule's periods over the links and stores, for the evaluator.

Each period is solved from nothing, so that its figures never depend on what was asked before. They
are remembered, as most periods are the same from one schedule to the next.
"""

from collections.abc import Iterable
from fractions import Fraction
from functools import lru_cache
from typing import Any, NamedTuple

from ..availability import megawatts_out_by_unit
from ..schedule import Outage
from ..system import System
from .flow_model import Flow, FlowModel

DIGITS = 12  # of a cost; those after them are the floats' rounding errors
MOST_REMEMBERED = 10_000  # periods


class Dispatch(NamedTuple):
    """What one period's dispatch comes to."""

    cost: Fraction  # the mean over the weather years
    by_weather: tuple[Fraction, ...]  # the cost in each
    full_hours: tuple[float, ...]  # of each link, as a mean over them


def dispatches(system: System, outages: Iterable[Outage] = ()) -> list[Dispatch]:
    """The dispatch of each period while these outages take place."""
    out: list[list[tuple[str, Fraction]]] = [[] for _ in range(system.periods)]
    for name, by_period in megawatts_out_by_unit(system, outages).items():
        for period, lost in by_period.items():
            out[period - 1].append((name, lost))
    dispatcher = _dispatcher_of(system)
    return [dispatcher.dispatch(period, frozenset(each)) for period, each in enumerate(out)]


def flow_model(system: System) -> FlowModel:
    """The case's periods as flows. It is made once in each process."""
    return _dispatcher_of(system).model


class _Dispatcher:
    """A case's model, and the periods that were last dispatched."""

    def __init__(self, system: System) -> None:
        self.model = FlowModel(system)
        self.dispatch = lru_cache(MOST_REMEMBERED)(self._dispatch)
        self._link_rows = [self.model.row_of[link.name] for link in system.links]

    def _dispatch(self, period: int, out_mw: frozenset[tuple[str, Fraction]]) -> Dispatch:
        limits = self.model.limits(period, out_mw)
        flows: list[Flow] = []
        costs = [_decimal(cost) for cost in self.model.dispatch(period, limits, flows)]
        hours = zip(self.model.full_hours(period, flows), self._link_rows, strict=True)
        full = tuple(full if limits[row].any() else 0.0 for full, row in hours)
        return Dispatch(sum(costs, Fraction(0)) / len(costs), tuple(costs), full)


class _Place:
    """Where a case keeps its dispatcher, which stays behind when the case goes to a worker."""

    dispatcher: _Dispatcher | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return _Place, ()


def _place(system: System) -> _Place:
    return _Place()


def _dispatcher_of(system: System) -> _Dispatcher:
    place = system.derived(_place)
    if place.dispatcher is None:
        place.dispatcher = _Dispatcher(system)
    return place.dispatcher


def _decimal(cost: float) -> Fraction:
    return Fraction(f"{cost:.{DIGITS}g}")
