"""How well and how fast each algorithm searched."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, PercentFormatter

from hddss.analysis.fronts import compared
from hddss.analysis.histories import step_counts
from hddss.analysis.narrative.wording import number
from hddss.analysis.plots import style
from hddss.analysis.plots.style import BAND, EXISTING_COLOUR, GREY, INK, literal, styled
from hddss.analysis.reservoirs import existing_score
from hddss.analysis.study import Results, Study
from hddss.analysis.tables import Batch, Targets, studies_of, success_table
from hddss.analysis.trials import Curves, Score, TrialSummary
from hddss.core.outcome import Floats

CURVE_POINTS = 400
SINGLE_TRIALS = 5


@styled
def plot_convergence(results: Results, target: float | None = None) -> Figure:
    """Plot the best value so far against evaluations, as in figure 8 of Chu et al. (2015).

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
    matplotlib.figure.Figure
        Panels of the first five trials, the mean, and the median with a band from 10 to 90 % of the trials.
        If a constraint was ever broken, a second row shows the violation. A dot marks where `stop` ended a
        trial, whose best is carried forward from there. With several objectives, it shows the hypervolume.

    Examples
    --------
    >>> import hddss
    >>> results = hddss.open_results("results/quickstart.zarr")
    >>> figure = hddss.analysis.plot_convergence(results, target=0.95)
    """
    study = style.with_result(compared(results))
    colour, goal = style.colours(study), study.target(target)
    most = max(map(len, study.solved.values()))
    titles = [f"The first {min(most, SINGLE_TRIALS)} trials", "Mean", "Median, and 10 to 90 % of trials"]
    titles = titles if most > 1 else ["One trial"]
    constrained = any(trial.best_so_far[1:, 1].any() for trials in study.solved.values() for trial in trials)
    columns = len(titles)
    figure, axes = style.panels(columns * (1 + constrained), columns, 2.7, sharex=True, sharey="row")
    in_view = []
    for label, trials in study.solved.items():
        at = evaluations_to_draw(study.curves[label].length)
        lines, band = _convergence_curves(study.curves[label], trials, at)
        for column, each in enumerate(lines[:columns]):
            look: dict[str, Any] = {"color": colour[label], "linewidth": 0.8 if len(each) > 1 else 1.5}
            for violation, loss in each:
                axes[column].plot(at, np.where(violation == 0, study.sign * loss, np.nan), **look)
                if constrained:
                    axes[column].plot(at, np.where(violation > 0, study.sign * loss, np.nan), ":", **look)
                    axes[columns + column].plot(at, violation, **look)
                # The first values can be huge, and would flatten the part that tells algorithms apart.
                settled = min(max(5, 0.06 * study.horizon), at[-1] / 2) if len(each) == 1 else at[-1] / 2
                in_view.append(loss[at >= settled])
        for trial in trials[:SINGLE_TRIALS]:
            if trial.stopped_by:
                axes[0].plot(
                    trial.done,
                    study.value(trial.score.loss),
                    "o",
                    color=colour[label],
                    markersize=4,
                    clip_on=False,
                )
                in_view.append(np.array([trial.score.loss]))
        if most > 1:
            (least_violation, least_loss), (most_violation, most_loss) = band
            shade: dict[str, Any] = {"color": colour[label], "alpha": 0.18, "linewidth": 0}
            axes[2].fill_between(
                at, study.sign * least_loss, study.sign * most_loss, most_violation == 0, **shade
            )
            in_view.append(least_loss[-1:])
            if constrained:
                axes[5].fill_between(at, least_violation, most_violation, **shade)

    keys = style.line_keys(study.solved, colour)
    if study.stopped:
        keys.append(style.marker_key("stopped; its best is carried forward", "o", GREY, markersize=4))
    if (target is not None or study.stop_target or len(study.solved) > 1) and goal.violation == 0:
        for panel in axes[:columns]:
            line = panel.axhline(study.value(goal.loss), color=GREY, linestyle="--", linewidth=0.8)
        line.set_label(f"target, {number(study.value(goal.loss))}")
        keys.append(line)
        in_view.append(np.array([goal.loss]))
    frame_objective(axes[0], study.sign * np.concatenate(in_view))
    if study.has_uncalibrated_result:
        value = float(study.uncalibrated("objective"))
        keys.append(_mark_level(axes[:columns], value, f"uncalibrated, {number(value)}"))
    if existing := existing_score(study):
        keys.append(
            _mark_level(axes[:columns], existing.loss, _existing_label(existing), color=EXISTING_COLOUR)
        )
    axes[0].set_ylabel(f"Best {style.objective_label(study)}")
    if constrained:
        keys.append(Line2D([], [], color=INK, linestyle=":", label="breaks a constraint"))
        axes[columns].set(ylabel="Constraint violation (0 is feasible)")
    for panel, title in zip(axes, titles, strict=False):
        panel.set_title(title)
    for panel in axes[-columns:]:
        panel.set_xlabel("Evaluations")
    style.evaluation_axis(axes[0], max(curves.length for curves in study.curves.values()))
    style.legend(figure, keys)
    return figure


def _existing_label(score: Score) -> str:
    return f"existing curves, {number(score.loss)}" + ", infeasible" * (score.violation > 0)


def _mark_level(axes: Sequence[Axes], value: float, label: str, **look: Any) -> Line2D:
    """A level line, which does not widen a scale that was chosen to tell the algorithms apart."""
    lines = [panel.axhline(value, **style.UNCALIBRATED_LINE | look) for panel in axes]
    low, high = axes[0].get_ylim()
    lines[0].set_label(label if low <= value <= high else f"{label} (off the scale)")
    return lines[0]


def evaluations_to_draw(length: int) -> np.ndarray:
    return np.unique(np.linspace(1, length, CURVE_POINTS).round().astype(int))


def _convergence_curves(
    every: Curves, solved: list[TrialSummary], at: np.ndarray
) -> tuple[list[list[Floats]], list[Floats]]:
    """Each panel's curves, and the band's edges. A curve is a row of violations and a row of losses."""
    singles = [np.array(Curves([trial]).at(at)) for trial in solved[:SINGLE_TRIALS]]
    mean = np.transpose([np.mean(scores, axis=1) for scores in map(Curves(solved).at, at)])
    median, *band = (np.transpose([every.score(share, each) for each in at]) for share in (0.5, *BAND))
    return [singles, [mean], [median]], band


def frame_objective(axes: Axes, values: Floats) -> None:
    """Fit the y axis to `values`, logarithmically if they span orders of magnitude."""
    values = values[np.isfinite(values)]
    if not values.size or (low := values.min()) == (high := values.max()):
        return
    if low > 0 and high > 20 * low:
        margin = (high / low) ** 0.05
        axes.set(yscale="log", ylim=(low / margin, high * margin))
        style.plain_log_ticks(axes.yaxis)
    else:
        axes.set_ylim(low - 0.05 * (high - low), high + 0.05 * (high - low))
        style.grouped_digits(axes.yaxis)


@styled
def plot_final_values(results: Results) -> Figure:
    """Plot each trial's final value, and each algorithm's median.

    Parameters
    ----------
    results : xarray.Dataset
        What `hddss.run` or `hddss.open_results` returns, or a selection of its algorithms or trials.

    Returns
    -------
    matplotlib.figure.Figure
        A strip of dots for each algorithm. A cross is a trial that breaks a constraint.

    Examples
    --------
    >>> import hddss
    >>> results = hddss.open_results("results/quickstart.zarr")
    >>> figure = hddss.analysis.plot_final_values(results)
    """
    study = style.with_result(compared(results))
    colour = style.colours(study)
    figure, (axes,) = style.panels(1, 1, 0.5 + 0.5 * len(study.solved))
    keys = [
        style.marker_key("a trial", "o", GREY, markersize=4),
        style.marker_key("median", "|", ms=12, mew=2),
    ]
    for row, (label, trials) in enumerate(study.solved.items()):
        violation, loss = np.array([trial.score for trial in trials]).T
        y, broken = row + style.scatter_offsets(len(trials), 0.5), violation > 0
        _dots(axes, study.sign * loss[~broken], y[~broken], colour[label])
        axes.plot(study.sign * loss[broken], y[broken], "x", color=colour[label], markersize=5)
        if (median := study.curves[label].score(0.5)).violation == 0:
            _median_mark(axes, study.value(median.loss), row)
    values = np.array([study.value(trial.score.loss) for trials in study.solved.values() for trial in trials])
    if values.min() > 0 and values.max() > 20 * values.min():
        axes.set_xscale("log")
        style.plain_log_ticks(axes.xaxis)
    else:
        axes.xaxis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10]))
        style.grouped_digits(axes.xaxis)
    if not all(trial.feasible for trials in study.solved.values() for trial in trials):
        keys[1].set_label("median, if most trials are feasible")
        keys.append(style.marker_key("breaks a constraint", "x"))
    if existing := existing_score(study):
        low, high = axes.get_xlim()
        label = _existing_label(existing) + " (off the scale)" * (not low <= existing.loss <= high)
        look: dict[str, Any] = style.UNCALIBRATED_LINE | {"color": EXISTING_COLOUR}
        keys.append(axes.axvline(existing.loss, label=label, **look))
        axes.set_xlim(low, high)
    names = [literal(label) for label in study.solved]
    if study.stopped:
        runs = [np.mean([trial.done for trial in trials]) for trials in study.solved.values()]
        names = [f"{name}\n{mean:,.0f} runs a trial" for name, mean in zip(names, runs, strict=True)]
    _algorithm_rows(axes, names)
    objective = style.objective_label(study)
    title = f"Final {objective}" if study.trials_have_ended else f"Best {objective} so far"
    axes.set_xlabel(f"{title}; {'lower' if study.sign > 0 else 'higher'} is better")
    style.legend(figure, keys)
    return figure


@styled
def plot_time_to_target(results: Results, target: float | None = None) -> Figure:
    """Plot the cost of reaching a target, as in figure 6 of Chu et al. (2015).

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
    matplotlib.figure.Figure
        Panels of the evaluations to the target, the time to the target and the time for the whole budget. A
        trial that misses the target has no dot, but counts in the median.

    Examples
    --------
    >>> import hddss
    >>> results = hddss.open_results("results/quickstart.zarr")
    >>> figure = hddss.analysis.plot_time_to_target(results, target=0.95)
    """
    study = style.with_result(compared(results))
    colour, goal = style.colours(study), study.target(target)
    figure, axes = style.panels(3, 3, 0.7 + 0.55 * len(study.counted), sharey=True)
    longest = max(trial.seconds for trials in study.counted.values() for trial in trials)
    unit, seconds = ("h", 3600) if longest > 7200 else ("min", 60) if longest > 120 else ("s", 1)
    names = []
    for row, (label, trials) in enumerate(study.counted.items()):
        columns = np.array([(*trial.reaches(goal), trial.seconds) for trial in trials]) / [
            1,
            seconds,
            seconds,
        ]
        for panel, values in zip(axes, columns.T, strict=True):
            _dots(panel, values, row + style.scatter_offsets(len(trials), 0.5), colour[label])
            _median_mark(panel, float(np.median(values)), row)
        names.append(f"{literal(label)}\n{np.isfinite(columns[:, 0]).sum():,} of {len(trials):,} reach it")
    finished = all(trials[0].finished for trials in study.counted.values())
    whole = "so far" if not finished else "to the trial's end" if study.stopped else "for the budget"
    _algorithm_rows(axes[0], names)
    style.evaluation_axis(axes[0], min(study.budget, round(1.05 * study.horizon)))
    axes[0].set(title="Evaluations to the target", xlabel="Evaluations")
    for panel, title in zip(axes[1:], ("to the target", whole), strict=True):
        panel.set(title=f"Time {title}", xlabel=f"Time in evaluations ({unit})")
        panel.set_xlim(0, 1.05 * longest / seconds or 1)
        panel.xaxis.set_major_locator(MaxNLocator(4))
        panel.grid(axis="y", visible=False)
    figure.suptitle(f"Target: {_target_text(study, goal)}")
    median = style.marker_key("median of all trials, if most reach the target", "|", ms=12, mew=2)
    style.legend(figure, [style.marker_key("a trial", "o", GREY, markersize=4), median])
    return figure


@styled
def plot_success(results: Batch, target: Targets = None) -> Figure:
    """Plot the share of trials that have reached the target, against evaluations.

    Parameters
    ----------
    results : xarray.Dataset or list of xarray.Dataset
        The results of one experiment, or of several. Only the algorithms that all of them ran are compared.
    target : float or list of float, optional
        The value of the objective to reach, or one for each experiment. The default is that of
        `target_table`.

    Returns
    -------
    matplotlib.figure.Figure
        A step curve for each algorithm, from `success_table`.

    Examples
    --------
    >>> import hddss
    >>> results = hddss.open_results("results/quickstart.zarr")
    >>> figure = hddss.analysis.plot_success(results, target=0.95)
    """
    studies = [style.with_result(study) for study in studies_of(results)]
    table, colour = success_table(studies, target), style.colours(*studies)
    figure, (axes,) = style.panels(1, 1, 2.6)
    for label, rows in table.groupby("algorithm", sort=False):
        axes.step(rows["evaluation"], rows["share"], where="post", color=colour[str(label)])
    if len(studies) == 1:
        goal = studies[0].target(target[0] if isinstance(target, Sequence) else target)
        axes.set_title(f"Target: {_target_text(studies[0], goal)}")
    else:
        axes.set_title(f"The mean of {len(studies)} experiments, each with its own target")
    axes.set(xlabel="Evaluations", ylabel="Trials at the target", ylim=(-0.03, 1.03))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    style.evaluation_axis(axes, table["evaluation"].max())
    style.legend(figure, style.line_keys(table["algorithm"].unique(), colour))
    return figure


@styled
def plot_steps(results: Results) -> Figure:
    """Plot how many evaluations each kind of step took, and how many improvements it made.

    Parameters
    ----------
    results : xarray.Dataset
        What `hddss.run` or `hddss.open_results` returns, or a selection of its algorithms or trials.

    Returns
    -------
    matplotlib.figure.Figure
        Two bar charts of the mean counts for a trial, over each algorithm's first 50 trials.

    Examples
    --------
    >>> import hddss
    >>> results = hddss.open_results("results/quickstart.zarr")
    >>> figure = hddss.analysis.plot_steps(results)
    """
    study = style.with_result(results)
    counts = {label: step_counts(study, trials) for label, trials in study.sample.items()}
    kinds = list(dict.fromkeys(kind for each in counts.values() for kind in each))
    figure, axes = style.panels(2, 2, 2.6)
    for column, (panel, name) in enumerate(zip(axes, ("Evaluations", "Improvements"), strict=True)):
        heights = {
            label: [each.get(kind, (0, 0))[column] for kind in kinds] for label, each in counts.items()
        }
        grouped_bars(panel, heights, style.colours(study))
        panel.set_xticks(range(len(kinds)), [kind.replace("_", "\n") for kind in kinds])
        panel.set(xlabel="Kind of step", ylabel=f"{name} a trial")
    axes[0].set_title(style.trials_drawn(study, "The mean"))
    style.legend(figure, style.line_keys(counts, style.colours(study)))
    return figure


def grouped_bars(axes: Axes, heights: Mapping[str, Any], colour: Mapping[str, str]) -> None:
    width = 0.8 / len(heights)
    for place, (label, values) in enumerate(heights.items()):
        x = np.arange(len(values)) - 0.4 + (place + 0.5) * width
        axes.bar(x, values, width, color=colour[label], linewidth=0)
    axes.grid(axis="x", visible=False)


def _target_text(study: Study, goal: Score) -> str:
    broken = ", which breaks a constraint" if goal.violation else ""
    return f"{literal(study.objective)} = {number(study.value(goal.loss))}{broken}"


def _dots(axes: Axes, x: Floats, y: Floats, colour: str) -> None:
    many = x.size > 200
    look: dict[str, Any] = {
        "markersize": 2 if many else 4.5,
        "alpha": 0.3 if many else 0.7,
        "rasterized": many,
    }
    axes.plot(x, y, "o", color=colour, markeredgewidth=0, **look)


def _median_mark(axes: Axes, value: float, row: int) -> None:
    axes.plot([value] * 2, [row - 0.35, row + 0.35], color=INK, linewidth=2)


def _algorithm_rows(axes: Axes, names: list[str]) -> None:
    axes.set_yticks(range(len(names)), names)
    axes.set_ylim(len(names) - 0.5, -0.5)
    axes.grid(axis="y", visible=False)
