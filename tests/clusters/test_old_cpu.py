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

# It compiles something, and loads what a driver may need beyond the run below.
CHECK = """
import bokeh.plotting, cryptography.x509, h5py, matplotlib.pyplot, numba, numpy, scipy.optimize, scipy.stats
from numba.core.codegen import get_host_cpu_features
from llvmlite.binding import get_host_cpu_name

assert numpy.__version__.startswith("2.3.")
assert numba.njit(lambda n: n // 2)(84) == 42
assert scipy.stats.wilcoxon([1, 2, 3, 4, 5]).pvalue == 0.0625
print(get_host_cpu_name(), get_host_cpu_features())
"""


@pytest.fixture
def penryn(tmp_path):
    """A Python whose `sys.executable` is emulated too, so that the workers it starts are."""
    need("qemu-x86_64")
    if platform.machine() != "x86_64":
        pytest.skip("needs an x86-64 Python")
    if kernels := os.environ.get("OPENBLAS_CORETYPE"):
        pytest.skip(f"OPENBLAS_CORETYPE holds NumPy to the kernels for {kernels}, whatever the processor")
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
    processor, features = start(penryn, "-c", CHECK).ends(seconds=900).split()[-2:]
    assert processor == "penryn"
    assert "-sse4.2" in features.split(",")

    # Emulated, compiling takes many minutes. The native run leaves the same machine code in Numba's cache.
    run = "-m", "hddss", "run", write(tmp_path / "small.toml", EXPERIMENT), "--workers=1", "--wait=600"
    target = {"NUMBA_CPU_NAME": processor, "NUMBA_CPU_FEATURES": features}
    start(os.environ["HDDSS_OLD_PYTHON"], *run, "--store=warm.zarr", **target).ends(seconds=900)
    start(penryn, *run, "--store=penryn.zarr").ends(seconds=1800)

    here = hddss.run(tmp_path / "small.toml", store=tmp_path / "here.zarr", workers=1)
    assert_same_results(hddss.open_results(tmp_path / "penryn.zarr"), here)
