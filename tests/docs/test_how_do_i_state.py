"""The files on the page "How do I state..." make a case that means what the page says."""

from pathlib import Path

import pytest

from ppmso.cases import load_case, read_schedule
from ppmso.models import evaluate
from tests.docs.test_pages import ROOT, blocks, run_command


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::ppmso.cases.InputNote")
def test_the_page(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for block in blocks(ROOT / "docs" / "how-do-i-state.md"):
        if block.file:
            Path("plan/groups.csv").unlink(missing_ok=True)
            Path(block.file).write_text(block.body, encoding="utf-8")
        elif block.language == "sh":
            run_command(block.body)
    case = load_case("plan")
    plan = read_schedule(case, "schedule.csv")
    assert evaluate(case, plan).feasible
    assert list(case.task_by_name)[:4] == ["Coal 1", "Coal 2", "Gas 1", "Gas 2"]
    assert plan.by_task["Travel"].start == plan.by_task["Burners"].start + 2
    assert "WO-115" in Path("schedule.csv").read_text(encoding="utf-8")
