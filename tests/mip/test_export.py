"""Exported models."""

import errno
import os
from dataclasses import replace

import highspy
import pyomo.core as pyo
import pytest
from click.testing import CliRunner

from ppmso.cases import load_case, write_case
from ppmso.compare.cli.app import cli
from ppmso.mip.export import export_model
from ppmso.models import DeclinedError
from tests.support.builders import small_case, task
from tests.support.extended_cases import COST_OBJECTIVES, extended_case, ranked_schedules
from tests.support.random_cases import random_case

formats = pytest.mark.parametrize(("suffix", "formulation"), [("mps", "auto"), ("lp", "plain")])


def optimum_of_file(path):
    highs = highspy.Highs()
    for name, value in {"output_flag": False, "mip_rel_gap": 0.0, "threads": 1}.items():
        highs.setOptionValue(name, value)
    highs.readModel(str(path))
    highs.run()
    return highs.getInfo().objective_function_value


def assert_states_the_optimum(case, text, path):
    path.write_text(text)
    score, _ = ranked_schedules(case)[0]
    assert optimum_of_file(path) == pytest.approx(float(score.rank[-1]), abs=1e-4)


@formats
def test_the_command_writes_a_model_whose_optimum_is_the_objective(suffix, formulation, tmp_path):
    case = random_case("rules", 0)
    write_case(case, tmp_path / "case")
    arguments = ["export", str(tmp_path / "case"), "--format", suffix, "--formulation", formulation]
    outcome = CliRunner().invoke(cli, arguments, catch_exceptions=False)
    assert_states_the_optimum(case, outcome.stdout, tmp_path / f"model.{suffix}")


@pytest.mark.slow
@formats
def test_every_form_and_rule_is_stated_exactly(suffix, formulation, tmp_path):
    cases = [random_case(flavour, seed) for flavour in ("rules", "replan") for seed in range(6)]
    for rule in ("plain", "by_start", "minimum"):
        cases += [extended_case(rule, objective, 0) for objective in COST_OBJECTIVES]
    for case in cases:
        text, _ = export_model(case, suffix, formulation)
        assert_states_the_optimum(case, text, tmp_path / f"model.{suffix}")


def test_numbers_past_a_floats_resolution_get_a_note_or_are_declined():
    def notes(rest):
        capacities = {"a": "31.41", "b": "27.18", "rest": rest}
        case = small_case(capacities, [task("a", 1), task("b", 1)], [rest, 0, rest])
        return export_model(case, "lp", "auto").notes

    assert export_model(random_case("rules", 1), "lp", "auto").notes == []
    assert "more digits than a floating-point solver can tell apart" in notes(10**5)[0]
    with pytest.raises(DeclinedError, match="pass 15 digits"):
        notes(10**9)


def test_export_declines_lole(tmp_path):
    write_case(replace(load_case("32unit"), objective="lole"), tmp_path / "case")
    outcome = CliRunner().invoke(cli, ["export", str(tmp_path / "case")])
    assert outcome.exit_code == 2
    assert "no integer model can state" in outcome.stderr


@pytest.mark.parametrize(("owner", "name"), [(pyo.ConcreteModel, "write"), (os, "fsync")])
def test_a_full_disk_gives_an_error_and_no_file(owner, name, tmp_path, monkeypatch):
    def full(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    write_case(random_case("rules", 0), tmp_path / "case")
    (tmp_path / "out").mkdir()
    monkeypatch.setattr(owner, name, full)
    arguments = ["export", str(tmp_path / "case"), "--out", str(tmp_path / "out" / "model.lp")]
    outcome = CliRunner().invoke(cli, arguments, catch_exceptions=False)
    assert outcome.exit_code == 2
    assert "cannot write" in outcome.stderr
    assert "No space left on device" in outcome.stderr
    assert not list((tmp_path / "out").iterdir())
