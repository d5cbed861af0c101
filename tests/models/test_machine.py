"""The limits of a container, on simulated cgroup trees."""

import os

import psutil
import pytest

from ppmso.models import machine

GIGABYTE = 2**30
TREES = {
    "version 2, with the tighter limits on the parent": (
        "0::/jobs/mine",
        {
            "jobs/cpu.max": "250000 100000",
            "jobs/memory.max": GIGABYTE,
            "jobs/mine/cpu.max": "max 100000",
            "jobs/mine/memory.max": 2 * GIGABYTE,
        },
    ),
    "version 2, in a namespace": ("0::/", {"cpu.max": "300000 100000", "memory.max": GIGABYTE}),
    "version 1, with the own group mounted as the root": (
        "4:memory:/docker/abc\n2:cpu,cpuacct:/docker/abc\n1:name=systemd:/",
        {
            "cpu,cpuacct/cpu.cfs_quota_us": 300000,
            "cpu,cpuacct/cpu.cfs_period_us": 100000,
            "memory/memory.limit_in_bytes": GIGABYTE,
        },
    ),
}


@pytest.fixture
def simulate(tmp_path, monkeypatch):
    """Lay out cgroup files on a machine of 64 cores that has no sched_getaffinity."""
    monkeypatch.setattr(machine, "CGROUP_ROOT", tmp_path)
    monkeypatch.setattr(machine, "CGROUP_MEMBERSHIP", tmp_path / "membership")
    monkeypatch.delattr(os, "sched_getaffinity", raising=False)
    monkeypatch.setattr(os, "cpu_count", lambda: 64)

    def lay_out(membership, files):
        for name, content in {"membership": membership, **files}.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{content}\n")

    return lay_out


@pytest.mark.parametrize("tree", TREES)
def test_the_tightest_limit_applies(simulate, tree):
    simulate(*TREES[tree])
    assert (machine.available_cores(), machine.memory_limit()) == (3, GIGABYTE)


def test_unlimited_groups_leave_the_whole_machine(simulate):
    files = {
        "cpu/cpu.cfs_quota_us": -1,
        "cpu/cpu.cfs_period_us": 100000,
        "memory/memory.limit_in_bytes": 9223372036854771712,
        "memory.max": "max",
    }
    simulate("4:memory:/\n2:cpu:/\n0::/", files)
    assert machine.available_cores() == 64
    assert machine.memory_limit() == psutil.virtual_memory().total


def test_a_system_without_cgroups_has_the_whole_machine(simulate):
    assert machine.available_cores() == 64
    assert machine.memory_limit() == psutil.virtual_memory().total
