"""The prediction band in validation, beside GLUE's and SUFI-2's."""

import datetime
import os
from collections.abc import Iterator
from time import perf_counter

import numpy as np
import pandas as pd
import xarray as xr

import hddss
from benchmarks.algorithms.calibrations import EXPERIMENTS, SWAT_SETS, problem_table
from benchmarks.uncertainty.peers import glue, sufi_2
from hddss.analysis import band_table, prediction_band, summarize
from hddss.analysis.ppu import r_factor
from hddss.clusters import local_client
from hddss.objectives.error_model import interval_score

DEVELOPED_ON = ("salmon", "beaver", "piscataquis")
HELD_OUT = ("fish", "baskatong")
SEEDS = (11, 12, 13)
RUNS = 300
STUDY = {"evaluations": 300, "in_flight": "auto", "ensemble": 40}
SWAT_VALIDATION = [datetime.date(2014, 1, 1), datetime.date(2015, 12, 31)]


def bands() -> Iterator[str]:
    """The `basin` model on five catchments: the median over the seeds, and the range."""
    if "HDDSS_DATA" not in os.environ:
        yield "left out: run `python tasks.py data`"
        return
    with local_client(2) as client:
        for name in (*DEVELOPED_ON, *HELD_OUT):
            problem, rows = problem_table(EXPERIMENTS / f"{name}.toml"), []
            for seed in SEEDS:
                label = f"{name}-{seed}"
                experiment = {"evaluations": RUNS, "seed": seed, "problem": problem}
                results = hddss.run(experiment, client, store=f"{label}.zarr")
                peers = {"GLUE": glue(problem, seed, client, label)}
                peers["SUFI-2"], _ = sufi_2(problem, seed, client, label)
                rows.append(_comparison(results, peers))
            yield f"{name}{' (held out)' * (name in HELD_OUT)}"
            for figure, values in pd.DataFrame(rows).items():
                yield f"  {figure}: {values.median():.4f} ({values.min():.3f} to {values.max():.3f})"


def whole_study() -> Iterator[str]:
    """Calibration, ensemble and band on SWAT2012 of Huancane with 20 parameters, timed beside SUFI-2."""
    if missing := {"HDDSS_DATA", "HDDSS_SWAT2012"} - os.environ.keys():
        yield f"left out: set {' and '.join(sorted(missing))}"
        return
    problem, seed = problem_table(SWAT_SETS / "huancane-20.toml") | {"validation": SWAT_VALIDATION}, SEEDS[0]
    with local_client(2) as client:
        client.wait_for_workers(2)
        started = perf_counter()
        results = hddss.run(STUDY | {"seed": seed, "problem": problem}, client, store="study.zarr")
        ensemble = summarize(results)["ensemble"]
        between = perf_counter()
        ppu, last_round = sufi_2(problem, seed, client, "study")
        ours, theirs = between - started, perf_counter() - between
        yield f"the study takes {ours:.0f} s and SUFI-2 {theirs:.0f} s, a ratio of {ours / theirs:.2f}"
        for name, each in (("the study", results), ("SUFI-2", last_round)):
            yield f"{name}: KGE {each.kge.item():.3f}, and {each.validation_kge.item():.3f} in validation"
        yield f"{ensemble['runs']} runs of the ensemble, by {ensemble['misfit']}: KGE {ensemble['objective']}"
        peers = {"SUFI-2": ppu, "GLUE": glue(problem, seed, client, "study")}
    for figure, value in _comparison(results, peers).items():
        yield f"{figure}: {value:.3f}"


def _comparison(results: xr.Dataset, peers: dict[str, pd.DataFrame]) -> dict[str, float]:
    """Figures of the validation days. The tenths are those of our own simulated flow."""
    days = (results.in_validation & results.observed.notnull()).to_numpy()
    observed, simulated = results.observed.to_numpy()[days], results.simulated.squeeze().to_numpy()[days]
    figures, scores = {}, {}
    for name, band in {"ours": prediction_band(results), **peers}.items():
        lower, upper = band[["lower", "upper"]].to_numpy()[days].T
        inside = (lower <= observed) & (observed <= upper)
        scores[name] = interval_score(observed, lower, upper, 0.95)
        figures[f"coverage, {name}"] = inside.mean()
        figures[f"R-factor, {name}"] = r_factor(observed, lower, upper)
        if name in peers:
            figures[f"our interval score over {name}'s"] = scores["ours"] / scores[name]
        else:
            figures["coverage of the lowest tenth"] = inside[simulated <= np.quantile(simulated, 0.1)].mean()
            figures["coverage of the highest tenth"] = inside[simulated >= np.quantile(simulated, 0.9)].mean()
            months = band_table(results).query("step == 'monthly' and period == 'validation'")
            figures["coverage of months"] = months["coverage"].item()
    return figures
