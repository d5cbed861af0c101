"""What a schedule takes out of service in each period, and what is left, in exact MW."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from fractions import Fraction
from itertools import accumulate, groupby

from .fleet import Unit
from .schedule import Outage
from .system import System


def reserves(system: System, outages: Iterable[Outage]) -> list[Fraction]:
    """Each period's firm capacity, less what is out, less its peak load."""
    firm = system.derived(_fleets_firm_mw)
    periods = zip(firm, megawatts_out(system, outages, firm=True), system.load_mw, strict=True)
    return [capacity - lost - load for capacity, lost, load in periods]


def firm_mw(system: System, units: Iterable[Unit] | None = None) -> list[Fraction]:
    """What these units, or else all, count for in each period's reserve with nothing out."""
    if units is None:
        return list(system.derived(_fleets_firm_mw))
    changes = [Fraction(0)] * (system.periods + 1)
    for unit in units:
        for periods, rating in system.rated_stretches(unit.name):
            changes[periods.start - 1] += unit.firm(rating)
            changes[periods.stop - 1] -= unit.firm(rating)
    return list(accumulate(changes[:-1]))


def _fleets_firm_mw(system: System) -> tuple[Fraction, ...]:
    return tuple(firm_mw(system, system.units))


def megawatts_out(
    system: System, outages: Iterable[Outage], *, firm: bool = False
) -> list[Fraction]:
    """The units' MW out in each period. A unit never loses more than it has, and links count none.

    Args:
        system: The case.
        outages: What is out.
        firm: Whether to count what the reserve loses, which for a store may be less.
    """
    outages = [outage for outage in outages if outage.unit in system.unit_by_name]
    on_unit = Counter(outage.unit for outage in outages)
    changes = [Fraction(0)] * (system.periods + 1)

    def take(unit: Unit, periods: range, lost: Fraction) -> None:
        if firm and unit.most_firm_mw is not None:
            rating = system.rating_mw(unit.name, periods.start)
            lost = unit.firm(rating) - unit.firm(rating - lost)
        changes[periods.start - 1] += lost
        changes[periods.stop - 1] -= lost

    uneven = []
    for outage in outages:
        if on_unit[outage.unit] > 1 or outage.unit in system.varying_ratings:
            uneven.append(outage)
        elif outage.periods:
            lost = system.outage_mw(system.task_by_name[outage.task])
            take(system.unit_by_name[outage.unit], outage.periods, lost)
    for name, by_period in megawatts_out_by_unit(system, uneven).items():
        for period, lost in by_period.items():
            take(system.unit_by_name[name], range(period, period + 1), lost)
    return list(accumulate(changes[:-1]))


def megawatts_out_by_unit(
    system: System, outages: Iterable[Outage]
) -> dict[str, dict[int, Fraction]]:
    """For each unit or link that is ever out, its MW out by period, at most its rating.

    Of known outages that overlap, the worse counts. Any other task adds to what is out.
    """
    by_unit: dict[str, dict[int, Fraction]] = defaultdict(dict)
    # Known outages go first, so that the worse of them is settled before others are added to it.
    for outage in sorted(outages, key=lambda outage: not is_known(system, outage)):
        task = system.task_by_name[outage.task]
        by_period = by_unit[outage.unit]
        for period in outage.periods:
            rating = system.rating_mw(outage.unit, period)
            lost = task.takes(rating)
            if period not in by_period:
                by_period[period] = lost
            elif is_known(system, outage):
                by_period[period] = max(by_period[period], lost)
            else:
                by_period[period] = min(by_period[period] + lost, rating)
    return dict(by_unit)


def megawatts_in_service(
    system: System, name: str, out: Mapping[int, Fraction]
) -> Iterator[tuple[range, Fraction]]:
    """Each stretch of periods in which a unit or link has the same MW in service, and those MW.

    Args:
        system: The case.
        name: The unit or link.
        out: Its MW out by period, from `megawatts_out_by_unit`.
    """
    for periods, rating in system.rated_stretches(name):
        if not out:
            yield periods, rating
            continue
        for lost, alike in groupby(periods, out.get):
            stretch = list(alike)
            yield range(stretch[0], stretch[-1] + 1), rating - (lost or 0)


def is_known(system: System, outage: Outage) -> bool:
    """Whether this is a fixed or started outage, at the periods where it is known to be."""
    known = system.known_outages.get(outage.task)
    return known is not None and known.periods == outage.periods
