"""How large a model for an engine may be."""

from ..integer.problem import Problem
from ..objectives.forms import ConvexCosts, PlacementCosts, ScenarioQuantile

MOST_TERMS = 2_000_000  # past this a model needs gigabytes, and no engine gets through its root
TERMS_A_SECOND = 100_000  # of the time limit, to leave most of it for solving

TERMS_A_PRICE_LEVEL = 10  # in each period
RISKS_A_TERM = 15  # risks are handled in bulk, and enter a model only as far as they fit

# The same for the relaxation of the costs, which is built in bulk.
MOST_RELAXED_TERMS = 20_000_000
RELAXED_TERMS_A_SECOND = 1_000_000
FEWEST_RELAXED_TERMS = 100_000  # with fewer, an engine's own root is as quick


def too_large(problem: Problem, seconds: float) -> str:
    """Why a model of this problem is not worth building in this time, or nothing if it is."""
    terms = _row_terms(problem) + _objective_terms(problem)
    if terms > MOST_TERMS:
        return f"the model would be too large ({terms:,} terms; the limit is {MOST_TERMS:,})"
    if terms > TERMS_A_SECOND * max(1.0, seconds):
        return f"the model would be too large for the time limit ({terms:,} terms)"
    return ""


size_objection = too_large  # its former name


def suits_cost_relaxation(problem: Problem, seconds: float) -> bool:
    """Whether the relaxation of the costs can bound this problem, and sooner than an engine."""
    if not isinstance(problem.form, PlacementCosts | ScenarioQuantile):
        return False
    row_terms = _row_terms(problem)
    if row_terms > min(MOST_RELAXED_TERMS, RELAXED_TERMS_A_SECOND * max(1.0, seconds)):
        return False
    return row_terms + _objective_terms(problem) >= FEWEST_RELAXED_TERMS


def _row_terms(problem: Problem) -> int:
    modes = (mode for job in problem.jobs for mode in job.modes)
    return sum(len(mode.starts) * mode.duration * max(1, len(mode.usage)) for mode in modes)


def _objective_terms(problem: Problem) -> int:
    form = problem.form
    if isinstance(form, ConvexCosts):
        return int(form.capacity.size) * TERMS_A_PRICE_LEVEL
    if isinstance(form, ScenarioQuantile):
        modes = (mode for job in problem.jobs for mode in job.modes)
        periods_out = sum(len(mode.starts) * mode.duration for mode in modes)
        return periods_out * form.edges[-1] // (problem.periods * RISKS_A_TERM)
    return 0
