import os

import pytest

from hinflow.base.runtime import machine

GIB = 1 << 30
V1 = "4:memory:/pod/own\n2:cpu,cpuacct:/pod/own\n"


@pytest.mark.parametrize(
    ("groups", "files", "cores", "memory"),
    [
        ("0::/\n", {"cpu.max": "250000 100000", "memory.max": 2 * GIB}, 3, 2 * GIB),
        ("0::/\n", {"cpu.max": "max 100000", "memory.max": "max"}, 64, 256 * GIB),
        (
            "0::/pod/own\n",
            {"pod/cpu.max": "50000 100000", "pod/own/memory.max": 3 * GIB, "pod/memory.max": GIB},
            1,
            GIB,
        ),
        (
            V1,
            {
                "cpu/cpu.cfs_quota_us": 400000,
                "cpu/cpu.cfs_period_us": 100000,
                "memory/memory.limit_in_bytes": GIB,
            },
            4,
            GIB,
        ),
        (V1, {"memory/pod/own/memory.limit_in_bytes": 5 * GIB}, 64, 5 * GIB),
        (
            V1,
            {
                "cpu/cpu.cfs_quota_us": -1,
                "cpu/cpu.cfs_period_us": 100000,
                "memory/memory.limit_in_bytes": 2**63 - 4096,
            },
            64,
            256 * GIB,
        ),
        ("", {}, 64, 256 * GIB),
    ],
)
def test_a_containers_limits_bound_the_cores_and_the_memory(
    tmp_path, monkeypatch, groups, files, cores, memory
):
    for name, text in {
        "proc/self/cgroup": groups,
        **{f"sys/fs/cgroup/{k}": v for k, v in files.items()},
    }.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n" if name.startswith("sys") else text)
    monkeypatch.setattr(machine, "_ROOT", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.setattr(os, "sysconf", {"SC_PAGE_SIZE": 4096, "SC_PHYS_PAGES": 256 * GIB // 4096}.get)
    monkeypatch.delenv("HINFLOW_THREADS", raising=False)
    assert (machine.cores(), machine.memory()) == (cores, memory)
