"""The bundled cases, and the promise that stored files keep opening."""

import subprocess
import sys
from dataclasses import replace
from datetime import date
from fractions import Fraction

import pytest

from ppmso.cases import InputNote, bundled_cases, load_case, read_schedule
from ppmso.models import (
    Area,
    Blackout,
    Case,
    Group,
    InputError,
    Mode,
    Outage,
    Precedence,
    Resource,
    Schedule,
    Task,
    Unit,
    assess_risk,
)

pytestmark = pytest.mark.filterwarnings("error::ppmso.cases.InputNote")

FORMAT_1 = Case(
    "case",
    [
        Unit("Alder", 1200.5, 0.08, "North"),
        Unit("Birch", 400, 0.05, "North"),
        Unit("007", 1250, 0.02, "South"),
        Unit("Elm+Oak", 300, None, "South"),
        Unit("Spare", 2000, 0.1, "South"),
    ],
    [
        Task(
            "Alder",
            "Alder",
            [Mode(3, {"crew": [10, 10, 5], "crane": 1}), Mode(2, {"crew": [14, 12], "crane": 1.5})],
            2,
            7,
            True,
        ),
        Task("Birch", "Birch", [Mode(2, {"crew": 8})], 1, 8, outage_mw=150.25),
        Task("007", "007", [Mode(1, {"crew": 4, "crane": 0.5})], fixed_start=8),
        Task("Elm+Oak", "Elm+Oak", [Mode(2)], can_defer=True),
        Task(
            "Birch valves",
            "Birch",
            [Mode(2, {"crew": [3, 2]}), Mode(1, {"crew": 5})],
            5,
            8,
            True,
            outage_mw=50,
        ),
    ],
    [2100.5, 2050, 1980.25, 1900, 1850, 1900, 2000, 2150],
    "lole",
    title="Every rule of format 1",
    cut_policy="least",
    reserve_margin=0.05,
    min_reserve_mw=[0, 0, 300, 0, 0, 0, 0, 0],
    resources=[Resource("crew", [20, 20, 20, 12, 20, 20, 20, 20]), Resource("crane", [1.5] * 8)],
    precedences=[Precedence("Birch", "Birch valves", 1, 4), Precedence("Alder", "007")],
    groups=[Group("River", ["Alder", "Birch"], 1), Group("Line", ["007", "Elm+Oak"], None, 1300.5)],
    blackouts=[Blackout(7, 7, "Alder"), Blackout(1, 2, "Elm+Oak")],
    areas=[Area("North", [200] * 7 + [350.5], [25] * 7 + [35.05])],
    period="week",
    start_date=date(2027, 1, 4),
)


@pytest.mark.parametrize("name", ["case", "case/case.toml", "case.xlsx"])
def test_a_case_of_format_1_opens(format1, name):
    assert load_case(format1 / name) == FORMAT_1


@pytest.mark.parametrize("name", ["schedule.csv", "schedule.xlsx", "schedule.json"])
def test_a_schedule_of_format_1_opens(format1, name):
    assert read_schedule(FORMAT_1, format1 / name) == Schedule(
        [
            Outage("Alder", 3, 3),
            Outage("Birch", 1, 2),
            Outage("007", 8, 1),
            Outage("Elm+Oak", None, 0),
            Outage("Birch", 6, 2, "Birch valves"),
        ]
    )


def test_a_newer_format_is_refused_before_anything_else_is_judged(folder):
    error = folder.set("format = 2\nnew_key = 1\n").error(units="something,else\n")
    assert error == (
        "case.toml, key format: format 2 is newer than format 1, which this release reads; "
        "upgrade ppmso"
    )


def test_the_bundled_cases_load_without_a_note():
    sizes = {name: len(load_case(name).units) for name in bundled_cases()}
    assert sizes == {
        "21unit": 21,
        "21unit-mod": 21,
        "22unit": 22,
        "22unit-mod": 22,
        "32unit": 32,
        "3area": 11,
        "rts79": 32,
    }
    modified = load_case("21unit-mod")
    assert modified.load_mw[0] == Fraction("4975.95")
    assert modified.tasks[0].modes[2] == Mode(3, {"crew": [15, 14, 14]})


@pytest.mark.slow
def test_the_reliability_test_system_has_its_published_indices():
    case = load_case("rts79")
    risk = assess_risk(case)
    assert (risk.lole_days, risk.lole_hours) == pytest.approx((1.368863, 9.394175), abs=1e-6)
    assert risk.eue_mwh == pytest.approx(1176.3, abs=0.05)
    uncertain = assess_risk(replace(case, load_uncertainty=0.05))
    assert uncertain.lole_days == pytest.approx(1.91129, abs=1e-5)


def test_an_unknown_case_gets_the_near_match(folder):
    with pytest.raises(InputError, match="Did you mean '22unit'"):
        load_case("22units")
    with pytest.raises(InputError, match=r"Did you mean '.*case'"):
        load_case(folder.path.with_name("caes"))
    with pytest.raises(InputError, match="compare import"):
        load_case(folder.path / "units.csv")


def test_a_case_in_the_working_folder_wins_over_a_bundled_one(folder, monkeypatch):
    monkeypatch.chdir(folder.path.rename(folder.path.with_name("22unit")).parent)
    with pytest.warns(InputNote, match="not the bundled case"):
        assert len(load_case("22unit").units) == 2


def test_a_clean_case_imports_no_heavy_library(format1):
    heavy = {"pandas", "numpy", "openpyxl", "charset_normalizer", "dateutil"}
    script = (
        f"import sys, ppmso.cases as c; c.load_case(sys.argv[1]); print({heavy} & set(sys.modules))"
    )
    assert (
        subprocess.check_output([sys.executable, "-c", script, format1 / "case"], text=True).strip()
        == "set()"
    )
