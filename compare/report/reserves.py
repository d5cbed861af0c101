"""The reserve of each period: in the system, in each area, and in the tightest set of areas."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from operator import sub
from typing import TYPE_CHECKING, NamedTuple

from ...models import Case, Schedule
from ...models.availability import firm_mw, megawatts_out, reserves

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

    from ...models.grid.reserve import ReserveRule, Supply

Megawatts = Sequence[Fraction]  # one figure for each period


@dataclass(frozen=True)
class Reserve:
    """The MW of each period, in one area or, if that is None, in the whole system.

    Attributes:
        spare: The firm capacity, with all that an area's links can bring in, less the peak load.
        before_maintenance: What the known outages leave of that.
        left: What all outages leave.
        imports: The part of it that links can bring in, if there are any.
    """

    area: str | None
    spare: Megawatts
    before_maintenance: Megawatts
    left: Megawatts
    required: Megawatts
    imports: Megawatts = ()

    @cached_property
    def known(self) -> Megawatts:
        """What the known outages take."""
        return _less(self.spare, self.before_maintenance)

    @cached_property
    def maintenance(self) -> Megawatts:
        """What the other outages take."""
        return _less(self.before_maintenance, self.left)

    @cached_property
    def margins(self) -> Megawatts:
        """The reserve above what is required."""
        return _less(self.left, self.required)

    @cached_property
    def smallest(self) -> int:
        """The index of the period with the least reserve."""
        return self.left.index(min(self.left))

    @cached_property
    def tightest(self) -> int:
        """That of the period with the least margin, which differs if the requirement varies."""
        return self.margins.index(min(self.margins))


class TightestSets(NamedTuple):
    """For each period, the set of linked areas with the least margin over the reserve it needs.

    Attributes:
        of_all_sets: Whether every set was compared. Where they are too many, only the single areas,
            the whole system and the sets that are short are.
    """

    names: list[str]
    margins: Megawatts
    of_all_sets: bool

    @property
    def tightest(self) -> int:
        """The index of the period with the least margin."""
        return self.margins.index(min(self.margins))


class Reserves:
    """The reserves that a schedule leaves.

    Args:
        case: The problem.
        schedule: A schedule that can be scored.
        system: The system's reserve, if the evaluator has already worked it out.

    Attributes:
        by_area: The system's reserve, and then each area's.
    """

    def __init__(self, case: Case, schedule: Schedule, system: Megawatts = ()) -> None:
        self._case = case
        self._supply = _supply(case, schedule)
        figures = zip(
            [None, *(area.name for area in case.areas)],
            case.derived(_with_nothing_out),
            case.derived(_with_known_outages),
            _left(case, schedule, self._supply, system),
            case.derived(_required),
            strict=True,
        )
        self.by_area = [
            Reserve(area, spare, before, left, required, _imports(case, area, self._supply))
            for area, spare, before, left, required in figures
        ]

    @cached_property
    def tightest_sets(self) -> TightestSets | None:
        """The tightest set of each period, if the areas are linked."""
        case = self._case
        if not case.links:
            return None
        rule = _rule(case)
        listed = case.derived(_listed_sets)
        of_all_sets = rule.network.connected_sets is not None
        names, margins = [], []
        for period, supply in enumerate(self._supply):
            sets = [listed.sets[int(self._listed_margins[period].argmin())]]
            if not of_all_sets:
                sets += rule.short_sets(period, supply)
            options = [(self.by_area[0].margins[period], "the whole system")]
            options += [
                (rule.spare(each, period, supply), rule.network.name(each)) for each in sets
            ]
            margin, name = min(options, key=lambda option: option[0])
            names.append(name)
            margins.append(margin)
        return TightestSets(names, margins, of_all_sets)

    def tightest_with(self, area: int) -> list[tuple[Fraction, str]]:
        """For each period, the margin and the name of the tightest set that has this linked area.

        The set of all areas is left to the system's own reserve.
        """
        rule = _rule(self._case)
        sets = self._case.derived(_listed_sets).sets
        own = [index for index, each in enumerate(sets) if area in each]
        tightest = []
        for period, supply in enumerate(self._supply):
            areas = sets[own[self._listed_margins[period][own].argmin()]]
            if rule.network.connected_sets is None:
                areas = _tightest_unlisted(rule, period, supply, area)
            tightest.append((rule.spare(areas, period, supply), rule.network.name(areas)))
        return tightest

    @cached_property
    def _listed_margins(self) -> list["NDArray[np.float64]"]:
        """For each period, the margin of each listed set, in floats."""
        import numpy as np

        listed = self._case.derived(_listed_sets)
        margins = []
        for supply, needs in zip(self._supply, listed.needs.T, strict=True):
            carried = [mw for limits in supply.link_mw.values() for mw in limits]
            margins.append(listed.counts @ np.array([*supply.firm_mw, *carried], float) - needs)
        return margins


def _rule(case: Case) -> "ReserveRule":
    """The reserve rule of linked areas, which needs NumPy."""
    from ...models.grid.reserve import reserve_rule

    return case.derived(reserve_rule)


def _tightest_unlisted(
    rule: "ReserveRule", period: int, supply: "Supply", area: int
) -> frozenset[int]:
    """Take from an area all that its tightest set so far can spare, until no set is left short."""
    everything = frozenset(range(len(supply.firm_mw)))
    tightest = min(frozenset([area]), everything, key=lambda each: rule.spare(each, period, supply))
    while True:
        firm = list(supply.firm_mw)
        firm[area] -= rule.spare(tightest, period, supply)
        short = rule.short_sets(period, supply._replace(firm_mw=firm), [area])
        if not short:
            return tightest
        tightest = next((each for each in short if area in each), short[0])
        if area not in tightest:  # it was short before, and may hide any other
            return tightest


class _ListedSets(NamedTuple):
    """Sets of areas as arrays, in which the tightest of hundreds is quickly found."""

    sets: list[frozenset[int]]
    counts: "NDArray[np.float64]"  # by set, 1 for each area and each way of a link that it draws on
    needs: "NDArray[np.float64]"  # by set and period


def _listed_sets(case: Case) -> _ListedSets:
    import numpy as np

    rule = _rule(case)
    network = rule.network
    areas = range(len(network.areas))
    sets = network.connected_sets or [frozenset([area]) for area in areas]
    sets = [each for each in sets if len(each) < len(areas)]
    ways = [(link.name, way) for link in case.links for way in (0, 1)]
    inward = [[way in network.inward(each).items() for way in ways] for each in sets]
    counts = np.hstack([network.membership(sets).T, inward]).astype(float)
    return _ListedSets(sets, counts, np.array([rule.needs(each) for each in sets], float))


def _supply(case: Case, schedule: Schedule) -> Sequence["Supply"]:
    if not case.links:
        return ()
    return _rule(case).supply(schedule)


def _imports(case: Case, area: str | None, supply: Sequence["Supply"]) -> Megawatts:
    if area is None or not case.links:
        return ()
    rule = _rule(case)
    alone = frozenset([rule.network.areas.index(area)])
    return [rule.imports(alone, each) for each in supply]


def _left(
    case: Case, schedule: Schedule, supply: Sequence["Supply"], system: Megawatts = ()
) -> list[Megawatts]:
    """The reserve that some outages leave, in the system and then in each area."""
    left: list[Megawatts] = [list(system) or reserves(case, schedule)]
    for position, area in enumerate(case.areas):  # the network has the case's areas first
        if case.links:
            pairs = zip(supply, _imports(case, area.name, supply), strict=True)
            firm: Megawatts = [each.firm_mw[position] + imports for each, imports in pairs]
        else:
            units = {unit.name: unit for unit in case.units if unit.area == area.name}
            own = [outage for outage in schedule if outage.unit in units]
            firm = _less(firm_mw(case, units.values()), megawatts_out(case, own, firm=True))
        left.append(_less(firm, area.load_mw))
    return left


def _with_nothing_out(case: Case) -> list[Megawatts]:
    return _left(case, Schedule(()), _supply(case, Schedule(())))


def _with_known_outages(case: Case) -> list[Megawatts]:
    known = Schedule(case.known_outages.values())
    return _left(case, known, _supply(case, known))


def _required(case: Case) -> list[Megawatts]:
    if not case.links:
        return [case.required_reserve_mw, *(area.min_reserve_mw for area in case.areas)]
    needs = _rule(case).needs
    own = (_less(needs(frozenset([at])), area.load_mw) for at, area in enumerate(case.areas))
    return [case.required_reserve_mw, *own]


def _less(wholes: Megawatts, parts: Megawatts) -> Megawatts:
    return list(map(sub, wholes, parts))
