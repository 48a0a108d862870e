"""The trials and algorithms as tidy DataFrames. `hddss export` writes the same tables."""

from collections.abc import Iterable, Sequence
from math import isfinite, nan

import numpy as np
import pandas as pd

from hddss.analysis.comparison import Row, paired_rows, target_rows
from hddss.analysis.fronts import compared
from hddss.analysis.histories import measured_sensitivities, times_varied
from hddss.analysis.study import Results, Study
from hddss.analysis.summary import algorithm_row
from hddss.errors import InputError

Batch = Results | Sequence[Results]
Targets = float | Sequence[float | None] | None


def trial_table(results: Results, target: float | None = None) -> pd.DataFrame:
    """List each trial's final value, time and measures of fit.

    Parameters
    ----------
    results : xarray.Dataset
        What `hddss.run` or `hddss.open_results` returns, or a selection of its algorithms or trials.
    target : float, optional
        The value of the objective to reach. By default it is the median that `dds`, or else the first
        algorithm, has at 79.6 % of the budget, as in Chu et al. (2015). A target of `stop` that some trial
        has reached replaces that default.

    Returns
    -------
    pandas.DataFrame
        A row for each trial that has begun: its ``algorithm``, ``trial``, ``evaluations``, best
        ``objective``, ``feasible``, ``violation``, count of ``failed`` evaluations and ``seconds``, and each
        single number that the problem stores, such as ``nse``. ``evaluations_to_target`` and
        ``seconds_to_target`` are infinite if the trial misses the target. ``stopped_by`` is "target" or
        "patience" if `stop` ended the trial short of its budget, and otherwise empty. With several
        objectives, ``objective`` is the first, and the target is a value of the column ``hypervolume``.

    Examples
    --------
    >>> import hddss
    >>> results = hddss.open_results("results/quickstart.zarr")
    >>> table = hddss.analysis.trial_table(results.sel(algorithm="dds", trial=[0, 1]))
    >>> table[["trial", "evaluations", "objective"]].round(2)
       trial  evaluations  objective
    0      0          500       0.95
    1      1          500       0.95
    """
    study = Study.of(results)
    ranked = compared(study)
    goal = ranked.target(target)
    endings = [run + name for run in ("uncalibrated_", "final_run_") for name in ("status", "reason")]
    others = ["algorithm", "trial", "evaluations_done", "ensemble_misfit", *endings]
    measures = [name for name, dims in study.dims.items() if not dims and name not in others]
    rows = []
    for label, trials in study.started.items():
        for trial, as_ranked in zip(trials, ranked.started[label], strict=True):
            evaluations, seconds = as_ranked.reaches(goal) if isfinite(goal.loss) else (nan, nan)
            rows.append(
                {
                    "algorithm": trial.algorithm,
                    "trial": trial.number,
                    "evaluations": trial.done,
                    "objective": study.value(trial.score.loss),
                    **({} if ranked is study else {"hypervolume": ranked.value(as_ranked.score.loss)}),
                    "feasible": trial.feasible,
                    "violation": trial.score.violation if isfinite(trial.score.violation) else nan,
                    "failed": trial.failures.total(),
                    "seconds": trial.seconds,
                    "evaluations_to_target": evaluations,
                    "seconds_to_target": seconds,
                    "stopped_by": trial.stopped_by or "",
                    **{name: float(study.read(name, trial)) for name in measures},
                }
            )
    return pd.DataFrame(rows)


def algorithm_table(results: Results) -> pd.DataFrame:
    """Give the statistics of each algorithm's final values, as in Table 5 of Chu et al. (2015).

    Parameters
    ----------
    results : xarray.Dataset
        What `hddss.run` or `hddss.open_results` returns, or a selection of its algorithms or trials.

    Returns
    -------
    pandas.DataFrame
        A row for each ``algorithm``: counts of its trials and of ``failed`` evaluations, the ``best``,
        ``median`` and ``worst`` final value with whether each is feasible, the ``mean``, the sample standard
        deviation ``sd``, ``mean_evaluations`` and ``mean_seconds``.

    Notes
    -----
    Trials rank as candidates do in a search: by their violation of the constraints, and then by the
    objective. An algorithm's finished trials count or, until it has one, those that have begun. A trial
    that `stop` has ended is finished.

    Examples
    --------
    >>> import hddss
    >>> results = hddss.open_results("results/quickstart.zarr")
    >>> hddss.analysis.algorithm_table(results)[["algorithm", "trials", "median"]].round(2)
        algorithm  trials  median
    0         dds      10    0.95
    1       hddss      10    0.94
    2  hddss-plus      10    0.96
    """
    study = compared(results)
    return pd.DataFrame([algorithm_row(study, label) for label in study.labels])


def comparison_table(results: Results) -> pd.DataFrame:
    """Test whether each two algorithms differ in their final values.

    Parameters
    ----------
    results : xarray.Dataset
        What `hddss.run` or `hddss.open_results` returns, or a selection of its algorithms or trials.

    Returns
    -------
    pandas.DataFrame
        A row for each two algorithms, ``first`` and ``second``: the ``wins``, ``ties`` and ``losses`` of the
        first, ``effect_size``, ``p``, ``p_adjusted``, whether that is ``significant`` at 5 %, and if so which
        is ``better``. ``median_difference`` is first minus second over the ``feasible_pairs``, with a 95 %
        percentile bootstrap interval from ``difference_low`` to ``difference_high``.

    Notes
    -----
    Trials are paired by their number. ``p`` is that of Wilcoxon's two-sided signed-rank test
    (`scipy.stats.wilcoxon`), with tied pairs left out, and is exact up to 50 pairs. A difference in violation
    outranks any in the objective. ``p_adjusted`` has Holm's correction over all rows. With W and L the sums
    of the ranks of the wins and of the losses, the effect size is the rank-biserial correlation::

        effect_size = (W - L) / (W + L)

    If `stop` has ended trials, their final values come from unequal numbers of evaluations, whose means are
    ``first_evaluations`` and ``second_evaluations``. Two trials that reach its target tie. The columns that
    begin with ``equal_`` repeat the test where the shorter trial of each pair ends.

    Examples
    --------
    >>> import hddss
    >>> results = hddss.open_results("results/quickstart.zarr")
    >>> hddss.analysis.comparison_table(results)[["first", "second", "better"]]
       first      second      better
    0    dds       hddss         dds
    1    dds  hddss-plus  hddss-plus
    2  hddss  hddss-plus  hddss-plus
    """
    return pd.DataFrame(paired_rows(compared(results)))


def target_table(results: Results, target: float | None = None) -> pd.DataFrame:
    """Give the evaluations and time that each algorithm needs to reach a target.

    Parameters
    ----------
    results : xarray.Dataset
        What `hddss.run` or `hddss.open_results` returns, or a selection of its algorithms or trials.
    target : float, optional
        The value of the objective to reach. By default it is the median that `dds`, or else the first
        algorithm, has at 79.6 % of the budget, as in Chu et al. (2015). A target of `stop` that some trial
        has reached replaces that default.

    Returns
    -------
    pandas.DataFrame
        A row for each ``algorithm``: how many of its ``trials`` ``reached`` the ``target``, their
        ``median_evaluations`` and ``median_seconds``, ``expected_evaluations``, the
        ``median_curve_evaluations`` at which the median of its best-so-far curves reaches the target, and the
        speed-up ``factor``.

    Notes
    -----
    A trial that misses the target counts as infinitely slow, and ``stopped_short`` counts those that `stop`
    ended before they reached it. The reference is `dds`, or else the first algorithm::

        expected_evaluations = (all evaluations spent before the target or the end) / reached
        factor = (the reference's median_curve_evaluations) / median_curve_evaluations

    Examples
    --------
    >>> import hddss
    >>> results = hddss.open_results("results/quickstart.zarr")
    >>> hddss.analysis.target_table(results, target=0.9)[["algorithm", "reached"]]
        algorithm  reached
    0         dds       10
    1       hddss       10
    2  hddss-plus       10
    """
    study = compared(results)
    goal = study.target(target)
    known = {"target": study.value(goal.loss), "target_feasible": goal.violation == 0}
    return pd.DataFrame([row | known for row in target_rows(study, goal)])


def parameter_table(results: Results) -> pd.DataFrame:
    """Give the spread of each parameter's best values over the trials, and how often it was varied.

    Parameters
    ----------
    results : xarray.Dataset
        What `hddss.run` or `hddss.open_results` returns, or a selection of its algorithms or trials.

    Returns
    -------
    pandas.DataFrame
        A row for each ``algorithm`` and ``parameter``: its ``unit``, ``lower`` and ``upper`` bound, its value
        in the ``best`` trial, its ``p10``, ``median`` and ``p90`` over the trials, and the ``share_on_bound``
        of trials that end within 1 % of its range from a bound. With a full record, ``varied`` and
        ``varied_with_success`` are mean counts for a trial. ``measured_sensitivity`` is there if an algorithm
        measures it.

    Examples
    --------
    >>> import hddss
    >>> results = hddss.open_results("results/quickstart.zarr")
    >>> table = hddss.analysis.parameter_table(results.sel(algorithm="dds")).set_index("parameter")
    >>> table.loc["ESCO", ["lower", "upper"]].astype(float).tolist()
    [0.001, 1.0]
    """
    study = Study.of(results)
    measured, tables = measured_sensitivities(study), []
    for label, trials in study.solved.items():
        values, best = study.stack("best_x", trials), study.best(label)
        low, median, high = np.quantile(values, [0.1, 0.5, 0.9], axis=0)
        columns: Row = {
            "algorithm": label,
            "parameter": study.parameters,
            "unit": study.names("parameter_unit"),
            "lower": study.shared("lower"),
            "upper": study.shared("upper"),
            "best": study.read("best_x", best),
            "best_feasible": best.feasible,
            "p10": low,
            "median": median,
            "p90": high,
            "share_on_bound": (study.on_bound(values) != "").mean(axis=0),
        }
        if "selected" in study:
            columns["varied"], columns["varied_with_success"] = times_varied(study, study.sample[label])
        if label in measured:
            columns["measured_sensitivity"] = measured[label]
        tables.append(pd.DataFrame(columns))
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()


def success_table(results: Batch, target: Targets = None) -> pd.DataFrame:
    """Give the share of trials that have reached the target, against evaluations.

    Parameters
    ----------
    results : xarray.Dataset or list of xarray.Dataset
        The results of one experiment, or of several. Only the algorithms that all of them ran are compared.
    target : float or list of float, optional
        The value of the objective to reach, or one for each experiment. The default is that of
        `target_table`.

    Returns
    -------
    pandas.DataFrame
        ``algorithm``, ``evaluation`` and ``share``, with a row for evaluation 0, for each at which the share
        rises, and for the last. Each experiment has the same weight, however many trials it has.

    Examples
    --------
    >>> import hddss
    >>> results = hddss.open_results("results/quickstart.zarr")
    >>> table = hddss.analysis.success_table(results.sel(algorithm="dds"), target=0.9)
    >>> table[["evaluation", "share"]].iloc[[0, -1]].round(2).to_numpy().tolist()
    [[0.0, 0.0], [500.0, 1.0]]
    """
    studies = studies_of(results)
    targets = list(target) if isinstance(target, Iterable) else [target] * len(studies)
    if len(targets) != len(studies):
        raise InputError(f"target: give one value for each of the {len(studies)} experiments")
    labels = [label for label in studies[0].counted if all(label in study.counted for study in studies)]
    if not labels:
        raise InputError("no algorithm has a trial in every experiment; give them a label in common")
    tables = []
    for label in labels:
        reached = [
            (trial.reaches(goal)[0], 1 / len(study.counted[label]) / len(studies))
            for study, goal in zip(studies, map(Study.target, studies, targets), strict=True)
            for trial in study.counted[label]
        ]
        ends = [(0, 0), (max(study.curves[label].length for study in studies), 0)]
        rises = pd.DataFrame([*ends, *reached], columns=["evaluation", "share"]).query("evaluation < inf")
        table = rises.astype({"evaluation": int}).groupby("evaluation").sum().cumsum().reset_index()
        tables.append(table.assign(algorithm=label)[["algorithm", "evaluation", "share"]])
    return pd.concat(tables, ignore_index=True)


def studies_of(results: Batch) -> list[Study]:
    studies = [*map(compared, results if isinstance(results, Sequence) else [results])]
    if not studies:
        raise InputError("the list of results is empty")
    return studies
