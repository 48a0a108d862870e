import io
import os
import sys

import dask.system
import pytest

from hddss.core.machine import core_count

VERSION_1 = "/sys/fs/cgroup/cpu,cpuacct/cpu.cfs_{}_us"


@pytest.mark.skipif(
    sys.platform != "linux" or len(os.sched_getaffinity(0)) < 2, reason="needs Linux, 2 cores"
)
@pytest.mark.parametrize(
    ("files", "cores"),
    [
        ({VERSION_1.format("quota"): "100000\n", VERSION_1.format("period"): "100000\n"}, 1),
        ({"/proc/self/cgroup": "0::/\n", "/sys/fs/cgroup/cpu.max": "50000 100000\n"}, 1),
        ({"/proc/self/cgroup": "0::/\n", "/sys/fs/cgroup/cpu.max": "150000 100000\n"}, 2),
        ({"/proc/self/cgroup": "0::/\n", "/sys/fs/cgroup/cpu.max": "max 100000\n"}, None),
    ],
    ids=["cgroup v1", "half a core", "one and a half", "no quota"],
)
def test_a_containers_cpu_quota_limits_the_cores(monkeypatch, files, cores):
    def open_in_the_container(path, *arguments, **keywords):
        if path not in files:
            raise FileNotFoundError(path)
        return io.StringIO(files[path])

    monkeypatch.setattr(dask.system, "open", open_in_the_container, raising=False)
    assert core_count() == (cores or len(os.sched_getaffinity(0)))
