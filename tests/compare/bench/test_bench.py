"""The benchmark's bookkeeping. Its timings are for the benchmark itself to report."""

import json

import pytest

from ppmso.cases import load_case
from ppmso.compare.bench import heuristics, proofs
from ppmso.compare.bench.suites import SUITES
from ppmso.compare.bench.trials import Bench, Sheet, Trial, seconds_to
from tests.support.study_samples import invoke, tiny_case


@pytest.mark.slow
def test_a_trial_stops_at_its_target_and_records_its_memory():
    (result,) = Bench(1, 1, 1).measure([Trial(load_case("21unit"), "aco", 600, target=13_664_879)])
    assert (result.ending, result.objective) == ("stopped", 13_664_879)
    assert seconds_to(result) <= seconds_to(result, 13_664_879) <= result.seconds
    assert seconds_to(result, 1) is None
    assert result.statistics["peak_mb"] > 10


@pytest.fixture
def one_tiny_case(monkeypatch):
    """Run the proof suites on a case that every exact solver proves at once."""
    monkeypatch.setattr(proofs, "levelling_cases", lambda: [tiny_case()])


@pytest.mark.slow
def test_a_heuristic_is_measured_against_the_proven_optimum(monkeypatch):
    monkeypatch.setattr(heuristics, "levelling_cases", lambda: [load_case("32unit")])
    monkeypatch.setattr(heuristics, "CONTENDERS", {"greedy": ("greedy", {})})
    (row,) = heuristics.optimum(Bench(1, 20, 1)).rows
    assert row[:4] == ("32unit", "greedy", "0 of 1", None)
    assert row[4] == pytest.approx(100 * (33_802_938 / 33_624_648 - 1))


@pytest.mark.slow
def test_each_proof_is_credited_to_what_made_it(one_tiny_case, monkeypatch):
    monkeypatch.setattr(proofs, "FORMULATIONS", ("plain",))
    rows = proofs.proofs(Bench(1, 1, 1)).rows
    assert [row[1:3] for row in rows] == [("dp", None), ("mip", "plain"), ("cp", "plain")]
    for _, solver, _, best, bound, proven_by, seconds in rows:
        assert best == pytest.approx(bound)
        assert proven_by in (solver, "bound")
        assert seconds > 0


@pytest.mark.slow
def test_the_whole_command_is_timed_with_each_solver_s_own_proof(one_tiny_case):
    ((case, *own_seconds, whole_seconds),) = proofs.independent(Bench(1, 1, 1)).rows
    assert (case, len(own_seconds)) == ("tiny", 3)
    assert all(0 < seconds < whole_seconds for seconds in own_seconds)


def test_the_command_prints_and_stores_a_sheet_and_destroys_nothing(monkeypatch, tmp_path):
    sheet = Sheet("A title", ("case", "seconds"), [("one", 1.234), ("two", None)])
    monkeypatch.setitem(SUITES, "proofs", lambda _: sheet)
    out = tmp_path / "bench.json"

    printed = invoke("bench", "proofs", "--out", out).stdout
    assert printed.split() == ["A", "title", "case", "seconds", "one", "1.234", "two", "-"]
    assert json.loads(out.read_text())["suites"]["proofs"]["rows"][0] == ["one", 1.234]

    edited = out.read_text().replace("A title", "My title")
    out.write_text(edited)
    assert invoke("bench", "proofs", "--out", out).exit_code == 0
    assert (tmp_path / "previous-bench.json").read_text() == edited

    out.write_text("period,load_mw\n1,10\n")
    assert invoke("bench", "proofs", "--out", out).exit_code == 2
    assert out.read_text() == "period,load_mw\n1,10\n"


def test_a_wide_sheet_keeps_every_name_and_digit(monkeypatch):
    headers = ["case", *(f"a_long_heading_{index}" for index in range(8))]
    sheet = Sheet("Wide", headers, [("a_long_name", *[0.2781] * 8)])
    monkeypatch.setitem(SUITES, "proofs", lambda _: sheet)
    printed = invoke("bench", "proofs").stdout
    assert printed.split() == ["Wide", *headers, "a_long_name", *["0.2781"] * 8]


@pytest.mark.slow
def test_the_confirming_run_is_timed_beside_one_that_stops_at_the_first_proof(
    one_tiny_case, monkeypatch
):
    monkeypatch.setattr(proofs, "load_case", lambda name: tiny_case())
    monkeypatch.setattr(proofs, "CACHE_VARIABLE", "UNUSED")  # compiling would take most of the time
    cold, (case, proven_by, first_proof, *_, whole), start_up = proofs.commands(Bench(1, 1, 1)).rows
    assert (case, proven_by) == ("tiny", cold[1])
    assert min(cold[2], first_proof, whole, start_up[2]) > 0


@pytest.mark.slow
def test_a_fleet_s_bound_is_set_beside_water_filling(monkeypatch):
    monkeypatch.setattr(proofs, "PROVABLE_UNITS", 8)
    monkeypatch.setattr(proofs, "HARD_UNITS", 10)
    monkeypatch.setattr(proofs, "FLEET_OBJECTIVES", ("ssr",))
    rows = proofs.bounds(Bench(1, 1, 1)).rows
    assert [row[0] for row in rows] == [8, 10]
    for *_, proven_by, _, to_its_bound, to_water_filling in rows:
        assert proven_by
        assert to_its_bound == 0 < to_water_filling
