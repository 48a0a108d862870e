"""Prediction bands and an ensemble's intervals as DataFrames."""

import pandas as pd

from hddss.analysis.bands import EDGES, band_rows, banded_records, record_bands
from hddss.analysis.ensembles import Members
from hddss.analysis.records import find_record
from hddss.analysis.study import Results, Study
from hddss.errors import InputError


def prediction_band(
    results: Results, level: float = 0.95, gauge: str | None = None, step: str | None = None
) -> pd.DataFrame:
    """Give the band in which an observation should lie, about the best trial's simulation.

    It comes from an error model that is fitted on the calibration period alone, and needs no model run.
    docs/uncertainty.md has the method.

    Parameters
    ----------
    results : xarray.Dataset
        What `hddss.run` or `hddss.open_results` returns, or a selection of its algorithms or trials.
    level : float
        The share of observations that the band should hold.
    gauge : str, optional
        The record, if there are several. By default, the first.
    step : str, optional
        ``"monthly"`` gives a daily record's band for monthly means, which allows for the persistence of the
        errors. By default the step is the record's own.

    Returns
    -------
    pandas.DataFrame
        ``lower``, ``median`` and ``upper`` in the record's unit, by the first date of each step. The median
        is the simulation corrected for its bias. All are NaN where nothing was simulated.

    Raises
    ------
    InputError
        If the record has fewer than 10 observations in the calibration period, or there is no such record.

    Examples
    --------
    >>> import hddss
    >>> results = hddss.open_results("results/quickstart.zarr")
    >>> band = hddss.analysis.prediction_band(results, level=0.9, step="monthly")
    >>> list(band.columns), bool((band.lower < band.upper).all())
    (['lower', 'median', 'upper'], True)
    """
    study = Study.of(results)
    return record_bands(study, find_record(study, gauge), study.best()).table(level, step)[EDGES]


def band_table(results: Results, level: float = 0.95, error: float = 0.1) -> pd.DataFrame:
    """Tell how well the prediction band holds, for each record, step and period.

    Parameters
    ----------
    results : xarray.Dataset
        What `hddss.run` or `hddss.open_results` returns, or a selection of its algorithms or trials.
    level : float
        The share of observations that the band should hold.
    error : float
        The measurement error of the P-factor, as a share of each observation.

    Returns
    -------
    pandas.DataFrame
        ``coverage`` is the share of the ``observations`` inside the band. ``p_factor`` is the share whose
        interval, observed x (1 ± error), meets it, and ``r_factor`` is its mean width over the observations'
        standard deviation, as in SWAT-CUP. ``interval_score`` is the mean of the width plus
        ``2 / (1 - level)`` times any miss, in the record's unit; lower is better (Gneiting and Raftery 2007).
        ``holds`` is False if the coverage is over 5 points short of the level, and beyond chance.
        ``simulation_inside`` is the share of these steps in which the band holds the simulation itself, which
        is low if that is biased. A month counts only if all its days are observed. A record with fewer than
        10 observations has no rows.

    Raises
    ------
    InputError
        If the problem has no observations.

    Examples
    --------
    >>> import hddss
    >>> table = hddss.analysis.band_table(hddss.open_results("results/quickstart.zarr"))
    >>> table[["step", "period", "holds"]]
          step       period  holds
    0    daily  calibration   True
    1    daily   validation   True
    2  monthly  calibration   True
    3  monthly   validation   True
    """
    study = Study.of(results)
    study.need("observed")
    if not 0 <= error < 1:
        raise InputError(f"error: give a share of each observation, such as 0.1, not {error}")
    return pd.DataFrame(
        [row for bands in banded_records(study, study.best()) for row in band_rows(bands, level, error)]
    )


def ensemble_table(results: Results, level: float = 0.9) -> pd.DataFrame:
    """Give each parameter's interval over the members of the ensemble.

    Parameters
    ----------
    results : xarray.Dataset
        What `hddss.run` or `hddss.open_results` returns, for an experiment with ``ensemble``.
    level : float
        The probability that an interval should hold.

    Returns
    -------
    pandas.DataFrame
        A row for each ``parameter`` that is not fixed: its ``calibrated`` value, and the members' ``lower``,
        ``median`` and ``upper``. ``share_of_range`` is the interval's width on the scale that was searched.
        ``left_open`` is True if that is at least two thirds of `level`, so that the data add little to the
        range. ``trades_off_with`` is the parameter with the strongest rank ``correlation``, if that is at
        least 0.5 in size and beyond chance.

    Raises
    ------
    InputError
        If the results hold no member.

    Examples
    --------
    >>> import hddss
    >>> results = hddss.open_results("results/swat.zarr")  # doctest: +SKIP
    >>> hddss.analysis.ensemble_table(results).query("left_open")  # doctest: +SKIP
    """
    members = Members.required(Study.of(results))
    partners = {}
    for row in reversed(members.trade_off_rows()):  # so that the strongest comes last
        partners[row["first"]] = {"trades_off_with": row["second"], "correlation": row["correlation"]}
        partners[row["second"]] = {"trades_off_with": row["first"], "correlation": row["correlation"]}
    alone = {"trades_off_with": "", "correlation": float("nan")}
    return pd.DataFrame(
        [row | partners.get(row["parameter"], alone) for row in members.parameter_rows(level)]
    )
