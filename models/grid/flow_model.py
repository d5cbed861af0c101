"""The dispatch of one period as a least-cost flow through its readings.

Each area has a node in each reading, which its units feed in merit order and its links join to
other areas. A store has a node in each reading too, and these form a ring, so that it ends the
period as full as it began. A unit with a limit on its energy draws on one node for the period.

All that an outage can change is in the *limits*: an array with a row for each unit and link, and
the columns `MW`, `REVERSE_MW`, `STORED_MWH` and `PERIOD_MWH`. The cost is convex in them.
"""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from fractions import Fraction
from typing import Any, NamedTuple, cast

import numpy as np

from ..fleet import Link, Unit
from ..native.jit import compiling
from ..native.structs import Floats, Ints, Table, blank_table, column
from ..system import System
from . import simplex
from .network import network
from .simplex import GROUND, NO_ARC, Arc, Candidate, Node, Segment

MW, REVERSE_MW, STORED_MWH, PERIOD_MWH = COLUMNS = range(4)
TOLERANCE = 1e-12  # as a share of the greatest flow, and of the value of lost load
FINELY = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}


class Flow(NamedTuple):
    """The state of the simplex method for one period in one weather year."""

    nodes: Table[Node]
    arcs: Table[Arc]
    incident: Ints
    multipliers: Floats  # of the stores' limits on their energy, which no arc can state

    @property
    def nbytes(self) -> int:
        """The memory that is its own."""
        return np.asarray(self.nodes).nbytes + np.asarray(self.arcs).nbytes

    def copy(self) -> "Flow":
        """Another that starts from this one."""
        nodes: Any = np.asarray(self.nodes).copy()
        arcs: Any = np.asarray(self.arcs).copy()
        return Flow(nodes, arcs, self.incident, self.multipliers.copy())


class _Reservoir(NamedTuple):
    """Stores, or units with a limit on their energy, that act as one. It names its curves."""

    area: int
    efficiency: float
    output: int
    charge: int | None
    stored: int | None
    budget: int | None

    @property
    def is_limited_store(self) -> bool:
        return self.stored is not None and self.budget is not None


class FlowModel:
    """A case's periods as flows. Periods count from 0.

    Attributes:
        row_of: The row of each unit and link in the limits, by its name.
        hours: What one reading stands for.
        loads: For each period, the net load by weather year, reading and area.
    """

    def __init__(self, system: System) -> None:
        assert system.readings is not None
        self._system = system
        self._network = system.derived(network)
        self.row_of = {name: row for row, name in enumerate(system.asset_by_name)}
        self.hours = float(system.readings.hours)
        net = self._network.net_load()
        shape = system.readings.years, -1, len(self._network.areas)
        self.loads = [each.reshape(shape) for each in np.split(net.floats(), net.edges[1:-1])]
        self._lost_load = float(system.value_of_lost_load)
        # Limits that can never be reached are lowered, as huge flows would cost digits.
        self._most_hours = system.readings.hours * max(loads.shape[1] for loads in self.loads)
        stores = [unit.name for unit in system.units if _is_reservoir(unit)]
        charging = sum(max(mw for _, mw in system.rated_stretches(name)) for name in stores)
        self._most_flow = float(net.largest * net.step * shape[-1] + charging + 1)
        self._flow_tolerance = TOLERANCE * self._most_flow
        self._price_tolerance = TOLERANCE * max(self._lost_load, 1.0)

        self._costs: list[float] = []  # of each segment
        self._curves: list[range] = []
        self._widths: list[tuple[int, int, float]] = []  # a segment, a limit and a factor
        self._paid_to_run = np.zeros(len(self.row_of))
        self._supplies = self._add_supplies()
        self._links = [self._add_link(link) for link in system.links]
        self._reservoirs = [self._add_reservoir(alike) for alike in self._alike_reservoirs()]
        limited = [(each.output, each.budget) for each in self._reservoirs if each.is_limited_store]
        self._limited_outputs, self._limited_budgets = np.array(limited, int).reshape(-1, 2).T + 1
        widths = np.array(self._widths).reshape(-1, 3).T
        self._segment, self._limit, self._factor = *widths[:2].astype(int), widths[2]

        self._rated = np.zeros((system.periods, len(self.row_of), len(COLUMNS)))
        for name, row in self.row_of.items():
            for periods, rating in system.rated_stretches(name):
                self._rated[periods.start - 1 : periods.stop - 1, row] = self.row(name, rating)
        self._blank: dict[int, Flow] = {}
        self._blank_segments = blank_table(Segment, len(self._costs))
        self._firsts = np.array([curve.start for curve in self._curves])
        column(self._blank_segments, "cost")[:] = self._costs
        column(self._blank_segments, "low")[self._firsts] = -math.inf
        column(self._blank_segments, "low")[[curve.stop for curve in self._curves]] = math.inf
        with compiling(simplex.solve, "dispatch"):
            segments, loads = self._segments(self._rated[0]), self.loads[0][0, :1]
            flow = self._first_guess(loads, segments)
            self._solve(flow, segments, loads)
            simplex.add_rents(flow.nodes, flow.arcs, segments, np.zeros(len(segments)))

    def row(self, name: str, in_service_mw: Fraction) -> Floats:
        """The limits of a unit or link that has this much in service."""
        asset = self._system.asset_by_name[name]
        if isinstance(asset, Link):
            return np.array([*asset.limits(in_service_mw), 0, 0], float).clip(0, self._most_flow)
        most = in_service_mw * self._most_hours
        energies = [min(mwh or 0, most) for mwh in (asset.energy_mwh, asset.period_energy_mwh)]
        return np.array([in_service_mw, 0, *energies], float)

    def limits(self, period: int, out_mw: Iterable[tuple[str, Fraction]] = ()) -> Floats:
        """The limits of a period in which each of these units and links has so many MW out."""
        limits: Floats = self._rated[period].copy()
        for name, lost in out_mw:
            rating = self._system.rating_mw(name, period + 1)
            limits[self.row_of[name]] = self.row(name, rating - lost) if lost < rating else 0.0
        return limits

    def dispatch(self, period: int, limits: Floats, flows: list[Flow]) -> list[float]:
        """A period's least cost in each weather year.

        Args:
            period: The period.
            limits: Its limits.
            flows: The solution of each weather year, which is left here. Any that is here already
                is the start, which saves most of the work.
        """
        segments = self._segments(limits)
        paid = float(self._paid_to_run @ limits[:, MW])
        costs = []
        for year, loads in enumerate(self.loads[period]):
            if year == len(flows):
                flows.append(self._first_guess(loads, segments))
            solve = self._solve_with_multipliers if len(self._limited_outputs) else self._solve
            cost = solve(flows[year], segments, loads)
            costs.append(self.hours * (cost - len(loads) * paid))
        return costs

    def prices(self, period: int, flows: Sequence[Flow]) -> Floats:
        """What one more MWh costs, by weather year, reading and area."""
        loads = self.loads[period]
        prices = [column(flow.nodes, "price")[1 : 1 + loads[0].size] for flow in flows]
        return np.reshape(prices, loads.shape)

    def full_hours(self, period: int, flows: Sequence[Flow]) -> list[float]:
        """For each link, the mean hours in which it is full and more of it would save money."""
        prices = self.prices(period, flows)
        gaps = (abs(prices[..., head] - prices[..., tail]) for tail, head, _ in self._links)
        least = 100 * self._price_tolerance
        return [self.hours * int((gap > least).sum()) / len(flows) for gap in gaps]

    def plane(self, period: int, flows: Sequence[Flow]) -> tuple[float, Floats]:
        """What the load pays at these flows' prices, and what one unit of each limit earns.

        By weak duality, the first less all the earnings is at most the period's mean cost. That
        holds for any limits, and whether or not the flows are optimal.
        """
        segments = self._blank_segments
        rents = np.zeros(len(segments))
        loads = self.loads[period]
        for flow in flows:
            prices = column(flow.nodes, "price")[1 : 1 + loads[0].size]
            prices.clip(0, self._lost_load, out=prices)  # of rounding errors alone
            simplex.add_rents(flow.nodes, flow.arcs, self._priced(segments, flow), rents)
            rents[self._limited_budgets] += flow.multipliers
        weight = self.hours / len(flows)
        shape = self._rated.shape[1:]
        earned = np.bincount(self._limit, rents[self._segment] * self._factor, math.prod(shape))
        earnings = weight * earned.reshape(shape)
        earnings[:, MW] += self.hours * loads.shape[1] * self._paid_to_run
        return weight * float(np.sum(self.prices(period, flows) * loads)), earnings

    # The curves

    def _add_curve(self, costs: Sequence[float], first: float, last: float) -> int:
        """Add a curve with these costs between its two endless segments, and return its place."""
        start = len(self._costs)
        self._costs += [first, *costs, last]
        self._curves.append(range(start, len(self._costs)))
        self._costs.append(math.inf)  # where the last segment ends
        return start

    def _widen(self, segment: int, name: str, limit: int) -> None:
        """Let a limit of a unit or link add to a segment. Energy counts in MW for one reading."""
        factor = 1 / self.hours if limit in (STORED_MWH, PERIOD_MWH) else 1.0
        self._widths.append((segment, self.row_of[name] * len(COLUMNS) + limit, factor))

    def _add_supplies(self) -> list[int]:
        """Each area's merit order, from spilling a surplus to losing load."""
        tiers: list[dict[float, list[str]]] = [defaultdict(list) for _ in self._network.areas]
        for unit in self._system.units:
            if not _is_reservoir(unit):
                # As a surplus is spilled for nothing, a unit that is paid to run always does.
                cost = float(unit.marginal_cost or 0)
                self._paid_to_run[self.row_of[unit.name]] = max(-cost, 0.0)
                tier = min(max(cost, 0.0), self._lost_load)
                tiers[self._network.area_of[unit.name]][tier].append(unit.name)
        curves = []
        for names in tiers:
            curves.append(self._add_curve(sorted(names), 0.0, self._lost_load))
            for segment, cost in enumerate(sorted(names), curves[-1] + 1):
                for name in names[cost]:
                    self._widen(segment, name, MW)
        return curves

    def _add_bounded(self, names: Iterable[str], limit: int, cost: float = 0.0) -> int:
        """A curve at one cost, up to the sum of one limit of these units or links."""
        curve = self._add_curve([cost], -math.inf, math.inf)
        for name in names:
            self._widen(curve + 1, name, limit)
        return curve

    def _add_link(self, link: Link) -> tuple[int, int, int]:
        curve = self._add_bounded([link.name], MW)
        self._widen(curve, link.name, REVERSE_MW)
        return *self._network.ends[link.name], curve

    def _alike_reservoirs(self) -> Iterable[list[Unit]]:
        """Those that differ only in scale act as one, unless some can be partly in service."""
        system = self._system
        partly = {rating.unit for rating in system.ratings}
        for task in system.tasks:
            if system.outage_mw(task) < system.asset_by_name[task.unit].capacity_mw:
                partly.add(task.unit)
        groups: dict[Hashable, list[Unit]] = defaultdict(list)
        for unit in filter(_is_reservoir, system.units):
            if unit.name in partly or not unit.capacity_mw:
                groups[unit.name].append(unit)
                continue
            energies = unit.energy_mwh, unit.period_energy_mwh
            hours = [None if mwh is None else mwh / unit.capacity_mw for mwh in energies]
            area = self._network.area_of[unit.name]
            groups[area, unit.marginal_cost or 0, unit.efficiency, *hours].append(unit)
        return groups.values()

    def _add_reservoir(self, alike: list[Unit]) -> _Reservoir:
        unit, names = alike[0], [each.name for each in alike]
        return _Reservoir(
            self._network.area_of[unit.name],
            float(unit.efficiency),
            output=self._add_bounded(names, MW, float(unit.marginal_cost or 0)),
            charge=self._add_bounded(names, MW) if unit.is_store else None,
            stored=self._add_bounded(names, STORED_MWH) if unit.is_store else None,
            budget=None if unit.period_energy_mwh is None else self._add_bounded(names, PERIOD_MWH),
        )

    def _segments(self, limits: Floats) -> Table[Segment]:
        """The curves at these limits."""
        segments: Any = np.asarray(self._blank_segments).copy()
        amounts = limits.ravel()[self._limit] * self._factor
        widths = np.bincount(self._segment, amounts, len(segments))
        lows = segments["low"]
        merit_orders, bounded = (
            self._curves[: len(self._supplies)],
            self._firsts[len(self._supplies) :],
        )
        lows[bounded + 1], lows[bounded + 2] = -widths[bounded], widths[bounded + 1]
        for curve in merit_orders:
            lows[curve.start + 2 : curve.stop] = widths[curve.start + 1 : curve.stop - 1].cumsum()
        return cast("Table[Segment]", segments)

    # The flows

    def _blank_flow(self, readings: int) -> Flow:
        """The nodes and arcs of a period with so many readings."""
        areas = 1 + np.arange(readings * len(self._supplies)).reshape(readings, -1).T
        count = 1 + areas.size
        families: list[tuple[Any, Any, float, int]] = []  # tails, heads, their gain and their curve
        families += [(GROUND, areas[area], 1, curve) for area, curve in enumerate(self._supplies)]
        families += [(areas[tail], areas[head], 1, curve) for tail, head, curve in self._links]
        for each in self._reservoirs:
            own = count + np.arange(1 if each.stored is None else readings)
            count += len(own)
            families.append((own, areas[each.area], 1, each.output))
            if each.charge is not None:
                families.append((areas[each.area], own, each.efficiency, each.charge))
            elif each.budget is not None:
                families.append((GROUND, own, 1, each.budget))
            if each.stored is not None and readings > 1:
                families.append((own, np.roll(own, -1), 1, each.stored))

        tails, heads, gains, curves = np.hstack([np.broadcast_arrays(*each) for each in families])
        arcs = blank_table(Arc, len(tails))
        fields = {"tail": tails, "head": heads, "gain": gains, "curve": curves, "segment": curves}
        for name, values in fields.items():
            column(arcs, name)[:] = values
        ends = np.concatenate([heads, tails]).astype(int)
        degrees = np.bincount(ends, minlength=count)
        nodes = blank_table(Node, count)
        column(nodes, "stop")[:] = degrees.cumsum()
        column(nodes, "first")[:] = degrees.cumsum() - degrees
        column(nodes, "basic")[:] = NO_ARC
        incident = np.argsort(ends, kind="stable") % len(tails)
        return Flow(nodes, arcs, incident, np.zeros(len(self._limited_outputs)))

    def _first_guess(self, loads: Floats, segments: Table[Segment]) -> Flow:
        """No flow yet, and each reading at its price in the merit order of the whole system."""
        readings = len(loads)
        if readings not in self._blank:
            self._blank[readings] = self._blank_flow(readings)
        flow = self._blank[readings].copy()
        lows, costs = column(segments, "low"), column(segments, "cost")
        tiers = [each for curve in self._curves[: len(self._supplies)] for each in curve[1:-1]]
        order = np.array(tiers, int)[costs[tiers].argsort()]
        supply = np.cumsum([0.0, *(lows[order + 1] - lows[order])])
        tier_prices = np.concatenate([[0.0], costs[order], [self._lost_load]])
        hourly = tier_prices[supply.searchsorted(loads.sum(axis=1))]
        prices = column(flow.nodes, "price")
        prices[1 : 1 + loads.size] = hourly.repeat(loads.shape[1])
        prices[1 + loads.size :] = np.median(hourly)
        return flow

    def _solve(self, flow: Flow, segments: Table[Segment], loads: Floats) -> float:
        """Make a flow optimal, and return its cost for readings of one hour."""
        nodes, arcs, incident, _ = flow
        demand = np.zeros(len(nodes))
        demand[1 : 1 + loads.size] = loads.ravel()
        tolerances = self._flow_tolerance, self._price_tolerance
        queue, subtree = np.empty(len(nodes) + 2, np.int64), np.empty(len(nodes), np.int64)
        candidates = blank_table(Candidate, len(arcs))
        pivots = simplex.solve(
            nodes, arcs, segments, incident, demand, *tolerances, queue, subtree, candidates
        )
        if pivots < 0:
            raise ArithmeticError("the least-cost dispatch of a period could not be found")
        return simplex.total_cost(arcs, segments)

    # Stores that also have a limit on their energy

    def _priced(self, segments: Table[Segment], flow: Flow) -> Table[Segment]:
        """The curves in which each such store's output also costs its multiplier."""
        priced: Any = np.asarray(segments).copy()
        priced["cost"][self._limited_outputs] += flow.multipliers
        return cast("Table[Segment]", priced)

    def _solve_with_multipliers(self, flow: Flow, segments: Table[Segment], loads: Floats) -> float:
        """As `_solve`, by maximising the Lagrangian dual of those limits with cutting planes."""
        from scipy.optimize import linprog

        budgets = column(segments, "low")[self._limited_budgets + 1]
        output_costs = column(segments, "cost")[self._limited_outputs]
        bounds = [(None, None), *((0, max(self._lost_load - cost, 0)) for cost in output_costs)]
        outputs = column(flow.arcs, "curve") == self._limited_outputs[:, None] - 1
        rows: list[list[float]] = []
        heights: list[float] = []
        while True:
            column(flow.nodes, "basic")[:] = NO_ARC  # as the costs have changed
            column(flow.nodes, "on_cycle")[:] = False
            value = self._solve(flow, self._priced(segments, flow), loads)
            value -= flow.multipliers @ budgets
            excess = outputs @ column(flow.arcs, "flow") - budgets
            height = value - flow.multipliers @ excess
            if rows:
                ceiling = np.min(np.array(heights) - np.array(rows)[:, 1:] @ flow.multipliers)
            else:  # a flow that keeps the limits costs no less than the optimum
                ceiling = height if (excess <= 0).all() else math.inf
            if ceiling - value <= TOLERANCE * max(abs(value), abs(height), 1.0):
                return float(value)
            rows.append([1, *-excess])
            heights.append(height)
            gains = np.array(heights) - value
            top = linprog([-1] + [0] * len(budgets), rows, gains, bounds=bounds, options=FINELY)
            flow.multipliers[:] = top.x[1:]


def _is_reservoir(unit: Unit) -> bool:
    return unit.is_store or unit.period_energy_mwh is not None
