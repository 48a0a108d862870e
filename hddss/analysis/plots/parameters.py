"""All the parameters side by side: their best values, their sensitivity, and how often each was varied."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import PowerNorm
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from hddss.analysis import histories
from hddss.analysis.plots import style
from hddss.analysis.plots.search import grouped_bars
from hddss.analysis.plots.style import INK, WARNING, literal, styled
from hddss.analysis.study import NEAR_A_BOUND, Results, Study
from hddss.errors import InputError

MOST_NAMES_ON_AN_AXIS = 80
HEAT_MAP_COLUMNS = 100


@styled
def plot_variation(results: Results) -> Figure:
    """Plot how often each parameter was varied, as in figure 9 of Chu et al. (2015).

    Parameters
    ----------
    results : xarray.Dataset
        What `hddss.run` or `hddss.open_results` returns, or a selection of its algorithms or trials.

    Returns
    -------
    matplotlib.figure.Figure
        Bar charts of the mean times that a trial varied each parameter, and varied it with success. A success
        is a strict improvement, and counts for every parameter that was varied in it.

    Raises
    ------
    InputError
        If the experiment had ``record = "objective"``, which keeps no history of the parameters.

    Examples
    --------
    >>> import hddss
    >>> results = hddss.open_results("results/quickstart.zarr")
    >>> figure = hddss.analysis.plot_variation(results)
    """
    study = style.with_result(results)
    colour = style.colours(study)
    counts = {label: histories.times_varied(study, trials) for label, trials in study.sample.items()}
    figure, axes = style.panels(2, 1, 2.2, sharex=True)
    for row, (panel, name) in enumerate(
        zip(axes, ("Times varied", "Times varied\nwith success"), strict=True)
    ):
        grouped_bars(panel, {label: each[row] for label, each in counts.items()}, colour)
        panel.set_ylabel(name)
    axes[0].set_title(style.trials_drawn(study, "The mean"))
    _parameters_along_x(axes[1], study)
    style.legend(figure, style.line_keys(counts, colour))
    return figure


@styled
def plot_measured_sensitivity(results: Results) -> Figure:
    """Plot how much each parameter moves the result, as an algorithm such as `hddss-plus` measured it.

    Parameters
    ----------
    results : xarray.Dataset
        What `hddss.run` or `hddss.open_results` returns, or a selection of its algorithms or trials.

    Returns
    -------
    matplotlib.figure.Figure
        A bar for each parameter's share of the sensitivity, as the median over the first 50 trials. A
        cross marks a free parameter that no trial has measured.

    Raises
    ------
    InputError
        If none of the algorithms measures sensitivities.

    Examples
    --------
    >>> import hddss
    >>> results = hddss.open_results("results/quickstart.zarr")
    >>> figure = hddss.analysis.plot_measured_sensitivity(results)
    """
    study = style.with_result(results)
    if not (measured := histories.measured_sensitivities(study)):
        raise InputError("none of these algorithms has measured sensitivities; add hddss-plus")
    colour = style.colours(study)
    figure, (axes,) = style.panels(1, 1, 2.6)
    grouped_bars(axes, measured, colour)
    axes.set(title=style.trials_drawn(study, "The median"), ylabel="Share of the measured sensitivity")
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    _parameters_along_x(axes, study)
    keys = style.line_keys(measured, colour)
    # Without a mark, these would look like parameters that have no effect.
    unmeasured = np.flatnonzero(np.isnan([*measured.values()]).all(axis=0) & ~study.fixed)
    if unmeasured.size:
        axes.plot(unmeasured, np.zeros(unmeasured.size), "x", color=INK, clip_on=False)
        keys.append(style.marker_key("not measured", "x"))
    style.legend(figure, keys)
    return figure


@styled
def plot_best_parameters(results: Results) -> Figure:
    """Plot where each trial's best value of each parameter lies in its range.

    Parameters
    ----------
    results : xarray.Dataset
        What `hddss.run` or `hddss.open_results` returns, or a selection of its algorithms or trials.

    Returns
    -------
    matplotlib.figure.Figure
        A dot for each trial and parameter, from 0 at the lower bound to 100 % at the upper, on the scale that
        was searched. The best trial is marked, as are its values within 1 % of a bound.

    Examples
    --------
    >>> import hddss
    >>> results = hddss.open_results("results/quickstart.zarr")
    >>> figure = hddss.analysis.plot_best_parameters(results)
    """
    study = style.with_result(results)
    colour, places = style.colours(study), np.arange(len(study.parameters))
    figure, (axes,) = style.panels(1, 1, 3.2)
    width = 0.8 / len(study.sample)
    size = 4 if places.size <= 30 else 2
    for column, (label, trials) in enumerate(study.sample.items()):
        shares = np.where(study.fixed, np.nan, study.share_of_range(study.stack("best_x", trials)))
        x = places - 0.4 + (column + 0.5) * width + style.scatter_offsets(len(trials), 0.7 * width)[:, None]
        feasible = np.array([trial.feasible for trial in trials])
        for rows, marker, edge in ((feasible, "o", 0), (~feasible, "x", 0.6)):
            points = x[rows].ravel(), shares[rows].ravel()
            axes.plot(
                *points, marker, color=colour[label], ms=size, mew=edge, alpha=0.6, rasterized=x.size > 999
            )

    best = study.read("best_x", study.best())
    shares, bound = np.where(study.fixed, np.nan, study.share_of_range(best)), study.on_bound(best) != ""
    keys = style.line_keys(study.sample, colour)
    keys += axes.plot(places, shares, "_", color=INK, markersize=4 * size, mew=1.5, label="best trial")
    if "existing_x" in study:
        in_use = np.where(study.fixed, np.nan, study.share_of_range(study.shared("existing_x")))
        keys += axes.plot(
            places, in_use, "s", color=style.EXISTING_COLOUR, mfc="none", ms=size + 1, label="existing curves"
        )
    if bound.any():
        label = f"best trial within {NEAR_A_BOUND:.0%} of a bound"
        keys += axes.plot(
            places[bound], shares[bound], "D", color=WARNING, mfc="none", ms=size + 4, label=label
        )
    if not all(trial.feasible for trials in study.sample.values() for trial in trials):
        keys.append(style.marker_key("breaks a constraint", "x"))
    axes.set(ylabel="Place in the range", ylim=(-0.04, 1.04))
    axes.set_title(style.trials_drawn(study, "The best parameters"))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    _parameters_along_x(axes, study)
    style.legend(figure, keys)
    return figure


@styled
def plot_sensitivity(results: Results) -> Figure:
    """Plot each parameter's cumulative sensitivity over the search.

    Parameters
    ----------
    results : xarray.Dataset
        What `hddss.run` or `hddss.open_results` returns, or a selection of its algorithms or trials.

    Returns
    -------
    matplotlib.figure.Figure
        A heat map for each algorithm, of the mean over its first 50 trials.

    Raises
    ------
    InputError
        If the experiment had ``record = "objective"``, which keeps no history of the parameters.

    Notes
    -----
    These are equations 3 and 4 of Chu et al. (2015). A parameter that was varied in an improving evaluation
    l earns s(l) = 1 / (the number varied), and otherwise 0. After j of N evaluations it has::

        cumulative_sensitivity(j) = sum over l <= j of (N - j + l) / N * s(l)

    Examples
    --------
    >>> import hddss
    >>> results = hddss.open_results("results/quickstart.zarr")
    >>> figure = hddss.analysis.plot_sensitivity(results)
    """
    return _heat_maps(style.with_result(results), "cumulative_sensitivity", "Cumulative sensitivity")


@styled
def plot_probability(results: Results) -> Figure:
    """Plot each parameter's probability of being selected over the search.

    Parameters
    ----------
    results : xarray.Dataset
        What `hddss.run` or `hddss.open_results` returns, or a selection of its algorithms or trials.

    Returns
    -------
    matplotlib.figure.Figure
        A heat map for each algorithm, of the mean over its first 50 trials.

    Raises
    ------
    InputError
        If the experiment had ``record = "objective"``, which keeps no history of the parameters.

    Notes
    -----
    DDS gives every parameter the probability 1 - ln(i) / ln(n) at step i of n (Tolson and Shoemaker 2007).
    HDDS-S makes it follow the cumulative sensitivity (Chu et al. 2015).

    Examples
    --------
    >>> import hddss
    >>> results = hddss.open_results("results/quickstart.zarr")
    >>> figure = hddss.analysis.plot_probability(results)
    """
    return _heat_maps(style.with_result(results), "probability", "Probability of selection")


def _heat_maps(study: Study, name: str, title: str) -> Figure:
    length, size = max(curves.length for curves in study.curves.values()), len(study.parameters)
    width = -(-length // HEAT_MAP_COLUMNS)
    maps = {
        label: histories.mean_by_window(study, name, trials, width) for label, trials in study.sample.items()
    }
    highest = max(np.nanmax(values, initial=0) for values in maps.values()) or 1
    places, names, font = _names_that_fit(study)
    figure, axes = style.panels(len(maps), 3, 0.9 + max(1.2, len(names) * font / 58), sharey=True)
    for panel, (label, values) in zip(axes, maps.items(), strict=True):
        extent = (0, len(values) * width, size - 0.5, -0.5)
        image = panel.imshow(values.T, "cividis", aspect="auto", interpolation="nearest", extent=extent)
        image.set_norm(PowerNorm(0.5, 0, highest))  # the late, small values matter too
        panel.set(title=literal(label), xlabel="Evaluations")
        if np.isnan(values).all():  # a user's own algorithm has no probability of selection
            panel.text(0.5, 0.5, "Does not apply", ha="center", va="center", transform=panel.transAxes)
        panel.grid(False)
        panel.set_yticks(places, names, fontsize=font)
        style.evaluation_axis(panel, length)
        panel.xaxis.set_major_locator(MaxNLocator(4, integer=True))
    figure.colorbar(image, ax=axes, label=title, aspect=10 * figure.get_figheight(), pad=0.02)
    figure.suptitle(style.trials_drawn(study, "The mean") + ", each until it stopped" * bool(study.stopped))
    return figure


def _names_that_fit(study: Study) -> tuple[range, list[str], float]:
    """The parameters to name on an axis, and their font size."""
    places = range(0, len(study.parameters), -(-len(study.parameters) // MOST_NAMES_ON_AN_AXIS))
    names = [
        literal(study.parameters[place]) + (" (fixed)" if study.fixed[place] else "") for place in places
    ]
    return places, names, 9 if len(places) <= 30 else 6.5


def _parameters_along_x(axes: Axes, study: Study) -> None:
    places, names, font = _names_that_fit(study)
    longest = max(map(len, names))
    upright = longest * len(names) > 105
    axes.set_xticks(places, names, fontsize=font, rotation=90 if upright else 0)
    axes.set(xlim=(-0.6, len(study.parameters) - 0.4), xlabel="Parameter")
    axes.grid(axis="x", visible=False)
    if upright and isinstance(figure := axes.figure, Figure):
        figure.set_figheight(figure.get_figheight() + longest * font / 115)
