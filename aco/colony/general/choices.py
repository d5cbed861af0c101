"""The random choices that moves are made of: which job, and where to."""

import math

from ....models.native.jit import inline, routine
from ...rng import below, uniform
from .penalties import most_relief, penalty_of
from .schedule import cost_of
from .state import CUT, MOVES, Ant
from .tables import HARD, LIFTED, Tables
from .terms import Terms

NO_JOB = -1
MOST_ENTRANTS = 16  # in a tournament of options


@inline
def estimate_of(ant: Ant, option: int) -> float:
    """What an option cost when it was last priced, with its toll."""
    return float(ant.estimates[option] + ant.tolls[option])


@routine
def promising_option(tables: Tables, ant: Ant, job: int) -> int:
    """Another option of a job: the one of least estimate among a few. LIFTED if none came up."""
    first = tables.jobs[job].first_option
    count = tables.jobs[job].stop_option - first
    winner = LIFTED
    least = math.inf
    for _ in range(1 + int(min(count, MOST_ENTRANTS) * uniform(ant.rng) ** 2)):
        option = first + below(ant.rng, count)
        if estimate_of(ant, option) < least and option != ant.chosen[job]:
            winner = option
            least = estimate_of(ant, option)
    return winner


@routine
def option_near(tables: Tables, option: int, start: int) -> int:
    """The last option of the same mode that starts no later than `start`, or else the first."""
    mode = tables.modes[tables.options[option].mode]
    first = mode.first_option
    # Starts ascend by at least one, so the option cannot lie beyond this.
    found = min(first + max(start - tables.options[first].start, 0), mode.stop_option - 1)
    while found > first and tables.options[found].start > start:
        found -= 1
    return found


@routine
def scan(
    tables: Tables,
    ant: Ant,
    terms: Terms,
    job: int,
    favourite: int,
    avoided: int,
    limit: float,
    strictness: float,
    takes_first: bool,
) -> int:
    """The cheapest option of a lifted job that costs less than `limit`, or LIFTED if none does.

    Args:
        tables: The problem.
        ant: The schedule, with its terms priced.
        terms: Those terms.
        job: The job.
        favourite: The option to try first, as a low price early rules out many others.
        avoided: An option that is not to be taken.
        limit: The most that the option may add.
        strictness: The share of its penalties that counts.
        takes_first: Whether any option below the limit will do.
    """
    first, stop = tables.jobs[job].first_option, tables.jobs[job].stop_option
    relief = most_relief(tables, ant)
    # An estimate is out of date once its terms have changed, so each scan distrusts it somewhat.
    doubt = uniform(ant.rng) ** ant.trust
    found = LIFTED
    place = first + below(ant.rng, stop - first)
    for turn in range(stop - first + 1):
        place = place + 1 if place + 1 < stop else first
        option = place if turn else favourite
        hope = estimate_of(ant, option) - doubt * (ant.estimates[option] - ant.floors[option])
        if not hope - relief < limit or option == avoided:
            continue
        allowance = (limit - hope) / strictness + relief
        penalty = strictness * penalty_of(tables, ant, option, allowance)
        if hope + penalty >= limit:
            continue
        price = cost_of(tables, ant, terms, option) + penalty
        if price < limit:
            if takes_first:
                return option
            found = option
            limit = price
    return found


@inline
def _next_job(ant: Ant, job: int) -> int:
    return job + 1 if job + 1 < len(ant.chosen) else 0


@routine
def job_during(tables: Tables, ant: Ant, start: int, end: int) -> int:
    """A job that is out in one of these periods and that the move has not changed, or NO_JOB."""
    job = below(ant.rng, len(ant.chosen))
    for _ in range(len(ant.chosen)):
        job = _next_job(ant, job)
        option = tables.options[ant.chosen[job]]
        if (option.start < end) & (option.end > start) and not ant.is_logged[job]:
            return job
    return NO_JOB


@inline
def _bears_on(tables: Tables, ant: Ant, job: int, cell: int, is_short: bool) -> bool:
    """Whether moving a job might mend a cell: it is in it or, if that is short, in its row."""
    if cell >= tables.row_cells:
        for index in range(tables.jobs[job].first_link, tables.jobs[job].stop_link):
            if tables.links[index].cell == cell:
                return True
        return False
    option = tables.options[ant.chosen[job]]
    period = cell % tables.periods
    if (option.start <= period < option.end) == is_short:
        return False
    for index in range(option.first_use, option.stop_use):
        used_cell = tables.uses[index].cell + option.start
        if used_cell == cell or (is_short and 0 <= used_cell - (cell - period) < tables.periods):
            return True
    return False


@routine
def job_to_blame(tables: Tables, ant: Ant, slot: int) -> int:
    """A job that the move has not changed, and that bears on a broken cell; or NO_JOB."""
    index = ant.broken[slot]
    cell = ant.cells[index]
    if cell.tally != HARD:
        tally = ant.tallies[cell.tally]
        if tally.price == 0 and tally.value <= tally.cap:
            return NO_JOB
    job = below(ant.rng, len(ant.chosen))
    for _ in range(len(ant.chosen)):
        job = _next_job(ant, job)
        if _bears_on(tables, ant, job, index, cell.used < cell.minimum) and not ant.is_logged[job]:
            return job
    return NO_JOB


@routine
def job_over_cap(tables: Tables, ant: Ant) -> int:
    """If the cut or the moves are past their cap, a job that adds to them; else NO_JOB."""
    cuts_too_much = ant.tallies[CUT].value > ant.tallies[CUT].cap
    moves_too_many = ant.tallies[MOVES].value > ant.tallies[MOVES].cap
    if cuts_too_much or moves_too_many:
        job = below(ant.rng, len(ant.chosen))
        for _ in range(len(ant.chosen)):
            job = _next_job(ant, job)
            option = tables.options[ant.chosen[job]]
            adds = (cuts_too_much and option.cut > 0) or (moves_too_many and option.moved > 0)
            if adds and not ant.is_logged[job]:
                return job
    return NO_JOB
