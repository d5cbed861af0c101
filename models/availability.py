"""What a schedule takes out of service in each period, in exact MW."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from fractions import Fraction
from itertools import accumulate

from .schedule import Outage
from .system import System


def megawatts_out(system: System, outages: Iterable[Outage]) -> list[Fraction]:
    """The MW out in each period. A unit never loses more than it has."""
    outages = list(outages)
    on_unit = Counter(outage.unit for outage in outages)
    changes = [Fraction(0)] * (system.periods + 1)
    may_overlap = []
    for outage in outages:
        if on_unit[outage.unit] > 1:
            may_overlap.append(outage)
        elif outage.periods:
            lost = system.outage_mw(system.task_by_name[outage.task])
            changes[outage.periods.start - 1] += lost
            changes[outage.periods.stop - 1] -= lost
    out = list(accumulate(changes[:-1]))
    for by_period in megawatts_out_by_unit(system, may_overlap).values():
        for period, lost in by_period.items():
            out[period - 1] += lost
    return out


def reserves(system: System, outages: Iterable[Outage]) -> list[Fraction]:
    """Each period's capacity, less what is out, less its peak load."""
    periods = zip(megawatts_out(system, outages), system.load_mw, strict=True)
    return [system.capacity_mw - lost - load for lost, load in periods]


def megawatts_out_by_unit(
    system: System, outages: Iterable[Outage]
) -> dict[str, dict[int, Fraction]]:
    """For each unit that is ever out, its MW out by period, which are at most its capacity.

    Of known outages that overlap, the worse counts. Any other task adds to what is out.
    """
    by_unit: dict[str, dict[int, Fraction]] = defaultdict(dict)
    # Known outages go first, so that the worse of them is settled before others are added to it.
    for outage in sorted(outages, key=lambda outage: not is_known(system, outage)):
        lost = system.outage_mw(system.task_by_name[outage.task])
        capacity = system.unit_by_name[outage.unit].capacity_mw
        by_period = by_unit[outage.unit]
        for period in outage.periods:
            if period not in by_period:
                by_period[period] = lost
            elif is_known(system, outage):
                by_period[period] = max(by_period[period], lost)
            else:
                by_period[period] = min(by_period[period] + lost, capacity)
    return dict(by_unit)


def is_known(system: System, outage: Outage) -> bool:
    """Whether this is a fixed or started outage, at the periods where it is known to be."""
    known = system.known_outages.get(outage.task)
    return known is not None and known.periods == outage.periods
