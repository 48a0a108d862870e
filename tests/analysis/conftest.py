import re

import numpy as np
import pytest

import hddss
from hddss.examples import write_example

HOSTILE = ["<script>alert(1)</script>", "$x^$", "=SUM(A1)", "汤旺河"]


def run_example(name, folder, client, trials, evaluations, edit=lambda text: text):
    file = write_example(name, folder)
    top = f'trials = {trials}\nevaluations = {evaluations}\nalgorithms = ["dds", "hddss"]\n[problem]'
    file.write_text(
        edit(re.sub(r"(?s)^.*?\n\[problem\]", top, file.read_text(encoding="utf-8"), count=1)), "utf-8"
    )
    hddss.run(file, client, store=folder / f"{name}.zarr")
    return folder / f"{name}.zarr"


@pytest.fixture(scope="session")
def basin(tmp_path_factory, client):
    return run_example("quickstart", tmp_path_factory.mktemp("basin"), client, 3, 40)


@pytest.fixture(scope="session")
def reservoirs(tmp_path_factory, client):
    """Too short a search to meet the guaranteed rates."""
    return run_example("paper-reservoirs", tmp_path_factory.mktemp("reservoirs"), client, 2, 30)


@pytest.fixture(scope="session")
def hostile(tmp_path_factory, client):
    """Awkward names everywhere, a maximised objective, a constraint, and evaluations that fail."""

    def objective(x):
        if x[0] > 0.8:
            raise ValueError("</pre><script>alert(2)</script>")
        return -float(np.sum((x - 0.3) ** 2))

    experiment = {
        "trials": 2,
        "evaluations": 40,
        "algorithms": [{"name": "dds", "label": HOSTILE[0]}, {"name": "hddss", "label": "=汤$x^$"}],
        "problem": {
            "kind": "python",
            "objective": objective,
            "maximize": True,
            "constraints": [lambda x: x[1] - 0.5],
            "parameters": {name: [0, 1] for name in HOSTILE},
        },
    }
    store = tmp_path_factory.mktemp("hostile") / "names.zarr"
    hddss.run(experiment, client, store=store)
    return store
