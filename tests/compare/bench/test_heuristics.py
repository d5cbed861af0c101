"""The bookkeeping of the colony's benchmarks, on results that are made up."""

from types import SimpleNamespace

import pytest

from ppmso.compare.bench import heuristics


class ScriptedBench:
    """Stands in for a `Bench`: a function gives each trial's objective."""

    scale = 1.0
    seeds = 4

    def __init__(self, objective_of, status="feasible"):
        self._objective_of = objective_of
        self._status = status

    def measure(self, trials):
        return [self._result(trial) for trial in trials]

    def _result(self, trial):
        objective = self._objective_of(trial)
        return SimpleNamespace(
            status=self._status,
            objective=objective,
            bound=1000 if trial.solver == "dp" else 100,
            trace=[SimpleNamespace(seconds=trial.seed, objective=objective)],
            statistics={"peak_mb": 50},
        )


@pytest.mark.parametrize(
    ("annealed", "verdict"), [(204, "yes"), (203, "no"), (None, "yes")], ids=str
)
def test_the_colony_s_worst_seed_is_held_to_the_annealer_s_best(monkeypatch, annealed, verdict):
    def objective_of(trial):
        if trial.solver == "anneal":
            return annealed if trial.seed == 1 else 620
        return 100 + 52 * trial.seed * heuristics.WEEKLY_SECONDS / trial.seconds

    monkeypatch.setattr(heuristics, "WEEKLY_UNITS", (5,))
    lvl, ssr = heuristics.weekly_fleets(ScriptedBench(objective_of)).rows
    assert lvl[1:3] == [52, 104]
    assert ssr[1:3] == [1, 2]
    assert lvl[-2:] == [verdict, 13]


def test_the_ablation_compares_medians_and_counts_a_tie_as_half_a_win(monkeypatch):
    def objective_of(trial):
        if trial.case.objective == "ssr":
            return 152
        excesses = {1: 40, 2: 20} if trial.parameters else {1: 10, 2: 20}
        return 100 + excesses[trial.seed]

    monkeypatch.setattr(heuristics, "ABLATION_UNITS", (5,))
    monkeypatch.setattr(heuristics, "ABLATION_FLEET_SEEDS", (1,))
    lvl, ssr, both = heuristics.pheromone(ScriptedBench(objective_of)).rows
    assert lvl[1:] == (15, 30, 0.5, 87.5)
    assert ssr[1:] == (1, 1, 1, 50)
    assert both[3:] == (pytest.approx(0.5**0.5), 68.75)


def test_only_a_proven_optimum_is_a_target():
    def objective_of(trial):
        return 220 if trial.solver == "anneal" else 200

    unproven = heuristics.small_fleets(ScriptedBench(objective_of)).rows
    assert {row[1] for row in unproven} == {"not proven"}
    rows = heuristics.small_fleets(ScriptedBench(objective_of, "optimal")).rows
    colony, annealer, *_, all_colonies, all_annealers = rows
    assert all_colonies == ("all", "aco", "24 of 24", 1.5, 0)
    assert all_annealers[:3] == ("all", "anneal", "0 of 12")
    assert colony[1:] == ("aco", "2 of 2", 1.5, 0)
    assert annealer[1:] == ("anneal", "0 of 1", None, pytest.approx(10))


def test_a_daily_fleet_is_measured_from_the_best_bound(monkeypatch):
    monkeypatch.setattr(heuristics, "DAILY_SECONDS", {5: 60})
    colony, *_ = heuristics.fleets(ScriptedBench(lambda _: 1010)).rows
    assert colony == ("5", "aco", 60, 1, pytest.approx(1), 50)
