"""How large a model for an engine may be."""

from ..integer.problem import Problem

MOST_TERMS = 2_000_000  # past this a model needs gigabytes, and no engine gets through its root
TERMS_A_SECOND = 100_000  # of the time limit, to leave most of it for solving


def too_large(problem: Problem, seconds: float) -> str:
    """Why a model of this problem is not worth building in this time, or nothing if it is."""
    forms = [problem.form, *(cap.form for cap in problem.caps)]
    terms = problem.row_terms + sum(form.term_count(problem) for form in forms)
    if terms > MOST_TERMS:
        return f"the model would be too large ({terms:,} terms; the limit is {MOST_TERMS:,})"
    if terms > TERMS_A_SECOND * max(1.0, seconds):
        return f"the model would be too large for the time limit ({terms:,} terms)"
    return ""


size_objection = too_large  # its former name
