"""Instances and solutions of the ROADEF/EURO 2020 challenge."""

import itertools
import json
import logging
import math
from collections import Counter
from dataclasses import replace

import pytest

from ppmso.cases import InputNote, load_case, read_schedule, write_case, write_schedule
from ppmso.cases.roadef import instance as instance_module
from ppmso.cases.roadef.generator import InstanceShape, write_instance
from ppmso.models import InputError, Outage, Schedule, evaluate

pytestmark = pytest.mark.filterwarnings("error::ppmso.cases.InputNote")

TINY = InstanceShape(interventions=3, periods=8, scenarios=4, resources=2)
ABSENT = object()


def small():
    """Two interventions. Line is longer from period 2, and needs no crew in its last period."""
    return {
        "T": 3,
        "Scenarios_number": [2, 1, 2],
        "Quantile": 0.95,
        "Alpha": 0.5,
        "ComputationTime": 15,
        "Resources": {"crew": {"min": [0, 0, 0], "max": [2.5, 2.5, 2.5]}},
        "Seasons": {"winter": ["1", "3"], "summer": []},
        "Exclusions": {"E1": ["Line", "Bay", "winter"], "E2": ["Line", "Bay", "summer"]},
        "Interventions": {
            "Line": {
                "tmax": "2",
                "Delta": [1.0, 2.0, 9.0],
                "workload": {"crew": {"1": {"1": 1.5}, "2": {"2": 1.5}}},
                "risk": {"1": {"1": [1, 3]}, "2": {"2": [4]}, "3": {"2": [-2, 6]}},
            },
            "Bay": {
                "tmax": 2,
                "Delta": [1, 1, 1],
                "workload": {"crew": {"1": {"1": 1}, "2": {"2": 1}}},
                "risk": {"1": {"1": [5, 5], "2": [9, 9]}, "2": {"2": [2]}},
            },
        },
    }


def changed(keys, value):
    document = parent = small()
    *path, last = keys
    for key in path:
        parent = parent[key]
    parent[last] = value
    if value is ABSENT:
        del parent[last]
    return document


@pytest.fixture
def load(tmp_path):
    def load_document(document, encoding="utf-8"):
        (tmp_path / "small.json").write_text(json.dumps(document), encoding=encoding)
        return load_case(tmp_path / "small.json")

    return load_document


def schedule_of(case, starts):
    return Schedule(
        Outage(name, start, case.task_by_name[name].normal_duration(start))
        for name, start in starts.items()
    )


def score_as_specified(document, starts):
    """The objective and the feasibility of a solution, straight from the JSON."""
    risks = [[0.0] * count for count in document["Scenarios_number"]]
    used = Counter()
    spans = {}
    for name, start in starts.items():
        work = document["Interventions"][name]
        spans[name] = set(range(start, start + int(work["Delta"][start - 1])))
        for period in spans[name]:
            for scenario, risk in enumerate(work["risk"][str(period)][str(start)]):
                risks[period - 1][scenario] += risk
            for resource, amounts in work["workload"].items():
                used[resource, period] += amounts.get(str(period), {}).get(str(start), 0)
    feasible = True
    for resource, bounds in document["Resources"].items():
        for period, (least, most) in enumerate(zip(bounds["min"], bounds["max"], strict=True), 1):
            feasible &= least - 1e-5 <= used[resource, period] <= most + 1e-5
    for one, other, season in document["Exclusions"].values():
        feasible &= not spans[one] & spans[other] & set(map(int, document["Seasons"][season]))
    total = 0
    for values in risks:
        mean = sum(values) / len(values)
        quantile = sorted(values)[math.ceil(len(values) * document["Quantile"]) - 1]
        total += document["Alpha"] * mean + (1 - document["Alpha"]) * max(0, quantile - mean)
    return total / document["T"], feasible


@pytest.mark.parametrize("seed", range(4))
def test_every_solution_scores_as_the_challenge_specifies(tmp_path, seed):
    hidden = write_instance(tmp_path / "tiny.json", TINY, seed)
    document = json.loads((tmp_path / "tiny.json").read_text())
    case = load_case(tmp_path / "tiny.json")
    choices = [range(1, int(work["tmax"]) + 1) for work in document["Interventions"].values()]
    for combination in itertools.product(*choices):
        starts = dict(zip(hidden, combination, strict=True))
        objective, feasible = score_as_specified(document, starts)
        evaluation = evaluate(case, schedule_of(case, starts))
        assert (float(evaluation.objective), evaluation.feasible) == (
            pytest.approx(objective),
            feasible,
        )


def test_a_generated_instance_is_feasible_by_construction(tmp_path):
    hidden = write_instance(tmp_path / "some.json", InstanceShape(30, 28, 3), seed=5)
    case = load_case(tmp_path / "some.json")
    assert case.groups and any(resource.minimums for resource in case.resources)
    assert evaluate(case, schedule_of(case, hidden)).feasible
    assert not evaluate(case, schedule_of(case, dict.fromkeys(hidden, 1))).feasible


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_small_instance_worked_by_hand(load, encoding):
    case = load(small(), encoding)
    evaluation = evaluate(case, schedule_of(case, {"Line": 2, "Bay": 2}))
    # The means are 0, 6 and 2, and only period 3 has an excess, of 6 - 2.
    assert (evaluation.feasible, evaluation.objective) == (True, 2)
    (violation,) = evaluate(case, schedule_of(case, {"Line": 1, "Bay": 1})).violations
    assert violation.rule == "group"


@pytest.mark.parametrize(("limit", "feasible"), [(2.49999, True), (2.499989, False)])
def test_a_limit_has_the_challenge_s_tolerance(load, limit, feasible):
    case = load(changed(["Resources", "crew", "max", 1], limit))
    assert evaluate(case, schedule_of(case, {"Line": 2, "Bay": 2})).feasible is feasible


def test_a_start_that_would_end_after_the_horizon_is_left_out(load):
    with pytest.warns(InputNote, match="left out the starts from which 'Line'"):
        case = load(changed(["Interventions", "Line", "Delta", 0], 4))
    assert [start for start, _ in case.tasks[0].by_start] == [2]
    assert evaluate(case, schedule_of(case, {"Line": 2, "Bay": 2})).objective == 2


LINE = ["Interventions", "Line"]


@pytest.mark.parametrize(
    ("keys", "value", "words"),
    [
        (["T"], ABSENT, "key T: it is missing"),
        (["T"], "many", "key T: '\"many\"' is not a whole number"),
        (["T"], 5_000, "5,000 periods is past the limit"),
        (["Scenarios_number"], [2, 1], "key Scenarios_number: it has 2 values, but T is 3"),
        (["Scenarios_number"], [10**9] * 3, "risk values is past the limit of 300,000,000"),
        (["Quantile"], 95, "key Quantile: it must be above 0 and at most 1"),
        (["Resources", "crew", "min"], ABSENT, "key Resources > crew > min: it is missing"),
        (["Resources", "crew", "max", 1], None, "crew > max > item 2: 'null' is not a number"),
        (["Seasons", "winter"], "cold", "key Seasons > winter: '\"cold\"' is not a list"),
        (["Exclusions", "E1"], ["Line", "Bay"], "key Exclusions > E1: .* two interventions and"),
        (["Exclusions", "E1", 1], "Bai", "key Exclusions > E1: unknown intervention 'Bai'"),
        (["Exclusions", "E1", 2], "fall", "key Exclusions > E1: unknown season 'fall'"),
        (LINE, [], "key Interventions > Line: '\\[]' is not an object"),
        ([*LINE, "tmax"], ABSENT, "Line > tmax: it is missing"),
        ([*LINE, "Delta"], [1], "Line > Delta: it has 1 values, but tmax is 2"),
        ([*LINE, "Delta", 0], 1.5, "Line > Delta > item 1: '1.5' is not a whole number"),
        ([*LINE, "workload", "crow"], {}, "Line > workload: unknown resource 'crow'"),
        ([*LINE, "workload", "crew", "1", "1"], -1, "workload > crew > 1 > 1: it must be 0 or"),
        ([*LINE, "risk", "3"], ABSENT, "Line > risk > 3 > 2: it is missing"),
        ([*LINE, "risk", "x"], {}, "Line > risk > x: the key must be a period's number"),
        ([*LINE, "risk", "3", "2"], [1], "Line > risk > 3 > 2: it has 1 values"),
        ([*LINE, "risk", "3", "2"], [1, "x"], "Line > risk > 3 > 2 > item 2: .* not a number"),
        ([*LINE, "risk", "3", "2"], [1, "nan"], "a risk of unit Line is not a finite number"),
    ],
)
def test_a_malformed_instance_is_refused_by_its_key(load, keys, value, words):
    with pytest.raises(InputError, match=words):
        load(changed(keys, value))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "not valid JSON"),
        (json.dumps(small())[:-30], "not valid JSON"),
        ("[1]", "must be an instance of the ROADEF"),
        ('{"schedule": []}', "must be an instance of the ROADEF"),
    ],
)
def test_json_that_is_no_instance(tmp_path, text, words):
    (tmp_path / "other.json").write_text(text)
    with pytest.raises(InputError, match=words):
        load_case(tmp_path / "other.json")


def test_a_huge_instance_is_refused_unread(tmp_path):
    with (tmp_path / "huge.json").open("wb") as file:
        file.truncate(instance_module.MAX_INSTANCE_BYTES + 1)
    with pytest.raises(InputError, match="bytes is past the limit of 2,000,000,000"):
        load_case(tmp_path / "huge.json")


def test_a_large_instance_reports_its_progress(load, caplog, monkeypatch):
    monkeypatch.setattr(instance_module, "_SHOW_PROGRESS_FROM_BYTES", 100)
    with caplog.at_level(logging.INFO, "ppmso.cases"):
        load(small())
    shown = [record.getMessage() for record in caplog.records if hasattr(record, "progress")]
    assert shown == ["reading small.json: 0%", "reading small.json: 50%"]


def test_a_solution_is_written_and_read_in_the_challenge_s_form(load, tmp_path):
    case = load(small())
    schedule = Schedule([Outage("Line", 2, 2), Outage("Bay", 1, 1)])
    write_schedule(case, schedule, tmp_path / "plan.txt")
    assert (tmp_path / "plan.txt").read_bytes() == b"Line 2\nBay 1\n"
    (tmp_path / "saved.sol").write_bytes(b"\xef\xbb\xbf\r\nLine\t2 \r\n\r\nBay  1")
    write_schedule(case, schedule, tmp_path / "plan.csv")
    for name in ("plan.txt", "saved.sol", "plan.csv"):
        assert read_schedule(case, tmp_path / name) == schedule


@pytest.mark.parametrize(
    ("text", "words"),
    [("Line 2\nBay\n", "line 2: a line holds a name"), ("Line 2\nBay x\n", "line 2, column start")],
)
def test_a_bad_solution(load, tmp_path, text, words):
    (tmp_path / "plan.txt").write_text(text)
    with pytest.raises(InputError, match=words):
        read_schedule(load(small()), tmp_path / "plan.txt")


def test_the_schedule_of_any_other_case_is_csv_in_a_text_file(folder, tmp_path):
    write_schedule(folder.load(), Schedule([Outage("A", 1, 2)]), tmp_path / "plan.txt")
    assert (tmp_path / "plan.txt").read_text() == "unit,start,duration\nA,1,2\n"


@pytest.mark.parametrize("form", ["copy", "copy.xlsx"])
def test_an_instance_can_be_kept_in_the_case_format(load, tmp_path, form):
    case = load(changed(["Resources", "crew", "min"], [0, 1, 0]))
    write_case(case, tmp_path / form)
    assert load_case(tmp_path / form) == replace(case, name="copy")
