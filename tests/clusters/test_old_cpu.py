"""A Core 2 Duo, played by QEMU. `HDDSS_OLD_PYTHON` names a Python with hddss and NumPy 2.3."""

import os
import platform
import shlex
from pathlib import Path

import pytest

import hddss
from tests.clusters.machines import need
from tests.helpers import assert_same_results, write

pytestmark = pytest.mark.slow

EXPERIMENT = """
    trials = 2
    evaluations = 100
    algorithms = ["dds", "hddss"]

    [problem]
    kind = "function"
    name = "rosenbrock"
    dimensions = 5
"""

# What the driver may import besides; the run itself shows that a worker's imports load.
IMPORTS = """
import bokeh.plotting, cryptography.x509, h5py, matplotlib.pyplot, numpy, scipy.optimize, scipy.stats
import llvmlite.binding as llvm
print(llvm.get_host_cpu_name(), numpy.__version__, scipy.stats.wilcoxon([1, 2, 3, 4, 5]).pvalue)
"""


@pytest.fixture
def penryn(tmp_path):
    """A Python whose `sys.executable` is emulated too, so that the workers it starts are."""
    need("qemu-x86_64")
    if platform.machine() != "x86_64":
        pytest.skip("needs an x86-64 Python")
    if not (python := os.environ.get("HDDSS_OLD_PYTHON")):
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)("set HDDSS_OLD_PYTHON")
    environment = tmp_path / "penryn"
    (environment / "bin").mkdir(parents=True)
    for name in ("lib", "pyvenv.cfg"):
        (environment / name).symlink_to(Path(python).absolute().parents[1] / name)
    real = shlex.quote(str(Path(python).resolve()))
    write(environment / "bin/python", f'#!/bin/sh\nexec qemu-x86_64 -cpu Penryn -0 "$0" {real} "$@"\n')
    (environment / "bin/python").chmod(0o755)
    return environment / "bin/python"


def test_an_experiment_runs_on_a_core_2_duo_as_it_does_here(penryn, start, tmp_path):
    experiment = write(tmp_path / "small.toml", EXPERIMENT)
    imports = start(penryn, "-c", IMPORTS)
    run = start(penryn, "-m", "hddss", "run", experiment, "--workers=1", "--wait=600")
    processor, numpy, p_value = imports.ends(seconds=900).split()[-3:]
    assert (processor, numpy[:4], p_value) == ("penryn", "2.3.", "0.0625")
    run.ends(seconds=1800)

    hddss.run(experiment, store=tmp_path / "native.zarr", workers=1)
    assert_same_results(
        hddss.open_results(tmp_path / "results/small.zarr"), hddss.open_results(tmp_path / "native.zarr")
    )
