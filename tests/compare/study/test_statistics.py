"""The summary, the tests and the plots, on results that are written out here."""

import math
from dataclasses import replace
from pathlib import Path

import pytest

from ppmso.compare.cli.commands.study import exit_code, print_study
from ppmso.compare.study import StudyResults
from ppmso.compare.study.runner import StudyProgress
from ppmso.compare.study.significance import holm, t_test
from ppmso.compare.study.store import Manifest, Setting, StudyPlan
from ppmso.compare.study.summary import primal_integral
from ppmso.models import InputError, Result, TracePoint
from tests.support.report_samples import hourly
from tests.support.study_samples import placed, read_rows, tiny_case


def found(objective, at=1.0, status="feasible", **details):
    """A run of 4 seconds that found its schedule after `at` seconds."""
    trace = (TracePoint(at, objective, details.get("bound")),)
    details = {"schedule": placed(1, 2), "cut": 0, "seconds": 4.0, "trace": trace} | details
    return Result("", 1, status, objective=objective, **details)


def study_of(samples, case=None, time_limit=None, folder=Path(), optima=None):
    """`samples` maps a solver, or a solver and a value of its parameter x, to results."""
    case, settings, finished = case or tiny_case(), [], {}
    for key, results in samples.items():
        solver, parameters = (key, {}) if isinstance(key, str) else (key[0], {"x": key[1]})
        settings.append(Setting(case.name, solver, parameters, len(results), time_limit, "", ""))
        for run, result in zip(settings[-1].runs(), results, strict=True):
            finished[run.key] = replace(result, solver=solver, seed=run.seed)
    plan = StudyPlan({case.name: case}, {}, tuple(settings), optima or {})
    return StudyResults(folder, Manifest.of(plan), finished)


def test_the_summary_of_a_setting():
    counted = {"statistics": {"evaluations_to_best": 30}}
    colony = [
        found(100, at=2, **counted),
        found(200, cut=3, **counted),
        found(300),
        Result("", 1, "error", seconds=4),
    ]
    study = study_of(
        {"ants": colony, "exact": [found(100, status="optimal", bound=100)]}, time_limit=10
    )
    assert study.summary_rows[0]._asdict() == {
        "case": "tiny",
        "solver": "ants",
        "setting": "defaults",
        "best_setting": True,
        "runs": 4,
        "found": 3,
        "failed": 1,
        "best": 100,
        "mean": 200,
        "worst": 300,
        "deviation": 100,
        "mean_cut": 1,
        "evaluations_to_best": 30,
        "seconds": 4,
        "bound": 100,
        "gap": 50,
        "target": 100,
        "target_proven": True,
        "hit_rate": 0.25,
        "seconds_to_target": 2,
        "primal_integral": pytest.approx((2 + (1 + 9 / 2) + (1 + 9 * 2 / 3) + 10) / 4),
        "proven_by": None,
        "excess": 100,
        "time_limit": 10,
        "dp_helped": False,
        "added_gap": None,
    }


def test_a_proof_is_credited_to_what_made_it(capsys):
    proof = found(100, status="optimal", bound=100, proven_by="dp")
    study = study_of({"mip": [proof], "ants": [found(100)]})
    for table in (study.runs(), study.summary()):
        assert table.proven_by.fillna("").tolist() == ["dp", ""]
    print_study(study)
    assert "The target is the proven optimum, 100. Proven by: dp." in capsys.readouterr().out


def test_without_an_exact_run_there_is_no_proof_and_no_gap():
    row = study_of({"ants": [found(100), found(120)]}).summary().iloc[0]
    assert (row.target, row.target_proven) == (100, False)
    assert math.isnan(row.bound) and math.isnan(row.gap)


def test_the_best_setting_finds_schedules_first_and_has_the_best_mean_second():
    samples = {("a", 1): [found(5), Result("", 1, "unknown")], ("a", 2): [found(7), found(7)]}
    samples["a", 3] = [found(6), found(10)]
    assert list(study_of(samples).summary().best_setting) == [False, True, False]
    maximising = study_of(samples, replace(tiny_case(), objective="min_reserve")).summary()
    assert list(maximising.best_setting) == [False, False, True]
    assert maximising.iloc[2][["best", "worst", "target"]].tolist() == [10, 6, 10]


def test_a_lower_objective_at_a_greater_cut_is_not_nearer_the_target():
    exact = found(100, status="optimal", bound=100, priority=(1,))
    cutters = [found(100, priority=(2,), settled=False), found(50, priority=(3,), settled=False)]
    study = study_of(
        {"exact": [exact] * 2, "cutter": cutters}, replace(tiny_case(), cut_policy="least")
    )
    row = study.summary().iloc[1]
    assert (row.target, row.best, row.hit_rate, row.primal_integral) == (100, 100, 0, 4)
    assert math.isnan(row.gap)
    assert math.isnan(study.tests().t_p[0])


def test_the_primal_integral_is_the_area_under_the_gap():
    trace = [TracePoint(1, None, 50), TracePoint(2, 200, 50), TracePoint(4, 100, 50)]
    assert primal_integral(trace, 100, 10) == 2 + 2 * 0.5
    assert primal_integral(trace, 100, 3) == 2 + 0.5
    assert primal_integral([TracePoint(1, 0, None)], 0, 5) == 1


def test_the_t_test_is_student_s_with_pooled_variance():
    # t = 5 / sqrt(5) on 2 degrees of freedom, where the two-sided p is 1 - t / sqrt(t² + 2).
    assert t_test([0, 2], [4, 8]) == pytest.approx(1 - math.sqrt(5 / 7))
    assert (t_test([3, 3], [3, 3]), t_test([3, 3], [4, 4]), t_test([3], [4, 5])) == (1, 0, None)


def test_holm_s_correction():
    assert holm([0.04, None, 0.01, 0.03, 0.6]) == pytest.approx([0.09, None, 0.04, 0.09, 0.6])


def test_the_pairs_that_are_tested():
    low, high, nothing = (
        [found(n) for n in (1, 2, 3)],
        [found(n) for n in (7, 8, 9)],
        [Result("", 1, "unknown")] * 3,
    )
    tests = study_of({"b": high, ("a", 1): low, ("a", 2): nothing, "exact": [found(1)]}).tests()
    pairs = tests[["solver", "setting", "other_solver", "other_setting"]].values.tolist()
    assert pairs == [["a", "x=1", "b", "defaults"], ["a", "x=1", "a", "x=2"]]
    assert tests.rank_p[0] == pytest.approx(2 / math.comb(6, 3))
    assert tests.a12[0] == 1
    assert tests.t_p_holm[0] == tests.t_p[0] < 0.01
    assert tests.rank_p_holm[1] == pytest.approx(2 * tests.rank_p[1])


def test_a_solver_beats_another_only_if_both_tests_favour_it(capsys):
    """Always finding a schedule ranks a solver first, even if its schedules are much worse."""
    reliable = [found(100 + seed) for seed in range(12)]
    good = [found(1 + seed) for seed in range(11)] + [Result("", 1, "unknown")]
    poor = [found(500 + seed) for seed in range(12)]
    study = study_of({"reliable": reliable, "good": good, "poor": poor})
    assert all(max(test.t_p_holm, test.rank_p_holm) < 0.05 for test in study.pair_tests)
    print_study(study)
    printed = capsys.readouterr().out
    assert "reliable beats poor" in printed
    assert "reliable is not shown to beat good" in printed


def test_a_share_is_not_rounded_to_none_or_all(capsys):
    often = [found(1)] * 299 + [found(2)]
    once = [found(1)] + [found(2)] * 299
    print_study(study_of({"often": often, "once": once}))
    assert [word for word in capsys.readouterr().out.split() if "%" in word] == [">99%", "<1%"]


@pytest.mark.parametrize(
    ("results", "code"),
    [
        ([Result("", 1, "unknown")], 1),
        ([Result("", 1, "infeasible")], 3),
        ([found(5), found(9, bound=6)], 4),
    ],
)
def test_exit_codes(results, code):
    study = study_of({"a": results})
    print_study(study)
    assert exit_code(study) == code


def test_large_figures_and_long_names_fit_80_columns(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    print_study(
        study_of({"[red]a_long_module:AndItsLongSolver": [found(1_234_567_890_123), found(2e12)]})
    )
    tables = [line for line in capsys.readouterr().out.splitlines() if not line.endswith(".")]
    assert max(map(len, tables)) <= 80
    assert any("1.23457e+12" in line and line.startswith("[red]") for line in tables)


@pytest.mark.slow
def test_the_plots_show_the_median_the_bound_and_every_seed():
    study = study_of({"a": [found(100), found(130), found(300)], "exact": [found(150, bound=80)]})
    median, _, bound = study.plot_convergence("tiny").axes[0].lines
    assert (median.get_ydata()[-1], bound.get_ydata()[-1]) == (130, 80)
    dots = [
        each.get_offsets()[:, 0].tolist()
        for each in study.plot_spread("tiny").axes[0].collections[1::2]
    ]
    assert dots == [[150], [100, 130, 300]]
    with pytest.raises(InputError, match="Did you mean 'tiny'"):
        study.plot_spread("tin")


@pytest.mark.slow
def test_a_user_s_text_stays_text(tmp_path):
    name = "=../$\\x{$ 電"
    study = study_of({("_$\\x{$", "@x"): [found(1), found(2)]}, tiny_case(name), folder=tmp_path)
    study.write_runs()
    study.write_summary()
    assert read_rows(tmp_path / "summary.csv")[0]["case"] == f"'{name}"
    assert read_rows(tmp_path / "runs.csv")[0]["x"] == "'@x"
    assert len(list(tmp_path.glob("plots/*.png"))) == 2
    assert study.plot_convergence(name).legends[0].get_texts()[0].get_text() == "_$\\x{$ x=@x"


@pytest.mark.slow
def test_a_file_that_the_user_changed_or_added_is_kept(tmp_path):
    def write(objective):
        study = study_of({"a": [found(objective)]}, folder=tmp_path)
        study.remove_summary()
        study.write_runs()
        study.write_summary()

    write(1)
    write(2)
    assert not list(tmp_path.rglob("previous-*"))

    names = ["runs.csv", "summary.csv", "plots/tiny.spread.png", "plots/mine.spread.png"]
    for name in names:
        (tmp_path / name).write_text(f"my {name}")
    with pytest.warns(UserWarning, match="is kept as"):
        write(3)
    kept = {path.read_text() for path in tmp_path.rglob("previous-*")}
    assert kept == {f"my {name}" for name in names}
    assert read_rows(tmp_path / "summary.csv")[0]["mean"] == "3.0"


def test_a_solver_s_own_names_do_not_replace_a_column():
    result = found(
        5, parameters={"seed": 99, "evaluations": 10}, statistics={"evaluations": 8, "objective": 1}
    )
    row = study_of({"a": [result]}).runs().iloc[0]
    names = [
        "seed",
        "seed_parameter",
        "evaluations",
        "evaluations_used",
        "objective",
        "objective_used",
    ]
    assert row[names].tolist() == [1, 99, 10, 8, 5, 1]


def test_the_time_left_goes_by_the_runs_made_since_resuming(capsys, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("time.monotonic", lambda: 0.0)
        progress = StudyProgress(100, 50, shown=True)
        patch.setattr("time.monotonic", lambda: 30.0)
        progress.show(60)
    assert capsys.readouterr().err == "60 of 100 runs, about 0:02:00 left\n"


@pytest.mark.parametrize(
    ("optimum", "best", "target", "hit_rate", "code"),
    [
        (80.0, 100, 80, 0, 0),
        (52.05769, 52.057692307, 52.057692307, 1, 0),  # as it is printed
        (13_664_879.0, 13_664_880, 13_664_879, 0, 0),
        (5.0, 5.4, 5, 0, 0),
        (120.0, 100, 100, 1, 4),
    ],
)
def test_a_known_optimum_is_the_target_unless_a_run_beats_it(optimum, best, target, hit_rate, code):
    study = study_of({"a": [found(best)]}, optima={"tiny": optimum})
    row = study.summary_rows[0]
    assert (row.target, row.hit_rate, row.target_proven) == (target, hit_rate, False)
    assert row.excess == pytest.approx(100 * (best - target) / target)
    assert exit_code(study) == code


def test_a_known_optimum_is_held_to_the_bounds_and_the_sense():
    study = study_of({"a": [found(100, bound=90)]}, optima={"tiny": 80.0})
    assert "but a run has a bound of 90" in study.contradictions[0]
    maximising = replace(tiny_case(), objective="min_reserve")
    study = study_of({"a": [found(100)]}, maximising, optima={"tiny": 125.0})
    assert (study.contradictions, study.summary_rows[0].excess) == ([], pytest.approx(20))


def test_a_known_optimum_is_not_beaten_by_losing_more_work():
    case = replace(tiny_case(), cut_policy="least")
    study = study_of({"a": [found(5, priority=(3,), settled=False)]}, case, optima={"tiny": 9.0})
    assert not study.contradictions
    assert "is not used" in study.notes[0]


@pytest.mark.parametrize(
    ("budget", "seconds", "used", "note"),
    [
        ({"evaluations": 100}, 1, 100, None),
        ({"evaluations": 100}, 1, 500, "overran its budget of evaluations"),
        ({"evaluations": 100}, 10, 50, "met the time limit before"),
        ({}, 20, 50, "overran its time limit"),
        ({}, 1, 50, "stopped by its own rule"),
        ({}, 10, 50, None),
    ],
)
def test_a_run_that_departs_from_its_budget_is_noted(budget, seconds, used, note):
    setting = Setting("tiny", "a", budget, 1, 10, "", "")
    manifest = Manifest.of(StudyPlan({"tiny": tiny_case()}, {}, (setting,)))
    result = found(1, seconds=seconds, statistics={"evaluations": used})
    notes = StudyResults(Path(), manifest, {setting.runs()[0].key: result}).notes
    assert [note in each for each in notes] == ([True] if note else [])


def across(objectives, folder=Path()):
    """A study of several cases. `objectives` maps each solver to its one run's on each case."""
    cases, settings, finished = {}, [], {}
    for solver, values in objectives.items():
        for index, value in enumerate(values):
            name = f"case {index}"
            cases[name] = tiny_case(name)
            settings.append(Setting(name, solver, {}, 1, None, "", ""))
            result = Result("", 1, "unknown") if value is None else found(value, at=len(solver))
            finished[settings[-1].runs()[0].key] = replace(result, solver=solver)
    return StudyResults(folder, Manifest.of(StudyPlan(cases, {}, tuple(settings))), finished)


def test_the_tests_across_cases():
    study = across({"c": range(30, 38), "a": range(10, 18), "b": range(20, 28)})
    friedman, pairs = study.friedman(), study.signed_rank()
    assert friedman[["solver", "mean_rank"]].values.tolist() == [["a", 1], ["b", 2], ["c", 3]]
    # With one order on all n cases the statistic is n(k - 1), here on 2 degrees of freedom.
    assert friedman.iloc[0][["chi_squared", "p", "kendall_w"]].tolist() == pytest.approx(
        [16, math.exp(-8), 1]
    )
    assert pairs.p.tolist() == pytest.approx([2 / 2**8] * 3)
    assert pairs.p_holm.tolist() == pytest.approx([6 / 2**8] * 3)
    assert pairs.beats.all() and (pairs.rank_biserial == 1).all()


def test_no_case_s_scale_outweighs_the_others_and_no_schedule_is_worst():
    test = across({"a": [1, 1, 1_010_000, 5, 9], "b": [2, 3, 1_000_000, 5, None]}).signed_rank()
    assert test.iloc[0][["wins", "ties", "losses"]].tolist() == [3, 1, 1]
    assert test.rank_biserial[0] == pytest.approx((2 + 3 + 4 - 1) / 10)


def test_too_few_cases_or_ties_give_no_verdict():
    notes = across({"a": [1, 1], "b": [2, 2], "c": [3, 3]}).notes
    assert "No Friedman test: too few cases; it needs 5." in notes
    assert "3 pairs: it needs 7 on which the two solvers differ" in notes[-1]
    tied = across(dict.fromkeys("abc", (1,) * 6))
    assert tied.friedman().note[0] == "the solvers tie on every case"
    assert not tied.signed_rank().beats.any()


@pytest.mark.slow
def test_the_performance_profiles():
    """A solver finds its schedule after as many seconds as its name has letters."""
    by_time, by_quality = across({"a": [10, 15], "bbb": [10, 10]}).plot_profiles().axes
    assert [each.get_xydata()[:2].tolist() for each in by_time.lines] == [
        [[1, 0.5], [3, 0.5]],
        [[1, 0.5], [3, 1]],
    ]
    assert by_quality.lines[0].get_xydata()[:2].tolist() == [[0, 0.5], [50, 1]]


def test_names_are_escaped_in_the_paper_s_tables(tmp_path):
    case = tiny_case("[a]_&%|\n<b>\\")
    study_of({"*x^": [found(1)]}, case, folder=tmp_path).write_summary(figures=[])
    latex, markdown = ((tmp_path / f"table.{each}").read_text() for each in ("tex", "md"))
    name = r"{[}a]\_\&\%\textbar{} \textless{}b\textgreater{}\textbackslash{}"
    assert name + r" & {*}x\textasciicircum{} & 1/1 & 1 & \textbf{1} &" in latex
    assert r"| \[a\]\_&amp;%\| &lt;b>\\ | \*x^ | 1/1 | 1 | **1** |" in markdown


@pytest.mark.parametrize(("seeds", "p"), [(3, 2 / 20), (4, 2 / 70), (8, 2 / 12_870)])
def test_tied_runs_give_no_smaller_p_than_so_few_seeds_can(seeds, p):
    (test,) = study_of({"ants": [found(100)] * seeds, "bees": [found(200)] * seeds}).pair_tests
    assert (test.rank_p, test.a12, test.beats) == (pytest.approx(p), 1, p < 0.05)


def test_a_solver_that_declined_the_case_is_not_said_to_be_beaten(capsys):
    declined = Result("", 1, "unknown", ending="declined", message="not for me")
    print_study(study_of({"ants": [found(100)] * 9, "bees": [declined] * 9}))
    printed = capsys.readouterr().out
    assert "bees declined 9 runs: not for me" in printed and "beat" not in printed


def test_the_gap_and_the_excess_of_a_cost_are_shares_of_what_maintenance_adds(capsys):
    case = replace(hourly()[0], objective="production_cost")  # 420,000 with no maintenance
    runs = {"ants": [found(520_000, bound=510_000)], "bees": [found(620_000)]}
    study = study_of(runs, case)
    ants, bees = study.summary_rows
    assert (ants.added_gap, bees.added_gap, bees.excess) == pytest.approx((10, 55, 100))
    print_study(study)
    printed = capsys.readouterr().out
    assert "10.00%" in printed and "Each gap is a share of what maintenance adds." in printed
