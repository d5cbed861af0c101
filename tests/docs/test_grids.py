"""The page on linked areas shows what its commands print, and its plans compare as it says."""

import re

import pytest

from ppmso.cases import load_case, read_schedule
from ppmso.models.money import production_costs
from tests.docs.test_pages import ROOT, follow


@pytest.mark.slow
def test_the_page(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "80")
    *_, one_bus, linked = follow(ROOT / "docs" / "grids.md")

    def days(printed, row):
        return float(re.search(rf"^{row} +([\d.]+)", printed, re.M)[1])

    def cost(case, plan):
        case = load_case(case)
        return sum(production_costs(case, read_schedule(case, plan)))

    assert 0.3 < days(linked, "system") / days(one_bus, "system") < 0.65
    assert days(linked, "area City") > 0.9 * days(linked, "system")
    assert cost("3area", "linked.csv") < cost("3area", "onebus.csv")
    assert cost("3area", "onebus.csv") > cost("onebus", "onebus.csv") + 2_000_000
