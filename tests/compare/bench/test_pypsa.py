"""The benchmark beside PyPSA: its networks, and its caps."""

import pytest

from ppmso.cases.importing.options import ImportOptions
from ppmso.cases.pypsa.case import import_network
from ppmso.compare.bench.fleets import generate_hourly_case
from ppmso.compare.bench.pypsa import write_network
from ppmso.compare.bench.trials import run_capped
from ppmso.models.money import production_costs


@pytest.mark.filterwarnings("ignore::ppmso.cases.InputNote")
def test_the_hourly_network_reads_back_as_the_case(tmp_path):
    case = generate_hourly_case(units=6, weeks=8)
    assert write_network(case, 1, tmp_path) == 8 * 168
    read = import_network(case.name, tmp_path, {}, ImportOptions()).case
    assert (read.units, read.tasks, read.chronology) == (case.units, case.tasks, case.chronology)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::ppmso.cases.InputNote")
def test_the_links_of_the_linked_network_add_to_the_cost(tmp_path):
    costs = []
    for areas in (3, 1):
        (folder := tmp_path / str(areas)).mkdir()
        write_network(generate_hourly_case(units=6, weeks=8), 24, folder, areas)
        case = import_network("case", folder, {}, ImportOptions()).case
        assert len(case.links) == areas - 1
        costs.append(sum(production_costs(case)))
    assert costs[0] > 1.01 * costs[1]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("script", "seconds", "status"),
    [
        ("""print('log\\n{"status": "optimal"}')""", 60, "optimal"),
        ("import time; time.sleep(100)", 0.2, "out of time"),
        ("import time; held = b'x' * 150_000_000; time.sleep(100)", 60, "out of memory"),
        ("raise SystemExit(1)", 60, "failed"),
    ],
)
def test_a_run_ends_by_itself_or_at_a_cap(script, seconds, status):
    assert run_capped([script], seconds, memory_mb=100).answer == {"status": status}
