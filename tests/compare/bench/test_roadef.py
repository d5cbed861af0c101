"""The benchmark of the challenge's instances."""

import pytest

from ppmso.cases.roadef.generator import InstanceShape, write_instance
from ppmso.compare.bench import roadef
from ppmso.compare.bench.trials import Bench
from ppmso.models import InputError


@pytest.mark.slow
def test_each_instance_of_a_folder_has_a_row_for_each_method(tmp_path, monkeypatch):
    monkeypatch.setattr(roadef, "COLONY_SECONDS", 0.5)
    write_instance(tmp_path / "small.json", InstanceShape(4, 8, 3, 2))
    ours, textbook, colony, *sums = roadef.roadef(Bench(1, 1, 1, instances=tmp_path)).rows
    assert ours[:3] == ("small", "solve", "optimal")
    assert textbook[1:5] == ("textbook MIP", *ours[2:5])
    assert ours[5] == textbook[5] != colony[5]
    assert float(colony[3]) >= float(ours[3])
    assert [row[-1] for row in sums] == [ours[-1], textbook[-1]]


def test_a_folder_without_instances_is_refused(tmp_path):
    with pytest.raises(InputError, match="holds no instance"):
        roadef.roadef(Bench(1, 1, 1, instances=tmp_path))
