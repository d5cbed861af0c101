"""Exported models, and other engines. CBC and GLPK come from the system's packages."""

import shutil
from dataclasses import replace

import highspy
import pytest
from click.testing import CliRunner

from ppmso.cases import load_case, write_case
from ppmso.compare.cli.app import cli
from ppmso.mip.model import Model
from ppmso.models import evaluate
from ppmso.models.integer.translate import to_problem
from ppmso.models.search.subproblem import Subproblem
from tests.support.builders import answer_of
from tests.support.random_cases import random_case, ranked


@pytest.mark.parametrize("seed", range(9))
@pytest.mark.parametrize(("suffix", "formulation"), [("mps", "auto"), ("lp", "plain")])
def test_the_optimum_of_an_exported_model_is_the_objective(seed, suffix, formulation, tmp_path):
    case, path = random_case("rules", seed), tmp_path / f"model.{suffix}"
    write_case(case, tmp_path / "case")
    arguments = ["export", str(tmp_path / "case"), "--format", suffix, "--formulation", formulation]
    path.write_text(CliRunner().invoke(cli, arguments, catch_exceptions=False).stdout)
    highs = highspy.Highs()
    for name, value in {"output_flag": False, "mip_rel_gap": 0.0, "threads": 1}.items():
        highs.setOptionValue(name, value)
    highs.readModel(str(path))
    highs.run()
    best = float(ranked(case)[0][0].objective)
    assert highs.getInfo().objective_function_value == pytest.approx(
        -best if case.maximise else best, abs=1e-4
    )


def test_export_declines_lole(tmp_path):
    write_case(replace(load_case("32unit"), objective="lole"), tmp_path / "case")
    outcome = CliRunner().invoke(cli, ["export", str(tmp_path / "case")])
    assert outcome.exit_code == 2
    assert "no integer model can state" in outcome.stderr


def test_constraints_are_named_after_their_equations():
    names = set()
    for name in ("21unit-mod", "22unit"):
        names |= set(
            Model(Subproblem(to_problem(load_case(name)), "any", (0, 3))).native.component_map()
        )
    assert {
        "eq1_one_outage",
        "eq3_load",
        "eq4_resource",
        "eq4_group",
        "eq5_precedence",
        "eq6_total_cut",
    } <= names


@pytest.mark.parametrize(("engine", "program"), [("cbc", "cbc"), ("glpk", "glpsol")])
@pytest.mark.parametrize("seed", range(6))
def test_another_engine_proves_the_optimum(engine, program, seed):
    if not shutil.which(program):
        pytest.skip(f"{program} is not installed")
    case = random_case("rules", seed)
    answer = answer_of("mip", case, engine=engine, formulation="plain" if seed % 2 else "reduced")
    assert answer.proven
    assert evaluate(case, answer.schedule).rank == ranked(case)[0][0].rank
    impossible = answer_of("mip", random_case("rules", seed, feasible=False), engine=engine)
    assert (impossible.schedule, impossible.proven) == (None, True)
