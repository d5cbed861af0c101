"""The benchmark's bookkeeping. Its timings are for the benchmark itself to report."""

import json

import pytest
from click.testing import CliRunner

from ppmso.cases import load_case
from ppmso.compare.bench import heuristics, proofs
from ppmso.compare.bench.trials import Bench, Trial, seconds_to
from ppmso.compare.cli.app import cli


def test_a_trial_stops_at_its_target_and_records_its_memory():
    (result,) = Bench(1, 1, 1).measure([Trial(load_case("21unit"), "aco", 600, target=13_664_879)])
    assert (result.ending, result.objective) == ("stopped", 13_664_879)
    assert seconds_to(result) <= seconds_to(result, 13_664_879) <= result.seconds
    assert seconds_to(result, 1) is None
    assert result.statistics["peak_mb"] > 10


def test_suites_put_baselines_beside_the_solvers(monkeypatch, tmp_path):
    for module in (heuristics, proofs):
        monkeypatch.setattr(module, "bundled_cases", lambda: ["21unit"])
    monkeypatch.setattr(heuristics, "CONTENDERS", {"greedy": ("greedy", {})})
    monkeypatch.setattr(proofs, "FORMULATIONS", ("plain",))
    outcome = CliRunner().invoke(
        cli,
        [
            "bench",
            "optimum",
            "proofs",
            "--seeds",
            "1",
            "--scale",
            "0.005",
            "--out",
            str(tmp_path / "b.json"),
        ],
    )
    suites = json.loads((tmp_path / "b.json").read_text())["suites"]
    assert suites["optimum"]["rows"] == [
        ["21unit", "greedy", "0 of 1", None, pytest.approx(100 * (13_971_215 / 13_664_879 - 1))]
    ]
    assert [row[:2] for row in suites["proofs"]["rows"]] == [["21unit", "mip"], ["21unit", "cp"]]
    assert "0 of 1" in outcome.stdout
