import builtins
import io
import os
import sys

import pytest

from hddss.core.machine import core_count

VERSION_1 = "/sys/fs/cgroup/cpu/cpu.cfs_{}_us"


@pytest.mark.skipif(
    sys.platform != "linux" or len(os.sched_getaffinity(0)) < 2, reason="needs Linux, 2 cores"
)
@pytest.mark.parametrize(
    ("files", "cores"),
    [
        ({VERSION_1.format("quota"): "100000\n", VERSION_1.format("period"): "100000\n"}, 1),
        ({"/sys/fs/cgroup/cpu.max": "50000 100000\n"}, 1),
        ({"/sys/fs/cgroup/cpu.max": "150000 100000\n"}, 2),
        ({"/sys/fs/cgroup/cpu.max": "max 100000\n"}, None),
    ],
    ids=["cgroup v1", "half a core", "one and a half", "no quota"],
)
def test_a_containers_cpu_quota_limits_the_cores(monkeypatch, files, cores):
    real_open, exists = open, os.path.exists

    def open_in_the_container(path, *arguments, **keywords):
        return io.StringIO(files[path]) if path in files else real_open(path, *arguments, **keywords)

    def exists_in_the_container(path):
        return path in files if str(path).startswith("/sys/fs/cgroup") else exists(path)

    monkeypatch.setattr(builtins, "open", open_in_the_container)
    monkeypatch.setattr(os.path, "exists", exists_in_the_container)
    assert core_count() == (cores or len(os.sched_getaffinity(0)))
