"""The long run of the exact solvers against brute force, on cases whose numbers strain an engine.

    python -m tests.support.fuzz FIRST_SEED COUNT [SOLVER ...]

Each solver gets every case, with the formulations in turn. A solver is `dp`, `mip`, `cp`, or the
name of another engine for `mip`. The exit status is 1 if a claim was wrong or a solver crashed.
"""

import sys
import traceback
from collections import Counter

from ppmso.models import DeclinedError, evaluate
from tests.support.claims import answers_of, wrong_claims
from tests.support.fuzz_cases import best_schedules, strained_case

FORMULATIONS = ("auto", "reduced", "plain")
SECONDS = 30
REPORT_CASES = 1000


def outcome_of(solver, formulation, case, schedules, warm):
    """How one solve went, in a word, and what there is to say about it."""
    options = {"formulation": formulation}
    if solver == "dp":
        options = {}
    elif solver not in ("mip", "cp"):
        solver, options["engine"] = "mip", solver
    if warm and schedules:
        options["start"] = schedules[-1]  # the nearest miss tests a cutoff hardest
    try:
        answers = answers_of(solver, case, seconds=SECONDS, **options)
    except DeclinedError as reason:
        return "declined", str(reason)
    except Exception:
        return "crashed", traceback.format_exc()

    optimum = schedules[0] if schedules else None
    wrong = wrong_claims(case, optimum, answers)
    final = answers[-1]
    if wrong:
        return "wrong", "; ".join(wrong)
    if not final.proven:
        return "unproven", final.message
    if optimum and evaluate(case, final.schedule).rank > evaluate(case, optimum).rank:
        return "within rounding", final.message
    return "proven", ""


def run(seeds, solvers):
    """Count the outcomes by solver and formulation, and print each that is not a proof."""
    counts = Counter()
    for done, seed in enumerate(seeds, 1):
        try:
            case = strained_case(seed)
        except DeclinedError:  # by every solver, as a rule has over 15 digits
            counts["all", "any", "declined"] += 1
            continue
        schedules = best_schedules(case)
        for turn, solver in enumerate(solvers, seed):
            formulation = "auto" if solver == "dp" else FORMULATIONS[turn % len(FORMULATIONS)]
            outcome, remark = outcome_of(solver, formulation, case, schedules, warm=seed % 2)
            counts[solver, formulation, outcome] += 1
            if outcome != "proven" and (solver != "dp" or outcome in ("wrong", "crashed")):
                print(seed, case.objective, solver, formulation, outcome, remark, flush=True)
        if done % REPORT_CASES == 0 or done == len(seeds):
            print(f"After {done} cases:", dict(sorted(counts.items())), flush=True)
    return counts


if __name__ == "__main__":
    first, count = map(int, sys.argv[1:3])
    outcomes = {
        outcome for *_, outcome in run(range(first, first + count), sys.argv[3:] or ["mip"])
    }
    sys.exit(bool(outcomes & {"wrong", "crashed"}))
