"""Running a study: what is stored, what is run again, and what a failure costs."""

import json
import shutil
import signal
from dataclasses import replace
from pathlib import Path

import pytest

from ppmso.cases import load_case, write_case
from ppmso.compare.cli.commands.study import exit_code
from ppmso.compare.study import Study, StudyResults, open_study, run_study
from ppmso.compare.study.store import case_hash
from ppmso.models import Answer, InputError, evaluate
from tests.support.study_samples import (
    Dice,
    Faulty,
    Prover,
    gated_study,
    has_ended,
    invoke,
    logged,
    placed,
    read_rows,
    start_compare,
    tiny_case,
    undisturbed_objectives,
    wait_until,
)

FORMAT_1 = Path(__file__).parents[2] / "stored" / "study-format-1"

FORMAT_1_WITH_DP = FORMAT_1.with_name("study-format-1-with-dp")


@pytest.fixture
def no_summary(monkeypatch):
    monkeypatch.setattr(StudyResults, "write_summary", lambda *_: None)


@pytest.mark.slow
def test_the_command_stores_every_run_and_sums_up(tmp_path):
    write_case(tiny_case(), tmp_path / "tiny")
    (tmp_path / "study.toml").write_text(
        'cases = ["tiny"]\n'
        'solvers = ["tests.support.study_samples:Dice", "tests.support.study_samples:Prover"]\n'
        "seeds = 3\ntime_limit = 100\n[grid]\nsalt = [1, 2]\n"
    )
    out = tmp_path / "out"
    outcome = invoke("study", tmp_path / "study.toml", "--out", out)

    assert outcome.exit_code == 0
    assert "7 runs: 0 stored, 7 to do." in outcome.stderr
    assert "The target is the proven optimum, 15,700." in outcome.stdout
    assert all(len(line) <= 80 for line in outcome.stdout.splitlines() if not line.endswith("."))
    rows = read_rows(out / "runs.csv")
    expected = [(salt, seed, "feasible") for salt in "12" for seed in "123"] + [
        ("", "1", "optimal")
    ]
    assert [(row["salt"], row["seed"], row["status"]) for row in rows] == expected
    assert (rows[0]["limit"], rows[0]["all_time"]) == ("100", "1")
    results = open_study(out)
    for row in rows:
        result = results.result(row["run"])
        assert (
            evaluate(tiny_case(), result.schedule).objective
            == float(row["objective"])
            == result.trace[-1].objective
        )
    record = json.loads((out / "runs" / f"{rows[0]['run']}.json").read_text())
    assert record["format"] == 1
    assert {"python", "numba", "highspy"} <= set(record["versions"])
    assert (
        record["setting"]["case_hash"]
        == rows[0]["case_hash"]
        == case_hash(load_case(tmp_path / "tiny"))
    )
    assert [row["bound"] for row in read_rows(out / "summary.csv")] == ["15700.0"] * 3
    assert len(read_rows(out / "tests.csv")) == 1
    plots = sorted((out / "plots").iterdir())
    assert [file.read_bytes()[:4] for file in plots] == [b"%PDF", b"\x89PNG"] * 3


@pytest.mark.slow
def test_only_what_is_new_changed_or_damaged_is_run(tmp_path, no_summary):
    log, out = tmp_path / "log", tmp_path / "out"
    study = Study([tiny_case()], [Dice()], 2, grid={"salt": [1], "log": str(log)})

    def seeds_run(study):
        log.unlink(missing_ok=True)
        run_study(study, out, jobs=1)
        return [seed for seed, *_ in logged(log)]

    assert seeds_run(study) == [1, 2]
    assert open_study(out).runs()[["limit", "all_time"]].values.tolist() == [[0, 0]] * 2
    assert seeds_run(replace(study, seeds=3)) == [3]
    assert seeds_run(replace(study, grid={"log": str(log), "salt": [1.0, 2]})) == [1, 2]
    assert seeds_run(replace(study, cases=[tiny_case(load=(10, 20, 30, 41))])) == [1, 2]
    assert seeds_run(replace(study, cases=[replace(tiny_case(), title="Retitled")])) == []
    assert len(read_rows(out / "runs.csv")) == 2
    (out / "runs" / f"{open_study(out).runs()['run'][1]}.json").write_text('{"format": 1, "res')
    assert seeds_run(study) == [2]


@pytest.mark.slow
def test_a_failed_run_is_recorded_and_the_rest_go_on(tmp_path, no_summary):
    cure = tmp_path / "cure"
    study = Study(
        [tiny_case()],
        [Faulty()],
        3,
        grid={"fault": ["raise", "crash", "decline"], "cure": str(cure)},
    )
    results = run_study(study, tmp_path)

    runs = results.runs()
    assert set(runs[runs.seed != 2].status) == {"feasible"}
    assert list(runs[runs.seed == 2].status) == ["error", "error", "unknown"]
    assert list(runs[runs.seed == 2].message) == [
        "RuntimeError: broken",
        "crashed (exit code 7)",
        "=not for me",
    ]
    assert read_rows(tmp_path / "runs.csv")[7]["message"] == "'=not for me"
    assert results.summary()[["found", "failed"]].values.tolist() == [[2, 1], [2, 1], [2, 0]]
    assert exit_code(results) == 0
    cure.touch()
    assert run_study(study, tmp_path).summary().failed.sum() == 2
    assert run_study(study, tmp_path, retry_failed=True).summary().failed.sum() == 0


@pytest.mark.slow
def test_a_run_killed_from_outside_is_tried_again(tmp_path, no_summary):
    study = Study(
        [tiny_case()], [Faulty()], 2, grid={"fault": "killed once", "cure": str(tmp_path / "cure")}
    )
    assert list(run_study(study, tmp_path, jobs=1).runs().status) == ["feasible"] * 2
    assert (tmp_path / "cure").exists()


@pytest.mark.slow
def test_a_wrong_claim_is_a_contradiction(tmp_path, no_summary):
    results = run_study(
        Study([tiny_case()], [Faulty()], 2, grid={"fault": "lie"}), tmp_path, jobs=1
    )
    assert "scored its schedule 1, but the evaluator" in results.contradictions[0]
    assert exit_code(results) == 4


@pytest.mark.parametrize("signal_number", [signal.SIGKILL, signal.SIGINT])
@pytest.mark.slow
def test_a_study_resumes_after_it_is_killed(tmp_path, no_summary, signal_number):
    file, log, gate = gated_study(tmp_path, seeds=5)
    out = tmp_path / "out"
    with start_compare("study", file, "--out", out, "--jobs", 2) as process:
        try:
            wait_until(lambda: len(logged(log)) == 4 and len(read_rows(out / "runs.csv")) == 2)
            with pytest.raises(InputError, match="another study is running"):
                run_study(Study([tiny_case()], [Prover()]), out)
            process.send_signal(signal_number)
            _, remarks = process.communicate()
        finally:
            process.kill()
    if signal_number == signal.SIGINT:
        assert process.returncode == 130
        assert "2 of 5 runs are stored; the same command resumes." in remarks
    wait_until(lambda: all(has_ended(pid) for _, pid, _ in logged(log)))
    assert len(open_study(out)) == 2

    gate.touch()
    log.unlink()
    assert list(run_study(file, out).runs().objective) == undisturbed_objectives(5)
    assert sorted(seed for seed, *_ in logged(log)) == [3, 4, 5]


@pytest.mark.parametrize(
    ("file", "content", "message"),
    [
        ("runs.csv", "mine", "holds a runs.csv that no study wrote"),
        (".lock", "mine", "holds a .lock that no study wrote"),
        ("study.json", '{"mine": 1}', "is damaged, or is not a study's"),
        ("study.json", '{"format": 2}', "from a newer ppmso"),
    ],
)
def test_a_folder_s_other_files_are_not_overwritten(tmp_path, file, content, message):
    (tmp_path / file).write_text(content)
    with pytest.raises(InputError, match=message):
        run_study(Study([tiny_case()], [Prover()]), tmp_path)
    assert [(each.name, each.read_text()) for each in tmp_path.iterdir()] == [(file, content)]


def test_a_file_is_no_folder(tmp_path):
    (tmp_path / "out").touch()
    with pytest.raises(InputError, match="cannot keep a study in"):
        run_study(Study([tiny_case()], [Prover()]), tmp_path / "out")


def test_format_1_still_opens_and_resumes(tmp_path, no_summary):
    """The folder is frozen. Never write it again; add another for a new format."""
    out = shutil.copytree(FORMAT_1, tmp_path / "out")
    stored = open_study(out).runs()
    assert stored[["solver", "seed", "ants"]].values.tolist() == [
        ["aco-mmas", 1, 5],
        ["aco-mmas", 2, 5],
    ]
    assert list(stored.objective) == [15_700, 15_700]
    assert evaluate(tiny_case(), open_study(out).result(stored.run[0]).schedule).objective == 15_700

    resumed = run_study(
        Study([tiny_case()], ["aco-mmas"], 2, grid={"ants": 5, "rho": 0.5, "evaluations": 200}), out
    )
    assert resumed.runs().equals(stored)


@pytest.mark.slow
def test_a_study_of_a_user_s_objective_opens_again(tmp_path, no_summary):
    case = replace(tiny_case(), objective=lambda schedule: schedule.by_task["A"].start)
    run_study(Study([case], [Dice()], 3), tmp_path, jobs=1)
    results = open_study(tmp_path)
    assert results.summary().best[0] == min(results.runs().objective)


@pytest.mark.slow
def test_an_engine_works_alone_unless_the_study_says_otherwise(tmp_path, no_summary):
    study = Study(["21unit"], ["cp"], time_limit=60, independent=False)
    helped = run_study(study, tmp_path).runs().iloc[0]
    assert (helped.proven_by, helped.setting, helped.dp_helped) == ("dp", "defaults, with dp", True)

    plan = replace(study, independent=True).plan()
    assert not plan.job(plan.settings[0].runs()[0]).request.use_dp


@pytest.mark.slow
def test_stored_runs_that_dp_helped_are_marked_and_never_pass_for_an_engine_s_own(tmp_path):
    """The folder is frozen, as the first release wrote it."""
    out = shutil.copytree(FORMAT_1_WITH_DP, tmp_path / "out")
    stored = open_study(out)
    stored.write_runs()
    stored.write_summary(figures=[])
    for name in ("runs.csv", "summary.csv", "table.csv"):
        assert read_rows(out / name)[0]["setting"] == "defaults, with dp"
    for name in ("table.md", "table.tex"):
        assert "cp+dp is not cp alone" in (out / name).read_text()

    study = Study([tiny_case()], ["cp"])
    with pytest.warns(UserWarning, match="stored runs of cp had the help of dp"):
        alone = run_study(study, out, figures=[]).runs().iloc[0]
    assert alone.run != stored.runs().run[0]
    assert (alone.status, alone.dp_helped) == ("optimal", False)
    assert alone.proven_by != "dp"
    assert (
        run_study(replace(study, independent=False), out, figures=[]).runs().equals(stored.runs())
    )


class Counter:
    """Improves twice, and counts its evaluations."""

    def solve(self, case, request, monitor):
        monitor.report(Answer(placed(4, 4), statistics={"evaluations": 5}))
        monitor.report(Answer(placed(4, 4), statistics={"evaluations": 9}))
        return Answer(placed(1, 2), statistics={"evaluations": 40, "evaluations_to_best": 30})


@pytest.mark.slow
def test_convergence_by_evaluations(tmp_path):
    run_study(Study([tiny_case()], [Counter()], optimum=15_700), tmp_path, figures="svg")
    results = open_study(tmp_path)
    first = evaluate(tiny_case(), placed(4, 4)).objective
    assert results.result(results.runs().run[0]).evaluation_trace == ((5, first), (30, 15_700))
    curve = results.plot_convergence("tiny", "evaluations").axes[0].lines[0].get_xydata()
    assert {value for count, value in curve if 5 < count < 30} == {first}
    assert {value for count, value in curve if 30 < count <= 40} == {15_700}
    assert results.table().target_kind[0] == "known optimum"
    assert {path.suffix for path in (tmp_path / "plots").iterdir()} == {".svg"}


@pytest.mark.slow
def test_a_budget_that_a_heuristic_lacks_is_noted_before_and_after(tmp_path, no_summary):
    study = Study([tiny_case()], ["aco-mmas", Dice()], 2, grid={"evaluations": 20})
    with pytest.warns(UserWarning, match="'evaluations' does not bind Dice"):
        results = run_study(study, tmp_path, jobs=1)
    assert "does not bind Dice" in results.notes[0]
    assert not results.tests().equal_budgets[0]


def test_an_unknown_format_of_figures_is_refused_before_any_run(tmp_path):
    with pytest.raises(InputError, match="unknown format 'pfd'"):
        run_study(Study([tiny_case()], [Prover()]), tmp_path, figures=["pfd"])
    assert not list(tmp_path.iterdir())
