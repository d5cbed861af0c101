"""A network's buses as areas, its branches as links, and its storage."""

from pathlib import Path

import pandas as pd
import pytest

from ppmso.cases import load_case
from ppmso.models import Link
from tests.support.load_files import table

FILES = {
    "buses": "name,country,carrier\n1,DE,AC\n2,DE,AC\n3,FR,AC\nsea,,DC\ncell,FR,battery\n",
    "generators": (
        "name,bus,p_nom,marginal_cost,maintainable,maintenance_duration\n"
        "1,1,400,20,True,24\ngas,3,300,50,False,0\nwind,sea,200,0,False,0\n"
    ),
    "generators-p_max_pu": table(",wind", [(0, 0.1), (1, 0.9), (2, 0.5)]),
    "loads": "name,bus,p_set\ntown,2,100\ncity,3,200\n",
    "lines": "name,bus0,bus1,s_nom,s_max_pu\n1,1,2,500,0.7\n2,2,3,200,0.7\n",
    "links": (
        "name,bus0,bus1,p_nom,efficiency\n"
        "cable,sea,1,150,0.97\nin,3,cell,45,0.9\nout,cell,3,50,0.9\n"
    ),
    "stores": "name,bus,e_nom\nbattery,cell,200\n",
    "snapshots": table(",objective,stores,generators", [(day, 24, 24, 24) for day in range(3)]),
}


@pytest.fixture
def network(importer):
    def write_and_import(options="", exit_code=0, **changed):
        Path("net").mkdir(exist_ok=True)
        for name, text in (FILES | changed).items():
            Path(f"net/{name}.csv").write_text(text)
        importer.run(f"import net --out case {options}", exit_code)
        return None if exit_code else load_case("case")

    return write_and_import


def test_each_bus_is_an_area_but_that_of_a_store(network, importer):
    case = network()
    assert case.links == (
        Link("cable", "sea", "1", 150, 0),
        Link("line 1", "1", "2", 350),
        Link("2", "2", "3", 140),
    )
    battery = case.unit_by_name["battery"]
    assert (battery.area, battery.capacity_mw, battery.energy_mwh) == ("3", 45, 180)
    assert float(battery.efficiency) == 0.81
    assert "Kirchhoff's voltage law, losses, commitment and ramping" in importer.said
    assert "efficiency ('cable')" in importer.said


def test_buses_can_be_grouped(network, importer):
    case = network("--area-by country")
    assert [(link.from_area, link.to_area) for link in case.links] == [("sea", "DE"), ("DE", "FR")]
    assert "inside an area (1 line)" in importer.said
    case = network("--area-by none")
    assert (case.links, case.load_mw) == ((), (280, 120, 200))
    assert "any unit can serve any load" in importer.said
    network("--area-by contry", exit_code=2)
    assert "Did you mean 'country'?" in importer.said


@pytest.mark.parametrize("name", ["price", "load", "hour", "2030", "total", "weather"])
def test_a_bus_may_have_the_name_of_a_column_of_the_load(network, name):
    usual = network().load_mw
    renamed = {
        "buses": FILES["buses"].replace("\n2,", f"\n{name},"),
        "loads": FILES["loads"].replace(",2,", f",{name},"),
        "lines": f"name,bus0,bus1,s_nom\n1,1,{name},500\n2,{name},3,200\n",
    }
    assert network(**renamed).load_mw == usual


def test_a_line_is_due_only_if_named_and_keeps_its_series(network, importer):
    series = {"lines-s_max_pu": table(",1", enumerate([0.7, 0.6, 0.5]))}
    assert list(network('--duration "1 day"', **series).task_by_name) == [
        "1",
        "gas",
        "battery",
    ]
    case = network('--duration "line 1=1 day" --skip name=cable --skip name=wind', **series)
    assert [case.rating_mw("line 1", day) for day in (1, 2, 3)] == [350, 300, 250]
    Path("case").rename("kept")
    Path("plan.csv").write_text("unit,start\n1,1\nline 1,2\n")
    importer.run("pypsa net kept plan.csv --out planned", 0)
    assert list(pd.read_csv("planned/lines-s_max_pu.csv")["1"]) == [0.7, 0, 0.5]
