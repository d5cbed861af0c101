"""How large an exact model may be."""

from ..integer.problem import Problem

MOST_TERMS = (
    2_000_000  # past this a model needs gigabytes, and no solver here gets through its root
)
TERMS_A_SECOND = 100_000  # of the time limit, to leave most of it for solving


def size_objection(problem: Problem, seconds: float) -> str:
    """Why a model of this problem is not worth building, or nothing if it is."""
    terms = sum(
        len(mode.starts) * mode.duration * max(1, len(mode.usage))
        for job in problem.jobs
        for mode in job.modes
    )
    if terms > MOST_TERMS:
        return f"the model would be too large ({terms:,} terms; the limit is {MOST_TERMS:,})"
    if terms > TERMS_A_SECOND * max(1.0, seconds):
        return f"the model would be too large for the time limit ({terms:,} terms)"
    return ""
