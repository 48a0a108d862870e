"""What the fork server loads once, so that each process of the campaign starts in milliseconds."""

import gc
from importlib import import_module

import hddss
from hddss.search.registry import ALGORITHMS

for module in (
    "analysis.narrative",
    "analysis.summary",
    "cli.progress",
    "problems.swat",
    "runner.driver.batch",
):
    import_module(f"hddss.{module}")
import_module("tests.faults.scenarios")
for algorithm in ALGORITHMS:
    hddss.minimize(lambda x: x - 1, [(-2, 2)] * 3, evaluations=20, algorithm=algorithm)
gc.freeze()
