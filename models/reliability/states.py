"""The load that linked areas lose in one period, in given states of their units and links.

A state lasts all through the period, which leaves every expectation as it is. Most readings are
ruled out in bulk: if each area's own peak of a year or a day could be met at once, so can the rest.
"""

from dataclasses import dataclass

import numpy as np

from ..grid.transfers import Transfers, share_out, transfer, unserved
from ..native.bundle import Bundle
from ..native.jit import compiling, inline, kernel, routine
from ..native.structs import Floats, Ints
from . import Basis
from .grid import Grid

# The measures of loss.
MEASURES = 6
PEAKS, PEAK_MW, DAYS, DAY_MW, HOURS, ENERGY = range(MEASURES)
MEASURES_OF = {  # how often load is lost, and how much
    Basis.PERIOD_PEAKS: [PEAKS, PEAK_MW],
    Basis.DAILY_PEAKS: [DAYS, DAY_MW],
    Basis.HOURS: [HOURS, ENERGY],
}
# The losses have a row for the system, then one for each area, then one for each weather year.
SYSTEM = 0


@dataclass(frozen=True)
class PeriodLoads(Bundle):
    """A period's net loads in each outlook, which is a weather year at one deviation of the load.

    The matrices of loads have a column for each area.
    """

    readings: Floats  # outlook after outlook
    day_edges: Ints
    day_peaks: Floats  # likewise
    outlook_peaks: Floats
    peaks: Floats  # one row
    chances: Floats  # by outlook
    years: int
    hours: float


def period_loads(grid: Grid, period: int) -> PeriodLoads:
    """One period's loads, laid out for the kernel."""
    loads, edges = grid.loads(period), grid.day_edges(period)
    day_peaks = np.maximum.reduceat(loads, edges[:-1], axis=2)
    outlook_peaks = day_peaks.max(axis=2).reshape(-1, grid.areas)
    return PeriodLoads(
        readings=np.ascontiguousarray(loads).reshape(-1, grid.areas),
        day_edges=edges,
        day_peaks=np.ascontiguousarray(day_peaks).reshape(-1, grid.areas),
        outlook_peaks=np.ascontiguousarray(outlook_peaks),
        peaks=outlook_peaks.max(axis=0, keepdims=True),
        chances=grid.chances.repeat(grid.years) / grid.years,
        years=grid.years,
        hours=grid.hours,
    )


@dataclass(frozen=True)
class _Sums(Bundle):
    """Some states, and their losses by row and measure."""

    states: Floats
    weights: Floats
    in_outlook: Floats  # of one state, for the system and the areas
    worst: Floats  # the most MW that each of those has lost on the day
    in_state: Floats
    certain: Floats
    sums: Floats
    squares: Floats


def weighted_losses(
    grid: Grid, loads: PeriodLoads, states: Floats, weights: Floats, certain: Floats | None = None
) -> Floats:
    """The sum of the states' weighted losses, and that of their squares, by row and measure.

    With `certain`, the losses when nothing fails, only what a state adds to those is counted.
    """
    whole = 1 + grid.areas
    moments = np.zeros((2, whole + grid.years, MEASURES))
    totals = _Sums(
        states=np.ascontiguousarray(states),
        weights=np.ascontiguousarray(weights),
        in_outlook=np.zeros((whole, MEASURES)),
        worst=np.zeros(whole),
        in_state=np.zeros_like(moments[0]),
        certain=np.zeros_like(moments[0]) if certain is None else certain,
        sums=moments[0],
        squares=moments[1],
    )
    with compiling(_add_states, "states"):
        _add_states(grid.transfers(), loads, totals)
    return moments


@kernel
def _add_states(flows: Transfers, loads: PeriodLoads, totals: _Sums) -> None:
    areas = len(flows.own)
    for index in range(len(totals.states)):
        state = totals.states[index]
        for arc in range(len(flows.limits)):
            flows.limits[arc] = state[areas + arc]
        if not _unserved_at(flows, state, loads.peaks[0]):
            continue
        for outlook in range(len(loads.chances)):
            if _unserved_at(flows, state, loads.outlook_peaks[outlook]):
                _add_outlook(flows, loads, totals, state, outlook)
        for row in range(len(totals.sums)):
            for measure in range(MEASURES):
                added = totals.in_state[row][measure] - totals.certain[row][measure]
                loss = totals.weights[index] * added
                totals.sums[row][measure] += loss
                totals.squares[row][measure] += loss * loss
                totals.in_state[row][measure] = 0.0


@routine
def _add_outlook(
    flows: Transfers, loads: PeriodLoads, totals: _Sums, state: Floats, outlook: int
) -> None:
    areas, days = len(flows.own), len(loads.day_edges) - 1
    first = outlook * loads.day_edges[days]
    for day in range(days):
        if not _unserved_at(flows, state, loads.day_peaks[outlook * days + day]):
            continue
        for row in range(1 + areas):
            totals.worst[row] = 0.0
        for reading in range(first + loads.day_edges[day], first + loads.day_edges[day + 1]):
            short = _unserved_at(flows, state, loads.readings[reading])
            if short:
                note_loss(totals.in_outlook[SYSTEM], totals.worst, SYSTEM, short, loads.hours)
                share_out(flows, short)
                for row in range(1, 1 + areas):
                    share = flows.short[row - 1]
                    if share > 0:
                        note_loss(totals.in_outlook[row], totals.worst, row, share, loads.hours)

    chance, year = loads.chances[outlook], totals.in_state[1 + areas + outlook % loads.years]
    for measure in range(MEASURES):
        year[measure] += chance * loads.years * totals.in_outlook[SYSTEM][measure]
        for row in range(1 + areas):
            totals.in_state[row][measure] += chance * totals.in_outlook[row][measure]
            totals.in_outlook[row][measure] = 0.0


@routine
def _unserved_at(flows: Transfers, state: Floats, load: Floats) -> float:
    for area in range(len(flows.own)):
        flows.own[area] = state[area] - load[area]
    return unserved(flows)


@inline
def note_loss(losses: Floats, worst: Floats, row: int, short: float, hours: float) -> None:
    """Add one reading to a row's measures, given the most MW that each row has lost that day."""
    losses[PEAKS] = 1.0
    losses[PEAK_MW] = max(losses[PEAK_MW], short)
    losses[DAYS] += worst[row] == 0
    losses[DAY_MW] += max(short - worst[row], 0.0)
    losses[HOURS] += hours
    losses[ENERGY] += hours * short
    worst[row] = max(worst[row], short)


def tightest_sets(grid: Grid, states: Floats, loads: Floats) -> Floats:
    """For each state and area, the connected set around that area with the greatest deficit.

    Args:
        grid: The case.
        states: The MW available in each place.
        loads: For each area, the loads of all areas at which to look.

    Returns:
        The distinct sets, as rows with 1 for each area in the set.
    """
    found = np.zeros((len(states) * grid.areas, grid.areas))
    search = _SetSearch(np.ascontiguousarray(states), np.ascontiguousarray(loads), found)
    with compiling(_find_sets, "sets"):
        _find_sets(grid.transfers(), search)
    return np.array(list({row.tobytes(): row for row in found}.values()))


@dataclass(frozen=True)
class _SetSearch(Bundle):
    states: Floats
    loads: Floats
    found: Floats


@kernel
def _find_sets(flows: Transfers, search: _SetSearch) -> None:
    areas = len(flows.own)
    for index in range(len(search.states)):
        state = search.states[index]
        for arc in range(len(flows.limits)):
            flows.limits[arc] = state[areas + arc]
        for area in range(areas):
            # Serve the others, and then let this area take all that can reach it.
            _unserved_at(flows, state, search.loads[area])
            for other in range(areas):
                flows.balance[other] = max(flows.balance[other], 0.0)
            flows.balance[area] = -np.inf
            transfer(flows)
            for other in range(areas):
                search.found[index * areas + area][other] = flows.cut_off[other]
