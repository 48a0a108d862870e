"""Write the pins and `interface.json` with release 0.1.0. Never run it with later code.

From a clone, with HDDSS_DATA, HDDSS_SWATPLUS and HDDSS_SWAT2012 set as for the tests:

    git worktree add ../release 8b741d3
    PYTHONPATH=../release python tests/released/make_pins.py

The archive holds each experiment with its synthetic inputs, the store of its undisturbed run under
`finished`, and under `unfinished` the store that a killed run leaves.

Run it on a processor with AVX-512, and on one without. The second writes the `basin` stores to an
archive of their own, since some of them differ in their last digits.
"""

import json
import math
import os
import shutil
import tarfile
import tempfile
from contextlib import chdir, closing
from datetime import date, timedelta
from pathlib import Path

import interface
from hddss.runner.clusters import local_client
from projects import PROJECTS, place_project
from rounding import BASIN_PINS_WITHOUT_AVX512, PINS, rounds_as_without_avx512

import hddss
from hddss.examples import write_example
from hddss.experiment import load_experiment
from hddss.runner.progress import Progress
from hddss.store.prepare import Preparation

HERE = Path(__file__).parent.resolve()
KINDS_WITH_PINNED_OUTPUT = ["function", "basin", "reservoirs", "command", "swatplus"]
EVERY_ALGORITHM = 'algorithms = ["dds", "hddss", "hddss-plus"]'
WITH_OPTIONS = """algorithms = [
    { name = "dds", r = 0.1 },
    { name = "hddss", credit = "every", extremes = "current", when_empty = "one" },
    "hddss-plus",
]"""

# Only arithmetic, so that no library's rounding enters the histories.
MODEL = """def residuals(x):
    real, count, rate = map(float, x)
    if real < -2:
        raise ValueError("too low")
    return [real - 0.5, (count - 4) / 3, 1 / (1 + rate) - 0.9, real * count - 2]


def value(x):
    return sum(error * error for error in residuals(x))


def gain(x):
    return -value(x)


def too_high(x):
    return x[0] - 0.4
"""
PYTHON = """[problem]
kind = "python"
objective = "model.py:{objective}"
{keys}
[problem.parameters]
real = {{ bounds = [-3, 2]{initial} }}
count = {{ bounds = [1, 9], integer = true }}
rate = {{ bounds = [1e-4, 10], log = true }}
"""
CONSTRAINED = 'constraints = "model.py:too_high"'
SWAT = """[problem]
kind = "swat"
project = "{generation}/TxtInOut"
executable = "{generation}/engine"
observed = "synthetic-flow.csv"
reach = {reach}
"""
# The first range of each leaves what is physically possible.
SWAT_PLUS_PARAMETERS = """[problem.parameters]
"a__GW_REVAP.gw" = [-0.2, 0.1]
"v__ESCO.hru" = [0.1, 1]
"r__SOL_AWC().sol" = [-0.3, 0.3]
"""
SWAT_2012_PARAMETERS = """[problem.parameters]
"a__GW_REVAP.gw" = [-0.2, 0.1]
"r__CN2.mgt" = [-0.2, 0.4]
"v__ALPHA_BF.gw" = [0, 1]
"""


def example_problem(name):
    """Write an example's synthetic data, and give its `[problem]` table."""
    path = write_example(name, Path())
    text = path.read_text(encoding="utf-8")
    path.unlink()
    return text[text.index("[problem]") :]


def experiments():
    """Write the examples' data, and give by name the evaluations, the other top keys and `[problem]`."""

    def python(objective, keys="", initial=""):
        return PYTHON.format(objective=objective, keys=keys, initial=initial)

    function = '[problem]\nkind = "function"\nname = "rosenbrock"\ndimensions = 5\n'
    basin, reservoirs, command = map(example_problem, ["quickstart", "paper-reservoirs", "command"])
    # Short periods keep the archive small.
    basin = (
        basin.replace("1985-12-31", "1980-06-30").replace("1986-01-01", "1980-07-01").replace("1988", "1980")
    )
    for file in Path().glob("quickstart-*.csv"):
        file.write_bytes(file.read_bytes().partition(b"1981-01-01")[0])
    reservoirs = reservoirs.replace("[problem]", "[problem]\nperiod = [1960-01-01, 1984-12-31]")
    plus, old = SWAT.format(generation="swatplus", reach=1), SWAT.format(generation="swat2012", reach=3)
    in_flight = f"in_flight = 4\n{EVERY_ALGORITHM}"
    return {
        "function": (100, f"trials = 2\nseed = 7\n{EVERY_ALGORITHM}", function),
        "function-in-flight": (100, f"in_flight = 5\n{WITH_OPTIONS}", function),
        "python-value": (60, EVERY_ALGORITHM, python("gain", "maximize = true", ", initial = 1.5")),
        "python-value-constrained": (60, EVERY_ALGORITHM, python("value", CONSTRAINED)),
        "python-residuals": (60, in_flight, python("residuals")),
        "python-residuals-constrained": (60, EVERY_ALGORITHM, python("residuals", CONSTRAINED)),
        "basin": (80, EVERY_ALGORITHM, basin),
        "basin-sse": (60, 'algorithms = "hddss-plus"\nin_flight = 4', basin.replace('metric = "nse"', "")),
        "basin-rmse": (60, 'algorithms = "hddss-plus"', basin.replace('"nse"', '"rmse"')),
        "basin-log-nse": (60, 'algorithms = "hddss-plus"', basin.replace('"nse"', '"log-nse"')),
        "basin-kge": (60, 'algorithms = "hddss-plus"', basin.replace('"nse"', '"kge"')),
        "reservoirs": (100, f'record = "objective"\n{EVERY_ALGORITHM}', reservoirs),
        "command": (18, EVERY_ALGORITHM, command),
        "swatplus": (14, EVERY_ALGORITHM, plus + SWAT_PLUS_PARAMETERS),
        "swatplus-defaults": (6, "in_flight = 2", plus),
        "swat2012": (14, EVERY_ALGORITHM, old + SWAT_2012_PARAMETERS),
        "swat2012-defaults": (6, "in_flight = 2", old),
    }


def write_inputs():
    Path("model.py").write_text(MODEL, encoding="utf-8")
    days = [date(year, 1, 1) + timedelta(day) for year in (2004, 2011) for day in range(365)]
    rows = [f"{day},{2 + math.cos(day.toordinal() / 58):.2f}\n" for day in days]
    Path("synthetic-flow.csv").write_text("date,flow (m3/s)\n" + "".join(rows), encoding="utf-8")
    for generation in PROJECTS:
        place_project(generation, os.environ["HDDSS_DATA"], os.environ[f"HDDSS_{generation.upper()}"])


def write_unfinished(file, path):
    """Stop each trial at its own point. Of several, one has not begun."""
    experiment = load_experiment(file)
    store = Preparation(experiment, path.resolve()).apply(Path("scratch").resolve())
    places = list(store.places())
    with closing(experiment.problem) as problem:
        for number, place in enumerate(places):
            share = 0.6 if len(places) == 1 else (0.4, 0.0, 0.6, 0.1, 0.9, 0.2)[number]
            progress = Progress(place, experiment.search(store.labels[place.algorithm], place.trial))
            for _ in range(round(share * store.layout.budget)):
                progress.tell(store.layout, problem.evaluate(progress.search.pending()[0]), seconds=1234.5)
            if progress.search.done:
                store.commit(progress.take_commit(store.layout))


def pin_everything(client):
    write_inputs()
    Path("unfinished").mkdir()
    Path("scratch").mkdir()
    outputs = set()
    for name, (evaluations, keys, problem) in experiments().items():
        file = Path(f"{name}.toml")
        file.write_text(f"evaluations = {evaluations}\n{keys}\n\n{problem}", encoding="utf-8")
        hddss.run(file, client, store=f"finished/{name}.zarr")
        write_unfinished(file, Path(f"unfinished/{name}.zarr"))
        if name in KINDS_WITH_PINNED_OUTPUT:
            outputs |= {*interface.output_keys(name)}
    pinned = {
        "names": sorted(interface.public_names()),
        "signatures": interface.signatures(),
        "command line": sorted(interface.command_line()),
        "experiment keys": sorted({*interface.experiment_keys()}),
        "outputs": sorted(outputs),
        "dashboard": sorted({*interface.dashboard(client)}),
    }
    (HERE / "interface.json").write_text(json.dumps(pinned, indent=1) + "\n", encoding="utf-8")

    for unwanted in [*PROJECTS, "scratch", "exported", "shown.zarr", *Path().rglob("*.run"), "__pycache__"]:
        shutil.rmtree(unwanted, ignore_errors=True)
    file, pattern = (
        (BASIN_PINS_WITHOUT_AVX512, "*/basin*.zarr") if rounds_as_without_avx512() else (PINS, "*")
    )
    with tarfile.open(file, "w:xz") as archive:
        for path in sorted(Path().glob(pattern)):
            archive.add(path)


if __name__ == "__main__":
    if hddss.__version__ != "0.1.0":
        raise SystemExit(f"This is hddss {hddss.__version__}. Put a checkout of the release on PYTHONPATH.")
    with tempfile.TemporaryDirectory() as folder, local_client(2) as client, chdir(folder):
        pin_everything(client)
