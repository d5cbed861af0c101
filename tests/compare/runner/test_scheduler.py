"""Solvers side by side: what they are handed, when they stop, and who gets the credit.

The solvers here are scripts on threads. They wait for events, so no test depends on timing.
"""

import threading
import time
from dataclasses import replace
from fractions import Fraction

import pytest

from ppmso.cases import InputNote, write_schedule
from ppmso.compare import api, check, pipeline, registry, run, solve
from ppmso.compare.runner import policy, scheduler
from ppmso.models import Answer, DeclinedError, InputError, Outage, Schedule
from tests.support.faulty_solvers import BEST, FAIR, INVALID, POOR, pair

pytestmark = pytest.mark.usefixtures("on_threads")


class Script:
    """A solver whose `solve` is a function of the request and the monitor."""

    def __init__(self, name, play, *, resumes=False):
        self.name = name
        self.exact = name in ("dp", "mip", "cp", "prover")
        self.requests = []
        self._play = play
        self._resumes = resumes

    def can_resume(self, given):
        return self._resumes

    def solve(self, case, request, monitor):
        self.requests.append(request)
        return self._play(request, monitor)


@pytest.fixture(autouse=True)
def scripts_stand_for_built_in_solvers(monkeypatch):
    def built_in_name(solver):
        return solver.name if solver.name in registry.BUILT_IN else None

    monkeypatch.setattr(registry, "_built_in_name", built_in_name)


def wait_for(condition):
    deadline = time.monotonic() + 20
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.002)


def gives(answer):
    return lambda request, monitor: answer


def gives_when_stopped(answer):
    def play(request, monitor):
        monitor.report(answer)
        wait_for(monitor.should_stop)
        return answer

    return play


def proves_what_it_is_handed(request, monitor):
    wait_for(lambda: monitor.incumbent == BEST)
    return Answer(BEST, proven=True)


def declines(request, monitor):
    raise DeclinedError("not my kind")


def hybrid(monkeypatch, *scripts, **options):
    monkeypatch.setattr(api, "DEFAULT_SOLVERS", scripts)
    return api.solve_in_full(pair(), **options)


def test_a_prover_of_a_schedule_that_it_was_handed_did_not_find_it():
    dp = Script("dp", proves_what_it_is_handed)
    comparison = run(pair(), [dp, Script("aco", gives(Answer(BEST)))], seeds=1, threads=2)
    assert (comparison.proven_by, comparison.found_by) == ("dp", "aco")
    assert [row.inherited for row in comparison.summaries] == [True, False]
    assert comparison.to_dict()["proven_by"] == comparison.results[0].proven_by == "dp"


def test_after_a_proof_every_seed_and_engine_still_has_its_turn(monkeypatch):
    monkeypatch.setattr(policy, "ROOT_SECONDS", 1000)

    def colony(request, monitor):
        if request.seed == 1:
            return Answer(FAIR)
        wait_for(lambda: dp.requests)
        return gives_when_stopped(Answer(BEST))(request, monitor)

    dp = Script("dp", gives(Answer(BEST, proven=True)))
    mip = Script("mip", gives_when_stopped(Answer(bound=900, root_solved=True)))
    comparison = run(pair(), [Script("aco", colony), dp, mip], threads=2, confirm=0)
    rows = [(each.solver, each.status, each.ending, each.bound) for each in comparison.results]
    assert rows == [
        ("aco", "feasible", "finished", None),
        ("aco", "feasible", "finished", None),
        ("dp", "optimal", "finished", 1000),
        ("mip", "unknown", "stopped", 900),
    ]
    assert (mip.requests[0].start, mip.requests[0].use_dp) == (BEST, False)


def confirmed_by(engine, **options):
    dp = Script("dp", gives(Answer(options.pop("claim", BEST), proven=True)))
    return run(pair(), [dp, engine], threads=1, **options)


def test_the_verdict_comes_before_an_engine_goes_on_to_its_own_proof():
    updates = []

    def engine(request, monitor):
        assert [each.verdict for each in updates if each.verdict] == [
            "The optimum is 1,000, proven by dp."
        ]
        monitor.report(Answer(bound=1, root_solved=True))
        time.sleep(0.15)
        assert not monitor.should_stop()
        assert (request.start, request.use_dp, request.threads) == (BEST, False, 1)
        return Answer(BEST, bound=1000, proven=True)

    comparison = confirmed_by(Script("mip", engine), progress=updates.append)
    assert (comparison.proven_by, comparison.results[1].proven_by) == ("dp", "mip")
    assert comparison.verdict.endswith("dp and mip agree, each by a proof of its own.")


@pytest.mark.parametrize("answer", [Answer(BEST), Answer(proven=True)])
def test_an_engine_that_disagrees_voids_the_proof(answer):
    comparison = confirmed_by(Script("cp", gives(answer)), claim=FAIR)
    assert (comparison.status, comparison.proven) == ("error", False)
    assert comparison.verdict.startswith("Contradiction")


def test_stopping_the_confirmation_keeps_the_proof_and_the_engines_bound():
    stop = threading.Event()

    def engine(request, monitor):
        stop.set()
        return gives_when_stopped(Answer(bound=900))(request, monitor)

    comparison = confirmed_by(Script("mip", engine), stop=stop)
    assert (comparison.status, comparison.results[1].bound) == ("optimal", 900)
    assert comparison.verdict.endswith("mip did not finish a proof.")


def test_an_engine_that_owes_its_proof_to_dp_tries_again_alone():
    def engine(request, monitor):
        return Answer(BEST, proven=True, proven_by="dp" if request.use_dp else "mip")

    comparison = run(pair(), [Script("mip", engine)], threads=1)
    assert (comparison.proven_by, comparison.results[0].proven_by) == ("dp", "mip")


@pytest.mark.parametrize(
    ("play", "rows"), [(gives(Answer(POOR)), ["aco-mmas", "aco"]), (declines, ["aco"])]
)
def test_the_papers_method_leads_a_default_run_if_it_can(monkeypatch, play, rows):
    baseline = Script("aco-mmas", play)
    if play is declines:
        baseline.prepare = lambda case: declines(None, None)
    monkeypatch.setattr(api, "BASELINE", baseline)
    monkeypatch.setattr(api, "DEFAULT_SOLVERS", [Script("aco", gives(Answer(BEST)))])
    assert [row.solver for row in run(pair()).summaries] == rows


def test_independent_provers_get_nothing_and_are_not_stopped():
    def engine(request, monitor):
        monitor.report(Answer(bound=1, root_solved=True))
        time.sleep(0.15)
        assert not monitor.should_stop()
        assert (request.start, monitor.incumbent, request.use_dp) == (None, None, False)
        return Answer(BEST, bound=1000, proven=True)

    solvers = [Script("aco", gives(Answer(BEST))), Script("mip", engine), Script("cp", engine)]
    comparison = run(pair(), solvers, seeds=1, threads=1, independent=True, start=FAIR)
    assert [result.proven_by for result in comparison.results] == [None, "mip", "cp", None]
    assert not any(result.inherited or result.warm_start for result in comparison.results)


def test_an_engine_without_dp_beside_it_may_use_it_and_gives_it_the_credit():
    mip = Script("mip", gives(Answer(BEST, proven=True, proven_by="dp")))
    assert solve(pair(), mip).proven_by == "dp"
    assert mip.requests[0].use_dp


def test_a_users_proof_has_its_own_name():
    prover = Script("prover", gives(Answer(BEST, proven=True, proven_by="dp")))
    assert solve(pair(), prover).proven_by == "prover"


@pytest.mark.parametrize(("bound", "proven_by"), [(Fraction(1000), "bound"), (1000.0, None)])
def test_one_solvers_bound_proves_anothers_schedule_only_if_it_is_exact(bound, proven_by):
    solvers = [Script("aco", gives(Answer(BEST))), Script("mip", gives(Answer(bound=bound)))]
    comparison = run(pair(), solvers, seeds=1, threads=1)
    assert (comparison.proven, comparison.proven_by) == (proven_by is not None, proven_by)


def test_in_solve_a_proof_ends_everything(monkeypatch):
    colony = Script("aco", gives_when_stopped(Answer(BEST)))
    mip = Script("mip", gives(Answer()))
    result, _ = hybrid(monkeypatch, colony, Script("dp", proves_what_it_is_handed), mip, threads=2)
    assert (result.solver, result.status, result.proven_by) == ("hybrid", "optimal", "dp")
    assert (result.inherited, mip.requests) == (False, [])
    assert result.trace[-1][1:] == (1000, 1000)


def test_solve_stops_once_the_gap_is_met(monkeypatch):
    colony = Script("aco", gives_when_stopped(Answer(BEST)))
    dp = Script("dp", gives_when_stopped(Answer(bound=950)))
    result, _ = hybrid(monkeypatch, colony, dp, threads=2, max_gap=5)
    assert (result.status, result.gap, result.ending) == ("feasible", 5, "finished")


@pytest.mark.parametrize("gap", [-1, float("nan")])
def test_a_gap_that_is_no_percentage_is_refused(gap):
    with pytest.raises(InputError, match="percentage of 0 or more"):
        solve(pair(), max_gap=gap)


def test_a_resumed_seed_goes_on_from_its_own_best_and_stays_one_row():
    def search(request, monitor):
        if request.use_all_time:
            return Answer(BEST, statistics={"evaluations": 7, "evaluations_to_best": 2})
        return Answer({1: FAIR, 2: POOR}[request.seed], statistics={"evaluations": 10})

    colony = Script("aco", search, resumes=True)
    comparison = run(pair(), [colony, Script("dp", gives(Answer()))], threads=1)
    assert [request.start for request in colony.requests] == [None, None, FAIR, POOR]
    assert len({request.seed for request in colony.requests}) == 4
    first, second, _ = comparison.results
    assert (first.seed, second.seed, second.inherited) == (1, 2, False)
    assert [point.objective for point in second.trace] == [1800, 1000]
    assert second.statistics == {"evaluations": 17, "evaluations_to_best": 12}


def test_solvers_with_no_time_left_are_skipped_and_say_so():
    solvers = [Script("aco", gives(Answer(FAIR))), Script("mip", gives(Answer()))]
    comparison = run(pair(), solvers, seeds=1, time_limit=5, overhead=5)
    assert [row.status for row in comparison.summaries] == ["feasible", "skipped"]
    assert "lack of time" in comparison.results[1].message


def test_compiling_is_not_charged_to_the_limit(monkeypatch):
    monkeypatch.setattr(scheduler, "COMPILING_SECONDS", -1)
    monkeypatch.setattr(scheduler, "IMPORTING_SECONDS", -100)  # as if it had compiled for 100 s
    colony = Script("aco", gives(Answer(FAIR)))
    solve(pair(), colony, time_limit=1)
    assert colony.requests[0].time_limit > 90


def test_another_thread_can_watch_and_stop_a_solve():
    stop, updates = threading.Event(), []

    def watch(update):
        updates.append(update)
        if update.schedule:
            stop.set()

    colony = Script("aco", gives_when_stopped(Answer(FAIR)))
    result = solve(pair(), colony, progress=watch, stop=stop)
    assert (result.ending, result.schedule) == ("interrupted", FAIR)
    assert [*dict.fromkeys(each.state for each in updates)] == ["starting", "running", "finished"]
    assert updates[-1].result.objective == updates[-1].objective == 1400


def test_a_solve_that_is_stopped_before_it_starts_still_has_a_result():
    stop = threading.Event()
    stop.set()
    result = solve(pair(), Script("aco", gives(Answer(FAIR))), stop=stop)
    assert (result.status, result.ending) == ("unknown", "interrupted")


@pytest.mark.parametrize("play", [gives(Answer(POOR)), gives(Answer()), gives(None), declines])
def test_the_result_is_never_worse_than_a_valid_start(play, tmp_path):
    write_schedule(pair(), FAIR, tmp_path / "start.csv")
    solver = Script("mine", play)
    result = solve(pair(), solver, start=tmp_path / "start.csv")
    assert (result.status, result.schedule, result.inherited) == ("feasible", FAIR, True)
    assert solver.requests[0].start == FAIR


def test_an_invalid_start_is_set_aside_with_a_note():
    solver = Script("mine", gives(Answer(POOR)))
    with pytest.warns(InputNote, match="starting schedule is not used"):
        assert solve(pair(), solver, start=INVALID).schedule == POOR
    assert solver.requests[0].start is None


def test_a_start_in_mid_period_is_moved_to_whole_periods():
    start = Schedule([Outage("A", 1, 2, spills=True), Outage("B", 3, 1)])
    with pytest.warns(InputNote, match="A moved back to the first day"):
        assert solve(pair(), Script("mine", gives(Answer())), start=start).schedule == FAIR


def test_the_rules_alone_are_examined_when_every_prover_declines(monkeypatch):
    last_resort = replace(pipeline.FEASIBILITY, source=Script("", gives(Answer(POOR))))
    monkeypatch.setattr(pipeline, "FEASIBILITY", last_resort)
    comparison = run(pair(), [Script("aco", gives(Answer())), Script("mip", declines)], seeds=1)
    assert (comparison.found_by, comparison.schedule) == ("feasibility", POOR)


@pytest.mark.parametrize("objective", ["requests", "ssr"])
@pytest.mark.parametrize("name", ["mip", "prover"])
def test_no_proof_may_leave_a_gap(objective, name):
    tasks = [replace(task, requested_start=1) for task in pair().tasks]
    case = replace(pair(), tasks=tasks, objective=objective)
    bound = float(check(case, BEST).objective) * (1 - 5e-8)
    result = solve(case, Script(name, gives(Answer(BEST, bound=bound, proven=True))))
    assert (result.status, result.bound) == ("error", bound)
