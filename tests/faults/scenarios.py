"""The campaign's experiments, and the faults that strike each stage of them."""

import os
import shutil
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from math import inf
from pathlib import Path

from hddss.examples import write_example
from hddss.search.registry import ALGORITHMS, PLANS
from tests.faults.faults import FAULTS, LOSING, PASSING
from tests.faults.gate import ENSEMBLE, FINAL_RUN, SEARCH, UNCALIBRATED
from tests.helpers import STRATEGY_FILE, write
from tests.swat.conftest import PLUS, set_line
from tools.data import find_real_data

MODEL_FILE = Path(__file__).with_name("model.py")
PARAMETERS = "parameters = { a = [-2, 2], b = [-2, 2], c = [-2, 2] }"


@dataclass(frozen=True)
class Pace:
    """Stretches and chunks are short, so that a small experiment has many tasks and many ends of chunks."""

    seconds: float
    """How long `model.py` sleeps in each run."""
    stretch: int
    """The evaluations in a stretch, or for a compiled model its slices."""
    chunk_length: int
    most_evaluations_a_task: float


COMPILED = Pace(0, 3, 100, inf)
CHEAP = Pace(0, 25, 90, 25)
COSTLY = Pace(0.06, 1, 16, 1)


def python(folder):
    shutil.copy(MODEL_FILE, folder)
    return f'kind = "python"\nobjective = "model.py:residuals"\n{PARAMETERS}'


def two_objectives(folder):
    return python(folder).replace("residuals", "two_objectives") + '\nobjectives = ["near", "far"]'


def program(folder):
    (folder / "program").mkdir()
    shutil.copy(MODEL_FILE, folder / "program")
    write(folder / "program" / "x.txt.tpl", "{{a}} {{b}} {{c}}")
    return f"""kind = "command"
directory = "program"
command = ["python", "-S", "model.py", "x.txt", "loss.txt"]
templates = ["x.txt.tpl"]
output = "loss.txt"
{PARAMETERS}"""


def program_with_initial_values(folder):
    """So it has an uncalibrated run."""
    return program(folder).replace("[-2, 2]", "{ bounds = [-2, 2], initial = 1.5 }")


def basin(folder):
    return _problem_of_example("quickstart", folder)


def bucket_program(folder):
    return _problem_of_example("command", folder)


def _problem_of_example(name, folder):
    return write_example(name, folder).read_text(encoding="utf-8").partition("[problem]")[2]


def _little_river():
    return find_real_data() / "swat" / PLUS


def swat_plus(folder):
    """Two years of the Little River. The search simulates the first, so each trial needs its final run."""
    source, project = _little_river(), folder / "TxtInOut"
    shutil.copytree(source / "TxtInOut", project, copy_function=shutil.copyfile)
    project.chmod(0o755)
    set_line(project / "time.sim", 3, "0 2005 0 2006 0")
    set_line(project / "print.prt", 3, "0 0 0 0 0 1")
    shutil.copyfile(source / "observed.csv", folder / "flow.csv")
    return """kind = "swat"
project = "TxtInOut"
executable = "${HDDSS_SWATPLUS}"
observed = "flow.csv"
reach = 1
limits = "none"
calibration = [2005-03-01, 2005-12-31]
validation = [2006-01-01, 2006-12-31]
parameters = { "r__CN2.mgt" = [-0.2, 0.05], ESCO = [0.1, 1], ALPHA_BF = [0.01, 1] }"""


def swat_plus_with_two_records(folder):
    """The second is a synthetic record of evaporation."""
    months = [f"{year}-{month:02}" for year in (2005, 2006) for month in range(1, 13)]
    rows = [f"{month},{120 - 15 * abs(number % 12 - 6)}\n" for number, month in enumerate(months)]
    write(folder / "et.csv", "".join(["date,et\n", *rows]))
    records = '["flow.csv", { path = "et.csv", variable = "et", unit = "mm/month" }]'
    return swat_plus(folder).replace('"flow.csv"', records)


@dataclass(frozen=True)
class Scenario:
    problem: Callable[[Path], str]
    """It writes the model's files in a folder, and returns the keys of `[problem]`."""
    pace: Pace
    keys: str
    algorithms: Sequence[str] = tuple(ALGORITHMS)
    faults: Mapping[str, Sequence[Callable]] = field(default_factory=lambda: {SEARCH: FAULTS})
    """For each stage, in the order of the run."""

    def why_skipped(self):
        """What this machine lacks for it, if anything."""
        if self.problem not in (swat_plus, swat_plus_with_two_records):
            return None
        if not Path(os.environ.get("HDDSS_SWATPLUS", "")).is_file():
            return "no engine; set HDDSS_SWATPLUS"
        return (
            None if _little_river().is_dir() else "no project; run `python tasks.py data`, or set HDDSS_DATA"
        )

    def write(self, folder, seed):
        shutil.copy(STRATEGY_FILE, folder)
        top = f"seed = {seed}\nalgorithms = {list(self.algorithms)}\n{self.keys}"
        return write(folder / "e.toml", f"{top}\n[problem]\n{self.problem(folder)}")


SAMPLER = ["strategy.py:Strategy"]
FRONTS = ["pa-dds", "hddss-plus"]
STOP = "stop = {{ patience = {}, tolerance = 0.01 }}"
SCENARIOS = {
    "compiled": Scenario(basin, COMPILED, "trials = 22\nevaluations = 300"),
    "cheap": Scenario(python, CHEAP, "trials = 2\nevaluations = 300"),
    "cheap-in-flight": Scenario(python, CHEAP, "trials = 2\nevaluations = 300\nin_flight = 3"),
    "costly": Scenario(python, COSTLY, "evaluations = 40"),
    "costly-in-flight": Scenario(python, COSTLY, "evaluations = 40\nin_flight = 3"),
    "program": Scenario(
        program_with_initial_values, COSTLY, "evaluations = 40", faults={UNCALIBRATED: LOSING, SEARCH: FAULTS}
    ),
    "program-objective-only": Scenario(program, COSTLY, 'evaluations = 40\nrecord = "objective"'),
    "cheap-sampler": Scenario(python, CHEAP, "trials = 3\nevaluations = 600", SAMPLER),
    "costly-sampler": Scenario(python, COSTLY, "evaluations = 100", SAMPLER),
    "cheap-stopped": Scenario(python, CHEAP, f"trials = 4\nevaluations = 2000\n{STOP.format(150)}"),
    "costly-stopped": Scenario(python, COSTLY, f"evaluations = 400\nin_flight = 3\n{STOP.format(25)}"),
    "cheap-plans": Scenario(python, CHEAP, "trials = 2\nevaluations = 300", PLANS),
    "costly-plans": Scenario(python, COSTLY, "evaluations = 40", PLANS),
    "program-plans": Scenario(bucket_program, COSTLY, "evaluations = 40", PLANS),
    "cheap-front": Scenario(two_objectives, CHEAP, "trials = 3\nevaluations = 300", FRONTS),
    "costly-front": Scenario(two_objectives, COSTLY, "evaluations = 60\nin_flight = 3", FRONTS),
    "compiled-ensemble": Scenario(
        basin, COMPILED, "evaluations = 200\nensemble = 20", faults={ENSEMBLE: FAULTS}
    ),
    "program-ensemble": Scenario(
        bucket_program,
        COSTLY,
        "evaluations = 80\nensemble = 20",
        ["hddss-plus"],
        {SEARCH: PASSING, ENSEMBLE: FAULTS},
    ),
    "swat-ensemble": Scenario(
        swat_plus,
        COSTLY,
        "evaluations = 70\nensemble = 20",
        ["hddss-plus"],
        {UNCALIBRATED: LOSING, SEARCH: PASSING, FINAL_RUN: LOSING, ENSEMBLE: FAULTS},
    ),
    "swat-records": Scenario(
        swat_plus_with_two_records,
        COSTLY,
        "evaluations = 35",
        ["dds", "hddss-plus"],
        {SEARCH: PASSING, FINAL_RUN: LOSING},
    ),
}
