"""The energy that a plan can save by shorter outages, on which the mean reserve depends."""

from collections import defaultdict

from ..bounds.water_filling import savings_of
from ..search.subproblem import Subproblem


def possible_savings(subproblem: Subproblem, most: int) -> list[int] | None:
    """The savings that plans with an allowed cut can have, ascending; None if over `most`."""
    least_cut, most_cut = subproblem.cuts
    by_cut: dict[int, set[int]] = {0: {0}}  # of the tasks so far
    for job in subproblem.problem.jobs:
        options = set(savings_of(job))
        for _ in range(job.count):
            extended: dict[int, set[int]] = defaultdict(set)
            for lost, saved in options:
                for cut, savings in by_cut.items():
                    if cut + lost <= most_cut:
                        extended[cut + lost].update(each + saved for each in savings)
            by_cut = extended
            if any(len(savings) > most for savings in by_cut.values()):
                return None
    allowed = set().union(*(savings for cut, savings in by_cut.items() if cut >= least_cut))
    if len(allowed) > most:
        return None
    return sorted(allowed)
