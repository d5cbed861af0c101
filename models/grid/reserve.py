"""The reserve rule of linked areas, in exact arithmetic.

Every set of areas must cover its own peak net load, raised by the margin, with its firm MW in
service and all that its links can bring in. Where the sets are few, each is checked. Where they are
many, the set with the greatest deficit at one reading is a minimum cut, and readings are ruled out
in bulk by checking each area's highest load among them at once.
"""

import math
from collections import defaultdict, deque
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ..availability import firm_mw, megawatts_out, megawatts_out_by_unit
from ..chronology import Whole
from ..lattice import common_step, in_steps
from ..schedule import Outage
from ..system import System
from .network import AreaSet, network

EXACT_IN_FLOATS = 2**53


class Supply(NamedTuple):
    """What is in service in one period."""

    firm_mw: Sequence[Fraction]  # of each area
    link_mw: Mapping[str, tuple[Fraction, Fraction]]  # what each link carries forwards and back


class ReserveRule:
    """What each set of areas needs in each period, and what it has. Periods count from 0."""

    def __init__(self, system: System) -> None:
        self._system = system
        self.network = system.derived(network)
        net = self.network.net_load()
        self._step = net.step
        self._edges = net.edges
        # NumPy sums floats far sooner, and whole numbers stay exact in them up to a point.
        is_small = net.largest * len(self.network.areas) < EXACT_IN_FLOATS
        self._loads = net.whole.astype(float if is_small else object)
        self._needs: dict[AreaSet, list[Fraction]] = {}
        self._units: list[list[str]] = [[] for _ in self.network.areas]
        for name, area in self.network.area_of.items():
            self._units[area].append(name)
        by_area = ([system.unit_by_name[name] for name in names] for names in self._units)
        self._firm = [firm_mw(system, units) for units in by_area]

    def needs(self, areas: AreaSet) -> list[Fraction]:
        """The MW that a set must have in each period: its peak net load and its reserve."""
        if areas not in self._needs:
            system = self._system
            totals = self._loads @ self.network.membership([areas])[:, 0]
            peaks = np.maximum.reduceat(totals, self._edges[:-1]).clip(0).tolist()
            raised = (1 + system.reserve_margin) * self._step
            needs = [int(peak) * raised for peak in peaks]
            for area in system.areas:
                if areas == {self.network.areas.index(area.name)}:
                    own = map(sum, zip(area.load_mw, area.min_reserve_mw, strict=True))
                    needs = list(map(max, needs, map(Fraction, own)))
            self._needs[areas] = needs
        return self._needs[areas]

    def supply(self, outages: Iterable[Outage]) -> list[Supply]:
        """What is in service in each period under these outages."""
        system = self._system
        by_unit = defaultdict(list)
        for outage in outages:
            by_unit[outage.unit].append(outage)
        firm = []
        for names, capacities in zip(self._units, self._firm, strict=True):
            own = [outage for name in names for outage in by_unit[name]]
            lost = megawatts_out(system, own, firm=True)
            firm.append([mw - out for mw, out in zip(capacities, lost, strict=True)])
        links: list[dict[str, tuple[Fraction, Fraction]]] = [{} for _ in range(system.periods)]
        for link in system.links:
            out = megawatts_out_by_unit(system, by_unit[link.name]).get(link.name, {})
            for period, limits in enumerate(links, 1):
                in_service = system.rating_mw(link.name, period) - out.get(period, 0)
                limits[link.name] = link.limits(in_service)
        return list(map(Supply, zip(*firm, strict=True), links))

    def imports(self, areas: AreaSet, supply: Supply) -> Fraction:
        """The most that a set's links can bring in."""
        ways = self.network.inward(areas).items()
        return sum((supply.link_mw[name][way] for name, way in ways), Fraction(0))

    def spare(self, areas: AreaSet, period: int, supply: Supply) -> Fraction:
        """The MW that a set has beyond what it needs. Below 0, the rule is broken."""
        own = sum(supply.firm_mw[area] for area in areas)
        return own + self.imports(areas, supply) - self.needs(areas)[period]

    def takes_from(self, areas: AreaSet, outage: Outage, period: int) -> bool:
        """Whether an outage that runs in this period takes MW from a set, or from its imports."""
        inside = [area in areas for area in self.network.touched_by(outage.unit)]
        task = self._system.task_by_name[outage.task]
        return sum(inside) == 1 and bool(self._system.lost_mw(task, period + 1))

    def short_sets(
        self, period: int, supply: Supply, suspects: Iterable[int] = ()
    ) -> list[AreaSet]:
        """Connected sets that break the rule, the worst first. If any does, there is one.

        The set of all areas is left to the system's own rule.

        Args:
            period: The period.
            supply: What is in service in it.
            suspects: Where the sets are too many to list, areas for each of which to look for a
                short set that has it.
        """
        count = len(self.network.areas)
        search = _CutSearch(self, period, supply)
        singles = [frozenset([area]) for area in range(count)]
        if self.network.connected_sets is None:
            found = [search.short_set(inside) for inside in (None, *suspects)]
            sets = [*singles, *(part for each in found for part in self.network.components(each))]
        elif search.holds_at_the_peaks():
            sets = singles
        else:
            sets = self.network.connected_sets
        spare = {each: self.spare(each, period, supply) for each in sets if len(each) < count}
        return sorted((each for each in spare if spare[each] < 0), key=spare.__getitem__)

    def raised_loads(self, period: int) -> tuple[Fraction, Whole]:
        """A step, and in it each of a period's readings by area, raised by the margin."""
        step = (1 + self._system.reserve_margin) * self._step
        return step, self._loads[self._edges[period] : self._edges[period + 1]]


def reserve_rule(system: System) -> ReserveRule:
    """The case's rule. Use it through `system.derived`."""
    return ReserveRule(system)


class _CutSearch:
    """Looks for a set of areas that is short at some reading of one period."""

    def __init__(self, rule: ReserveRule, period: int, supply: Supply) -> None:
        load_step, self._loads = rule.raised_loads(period)
        carried = [mw for limits in supply.link_mw.values() for mw in limits]
        step = common_step([load_step, *supply.firm_mw, *carried])
        self._load_scale = int(load_step / step)
        self._firm = in_steps(supply.firm_mw, step)
        self._arcs: list[tuple[int, int, int]] = []
        for name, (source, target) in rule.network.ends.items():
            forwards, back = in_steps(supply.link_mw[name], step)
            self._arcs += [(source, target, forwards), (target, source, back)]

    def holds_at_the_peaks(self) -> bool:
        """Whether every area's own peak could be met at once."""
        return not self._worst_set(self._loads.max(axis=0), None)

    def short_set(self, inside: int | None) -> AreaSet:
        """A set that is short and has this area, if one is named. It is empty if there is none."""
        pending = [self._loads]
        while pending:
            loads = pending.pop()
            areas = self._worst_set(loads.max(axis=0), inside)
            if not areas:
                continue
            by_total = loads[np.argsort(loads[:, sorted(areas)].sum(axis=1))]
            if worst := self._worst_set(by_total[-1], inside):
                return worst
            # The peaks did not coincide. In fewer readings they are nearer to doing so.
            middle = len(loads) // 2
            pending += [half for half in (by_total[:middle], by_total[middle:-1]) if len(half)]
        return frozenset()

    def _worst_set(self, loads: Whole, inside: int | None) -> AreaSet:
        """The least set with the greatest deficit at these loads, or none if none has one."""
        needs = [self._load_scale * int(load) for load in loads]
        surplus = [mw - need for mw, need in zip(self._firm, needs, strict=True)]
        source, sink = len(surplus), len(surplus) + 1
        residual: list[dict[int, float]] = [defaultdict(int) for _ in range(sink + 1)]
        for tail, head, capacity in self._arcs:
            residual[tail][head] += capacity
        for area, spare in enumerate(surplus):
            residual[source][area] = max(spare, 0)
            residual[area][sink] = math.inf if area == inside else max(-spare, 0)
        _saturate(residual, source, sink)

        # What can still reach the sink is what no more power can reach.
        reversed_arcs = [
            {tail: arcs[head] for tail, arcs in enumerate(residual) if head in arcs}
            for head in range(sink + 1)
        ]
        areas = frozenset(_reached(reversed_arcs, sink)) - {sink}
        imports = sum(mw for tail, head, mw in self._arcs if head in areas and tail not in areas)
        return areas if sum(surplus[area] for area in areas) + imports < 0 else frozenset()


def _saturate(residual: list[dict[int, float]], source: int, sink: int) -> None:
    """Send the greatest flow, along shortest paths. SciPy's would round it to 32 bits."""
    while sink in (before := _reached(residual, source)):
        path = [sink]
        while path[-1] != source:
            path.append(before[path[-1]])
        arcs = list(zip(path[1:], path, strict=False))
        flow = min(residual[tail][head] for tail, head in arcs)
        for tail, head in arcs:
            residual[tail][head] -= flow
            residual[head][tail] += flow


def _reached(arcs: Sequence[Mapping[int, float]], origin: int) -> dict[int, int]:
    """Each node that arcs with capacity lead to, and the one before it on a shortest path."""
    before = {origin: origin}
    queue = deque([origin])
    while queue:
        tail = queue.popleft()
        for head, capacity in arcs[tail].items():
            if capacity > 0 and head not in before:
                before[head] = tail
                queue.append(head)
    return before
