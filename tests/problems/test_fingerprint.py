"""A notebook's objective is known by its code and data: an edit is seen, and a restart is not."""

import json
import os
import subprocess
import sys
import threading
from pathlib import Path

import pytest

import hddss
from hddss.experiment import load_experiment
from hddss.problems.python.fingerprint import fingerprint
from hddss.problems.python.first_release_digest import first_release_digest
from tests.helpers import file_contents, write

IMPORTS = """
import dataclasses, datetime, enum, functools, math, typing
from pathlib import Path
from types import SimpleNamespace
import numba, numpy as np, pandas as pd, xarray as xr
from scipy.interpolate import CubicSpline, RegularGridInterpolator, interp1d
"""
# In each, `@@` is 1 before the edit and 2 after it.
VALUES = {
    "path": "Path('gauge@@.csv')",
    "date": "datetime.date(2001, 1, @@)",
    "slice": "slice(@@, 9)",
    "namespace": "SimpleNamespace(scale=@@)",
    "function in a namespace": "SimpleNamespace(f=lambda x: x + @@)",
    "interp1d": "interp1d([0, 1], [0, @@])",
    "spline": "CubicSpline([0, 1, 2], [0, @@, 0])",
    "grid": "RegularGridInterpolator(([0, 1],), np.array([0.0, @@]))",
    "series index": "pd.Series([5.0, 6.0], pd.date_range('200@@-01-01', periods=2))",
    "series zone": "pd.Series([5.0], pd.date_range('2001', periods=1, tz='Etc/GMT+@@'))",
    "frame columns": "pd.DataFrame({'a@@': [1.0], 'name': ['x']})",
    "data array": "xr.DataArray([5.0, 6.0], {'day': [0, @@]})",
    "array": "np.array([1, @@])",
    "shape": "np.zeros(2).reshape(@@, -1)",
    "mask": "np.ma.masked_equal([1, 2, 3], @@)",
    "set": "{'rain', 'snow', 'melt', ('ice', @@), frozenset('abcdef')}",
    "order of keys": "dict.fromkeys([@@, 1, 2])",
    "partial": "functools.partial(math.pow, @@)",
    "named partial": "functools.update_wrapper(functools.partial(math.pow, @@), math.pow)",
    "vectorize": "np.vectorize(lambda x: x + @@)",
    "generator of numbers": "np.random.default_rng(@@)",
}
CELLS = {name: f"DATA = {value}\ndef loss(x): return x, DATA" for name, value in VALUES.items()} | {
    "constant": "def loss(x): return x + @@",
    "constant set": "def loss(x): return x in {'rain', 'snow', 'melt', '@@'}",
    "default": "def loss(x, *, scale=@@): return x * scale",
    "closure": "def make(k): return lambda x: k * x\nloss = make(@@)",
    "nested use": "K = @@\ndef part(v): return v * K\ndef loss(x): return sum(part(v) for v in x)",
    "recursion": "def loss(x): return loss(x - 1) if x else @@",
    "cache": "@functools.cache\ndef part(v): return @@\npart(0)\ndef loss(x): return part(x)",
    "numba": "@numba.njit\ndef loss(x): return x + @@",
    "class attribute": "class Model:\n  k = @@\n  def run(self, x): return self.k\nloss = Model().run",
    "base class": "class A:\n  def k(self): return @@\nclass B(A):\n  def __call__(self, x): 0\nloss = B()",
    "property": "class A:\n  @property\n  def k(self): return @@\ndef loss(x): return A().k",
    "dataclass": "@dataclasses.dataclass\nclass A:\n  k: int\na = A(@@)\ndef loss(x): return a.k",
    "named tuple": "class A(typing.NamedTuple):\n  k: int\na = A(@@)\ndef loss(x): return a.k",
    "enum": "class A(enum.Enum):\n  K = @@\ndef loss(x): return A.K.value",
}


def notebook(source, cell="<cell 1>"):
    namespace = {"__name__": "__main__"}
    exec(compile(IMPORTS + source, cell, "exec"), namespace)
    return namespace


def digest_of(source, value=1, cell="<cell 1>"):
    return fingerprint(notebook(source.replace("@@", str(value)), cell)["loss"])


def digests_after_a_restart():
    return {name: digest_of(f"\n\nunused = 3\n{source}", cell="<cell 7>") for name, source in CELLS.items()}


@pytest.mark.parametrize("source", CELLS.values(), ids=CELLS)
def test_an_edit_is_seen(source):
    assert digest_of(source, 1) == digest_of(source, 1) != digest_of(source, 2)


@pytest.mark.slow
def test_a_restart_is_not_an_edit():
    script = (
        "import json, tests.problems.test_fingerprint as t; print(json.dumps(t.digests_after_a_restart()))"
    )
    printed = subprocess.check_output(
        [sys.executable, "-c", script],
        cwd=Path(__file__).parents[2],
        env=os.environ | {"PYTHONHASHSEED": "7"},
    )
    assert json.loads(printed) == {name: digest_of(source) for name, source in CELLS.items()}


@pytest.mark.parametrize(
    ("name", "use"),
    [
        ("series index", "DATA.loc['2001-01-02'], DATA.index.year, DATA.resample('MS').mean()"),
        ("frame columns", "DATA.to_numpy(), DATA['name']"),
        ("data array", "DATA.sel(day=0), DATA.mean()"),
        ("interp1d", "DATA(0.5)"),
        ("spline", "DATA(0.5)"),
        ("grid", "DATA([0.5])"),
        ("vectorize", "DATA([1, 2])"),
        ("path", "str(DATA), hash(DATA)"),
        ("numba", "loss(1.0)"),
        ("dataclass", "import copy; copy.deepcopy(a); k = 'a global with the name of an attribute'"),
    ],
)
def test_using_a_value_is_not_an_edit(name, use):
    assert digest_of(f"{CELLS[name]}\n{use}") == digest_of(CELLS[name])


@pytest.mark.parametrize("cell", ["import basin_tools as used", "from basin_tools import route as used"])
def test_an_edit_to_the_users_own_module_is_seen(tmp_path, monkeypatch, cell):
    monkeypatch.syspath_prepend(tmp_path)
    write(tmp_path / "basin_tools.py", "def route(x):\n  import basin_constants")
    digests = []
    for value in (1, 1, 2):
        write(tmp_path / "basin_constants.py", f"K = {value}")
        digests.append(digest_of(f"{cell}\ndef loss(x): return used"))
        del sys.modules["basin_tools"]
    assert digests[0] == digests[1] != digests[2]


def test_an_edit_to_a_module_that_is_imported_inside_the_function_is_seen(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    digests = []
    for value in (1, 1, 2):
        write(tmp_path / "late_constants.py", f"K = {value}")
        digests.append(digest_of("def loss(x):\n  import late_constants\n  return late_constants.K"))
    assert digests[0] == digests[1] != digests[2]


def test_a_modules_value_that_the_workers_will_not_see_draws_a_warning(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    write(tmp_path / "tank_settings.py", "DEPTH = -1.0\nAREA = 2\nCACHE = {}\nCACHE[1] = 2\nN = 0\nN += 1")
    cell = "import tank_settings\ntank_settings.DEPTH = 3.0\ndef loss(x): return tank_settings.DEPTH"
    problem = {"kind": "python", "objective": notebook(cell)["loss"], "parameters": {"a": [-5, 5]}}
    with pytest.warns(hddss.InputWarning, match="objective: tank_settings.DEPTH changed after the import"):
        assert load_experiment({"problem": problem}).problem.inputs
    del sys.modules["tank_settings"]


def run(objective, client, trials=1):
    problem = {"kind": "python", "objective": objective, "parameters": {"a": [-5, 5]}}
    experiment = {"trials": trials, "evaluations": 8, "algorithms": ["dds"], "problem": problem}
    return hddss.run(experiment, client, store="mine.zarr")


SHIFTED = "S = SimpleNamespace(shift={})\ndef loss(x): return (x[0] - S.shift) ** 2"


@pytest.mark.slow
def test_an_edited_objective_does_not_get_the_old_results(folder, client):
    run(notebook(SHIFTED.format(1))["loss"], client)
    assert run(notebook(SHIFTED.format(1), "<cell 2>")["loss"], client, trials=2).sizes["trial"] == 2
    with pytest.raises(hddss.InputError, match="the contents of objective"):
        run(notebook(SHIFTED.format(2))["loss"], client, trials=2)


LOCK = threading.Lock()


def locked(x):
    with LOCK:
        return x[0] ** 2


@pytest.mark.slow
def test_what_cannot_be_hashed_runs_but_never_counts_as_unchanged(folder, client):
    with pytest.warns(hddss.InputWarning, match="problem.objective .* cannot be hashed .*lock"):
        assert run(locked, client).evaluations_done.item() == 8
    before = file_contents("mine.zarr")
    with pytest.warns(hddss.InputWarning), pytest.raises(hddss.InputError, match="the contents of objective"):
        run(locked, client)
    assert file_contents("mine.zarr") == before


@pytest.mark.skipif(sys.version_info[:2] != (3, 11), reason="the digest covers the bytecode of Python 3.11")
def test_the_first_releases_digest_is_unchanged():
    assert (
        first_release_digest(notebook(SHIFTED.format(1))["loss"])
        == "25759b3eda50b2254b753cb798b0cdef79b671d9bf41b9db5bbb8c41487dc0aa"
    )


def test_a_store_with_the_first_releases_digest_resumes(folder, client):
    loss = notebook(SHIFTED.format(1))["loss"]
    run(loss, client)
    root = folder / "mine.zarr/zarr.json"
    text = root.read_text(encoding="utf-8")
    assert fingerprint(loss) in text
    root.write_text(text.replace(fingerprint(loss), first_release_digest(loss)), encoding="utf-8")
    with pytest.raises(hddss.InputError, match="the contents of objective"):
        run(notebook(SHIFTED.format(1).replace("** 2", "** 4"))["loss"], client, trials=2)
    assert run(loss, client, trials=2).evaluations_done.sum() == 16
