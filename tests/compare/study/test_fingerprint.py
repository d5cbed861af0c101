"""The keys of stored runs: what changes them, and what must never."""

import subprocess
import sys
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from ppmso.cases import load_case
from ppmso.compare.study import Study
from ppmso.compare.study.store import case_hash
from ppmso.models import Outage, Replan, Schedule
from ppmso.models.chronology import Chronology, Readings
from tests.support.study_samples import tiny_case

# Hashes that users' studies are stored under. Never update them to make a test pass.
STORED_HASHES = {
    "21unit": "98e072d3eb82458d92dc",
    "21unit-mod": "d6c7324c7972e2a573cd",
    "22unit": "e541e1302f16c81672ae",
    "22unit-mod": "d2a441f7ee57302dca61",
    "32unit": "9f42ce80d3138a93830d",
}


@pytest.mark.parametrize("name", STORED_HASHES)
def test_a_bundled_case_keeps_its_hash(name):
    assert case_hash(load_case(name)) == STORED_HASHES[name]


def test_a_replan_and_a_risk_objective_keep_their_hashes():
    replan = Replan(Schedule([Outage("1", 3, 7)]), 2)
    assert case_hash(replace(load_case("21unit"), replan=replan)) == "fe1f7f98d62f11df621b"
    assert case_hash(replace(load_case("32unit"), objective="lole")) == "c2985e4050608ee08afd"


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_hourly_load_and_costs_that_the_objective_ignores_leave_the_hash_as_it_was(tmp_path):
    (tmp_path / "case.toml").write_text('period = "day"\nobjective = "ssr"\n')
    units = "unit,capacity_mw,duration,marginal_cost\nA,30,1,12\nB,50,1,40\n"
    (tmp_path / "units.csv").write_text(units)
    lines = ["timestamp,load_mw"]
    for hour in range(72):
        lines.append(f"2025-01-0{1 + hour // 24} {hour % 24:02}:00,{hour % 7 + 10}")
    (tmp_path / "load.csv").write_text("\n".join(lines))
    assert case_hash(load_case(tmp_path)) == "89c4e646885535f8393f"


def test_an_array_in_a_case_counts_by_its_values_and_shape():
    def hash_with(array):
        return case_hash(replace(tiny_case(), blackouts=[array]))

    values = np.arange(6.0).reshape(2, 3)
    assert hash_with(values) == hash_with(np.asfortranarray(values))
    assert hash_with(values) != hash_with(values.reshape(3, 2))
    assert hash_with(values) != hash_with(values + 1e-12)


def test_a_new_time_limit_or_an_edited_solver_makes_new_runs(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    file = tmp_path / "edited_solver.py"
    file.write_text("class Mine:\n    def solve(self, *_): pass\n")

    def key(**changes):
        plan = Study([tiny_case()], ["edited_solver:Mine"], **changes).plan()
        return plan.settings[0].runs()[0].key

    first = key()
    assert key() == first != key(time_limit=5) == key(time_limit=5.0)
    file.write_text("class Mine:\n    def solve(self, *_): return 1\n")
    assert key() != first


@pytest.mark.slow
def test_a_script_s_solver_and_objective_keep_their_key_until_they_change(tmp_path):
    script = """
from dataclasses import replace
from ppmso.cases import load_case
from ppmso.compare.study import Study
class Mine:
    def solve(self, case, request, monitor):
        return STEPS in {"a", "b", "c"}
for STEPS, weight in ((1, 1), (2, 1), (1, 2)):
    case = replace(load_case("21unit"), objective=lambda schedule: weight * len(schedule))
    print(Study([case], [Mine()]).plan().settings[0].runs()[0].key)
"""
    keys = [
        subprocess.check_output([sys.executable, "-c", lead + script], cwd=tmp_path).split()
        for lead in ("", "\n")
    ]
    assert keys[0] == keys[1]
    assert len(set(keys[0])) == 3


@pytest.mark.parametrize("join", [Chronology.of_weather, Chronology.of_areas])
def test_weather_years_and_areas_are_hashed_by_their_arrays(join, monkeypatch):
    def hash_with(step, whole):
        own = Chronology(Readings(Fraction(step), np.array(whole), [1] * 4))
        chronology = join({"a": own, "b": own})
        return case_hash(replace(tiny_case(), chronology=chronology, objective="lole_hours"))

    monkeypatch.setattr(Readings, "__getitem__", None)  # which makes a Fraction of each reading
    first = hash_with(1, [10, 20, 30, 40])
    assert first == hash_with(10, [1, 2, 3, 4])
    assert first != hash_with(1, [1, 2, 3, 4])
    assert first != hash_with(1, [10, 20, 40, 30])
