"""The results folder, and results stored by an earlier release."""

import json
from pathlib import Path

import pytest

from ppmso.cases import InputNote, read_schedule
from ppmso.cases.output import RECORD_NAME
from ppmso.compare import Comparison, load_results, save_results
from ppmso.models import InputError, Result
from tests.support.builders import schedule_of
from tests.support.report_samples import infeasible, result
from tests.support.station import PLAN, STATION

STORED = Path(__file__).parents[2] / "stored" / "results-format1.json"
TWO_SEEDS = Comparison(STATION, (result(STATION, PLAN), result(STATION, PLAN, seed=2)))
ANOTHER = Comparison(STATION, (result(STATION, schedule_of(STATION, A=1, B=4, C=8), "cp"),))


def test_results_of_format_1_still_open():
    stored = json.loads(STORED.read_text())["results"]
    for old, loaded in zip(stored, load_results(STORED), strict=True):
        assert {key: loaded.to_dict()[key] for key in old} == old
    with pytest.raises(InputError, match="from a newer ppmso"):
        Result.from_dict(stored[0] | {"format": 2})


def test_an_earlier_runs_schedules_do_not_pass_for_this_ones(tmp_path):
    save_results(TWO_SEEDS, tmp_path)
    (tmp_path / "schedules" / "notes.csv").write_text("mine")
    save_results(ANOTHER, tmp_path)
    names = {path.name for path in (tmp_path / "schedules").iterdir()}
    assert names == {"cp-seed1.csv", "notes.csv"}
    assert load_results(tmp_path) == list(ANOTHER.results)


def test_a_run_without_a_schedule_keeps_the_last_one_aside(tmp_path):
    save_results(TWO_SEEDS, tmp_path)
    with pytest.warns(InputNote, match="previous-schedule"):
        save_results(infeasible(STATION), tmp_path)
    save_results(infeasible(STATION), tmp_path)
    assert not list(tmp_path.glob("schedule.*"))
    assert read_schedule(STATION, tmp_path / "previous-schedule.csv") == PLAN


def test_a_folder_without_a_record_loses_nothing(tmp_path):
    save_results(TWO_SEEDS, tmp_path)
    (tmp_path / RECORD_NAME).unlink()
    before = [path.read_bytes() for path in tmp_path.rglob("*.*")]
    with pytest.warns(InputNote):
        save_results(ANOTHER, tmp_path)
    after = [path.read_bytes() for path in tmp_path.rglob("*.*")]
    assert all(content in after for content in before)
    assert not (tmp_path / "schedules" / "aco-seed1.csv").exists()
