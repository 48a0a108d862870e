"""What `check` and `run` say about the time that an experiment will take, and about its `in_flight`."""

from collections.abc import Iterator

from hddss.cli.terminal import duration
from hddss.experiment import AUTO, Experiment
from hddss.runner.forecast import Forecast, forecast

WORTHWHILE_SPEED_UP = 1.15
SHORT_SECONDS = 20
"""In a run shorter than this, the model is not what takes the time."""


def in_flight_notes(given: Experiment, prepared: Experiment) -> list[str]:
    """What `in_flight = "auto"` has come to."""
    if given.settings.in_flight != AUTO:
        return []
    workers = prepared.planned_workers
    origin = f"chosen for {workers:,} worker{'s' * (workers > 1)}" if workers else "as the store was begun"
    return [f'in_flight = "auto" is {prepared.in_flight:,}, {origin}. A resume keeps it']


def time_lines(experiment: Experiment, seconds: float, cores: int) -> Iterator[str]:
    """The time on one worker and on these cores, and whether `in_flight = "auto"` would shorten it."""
    unless = ", unless trials stop early" if experiment.settings.stop else ""
    alone = forecast(experiment, seconds, 1)
    besides = ", plus the time to start and to search" * (alone.most < SHORT_SECONDS)
    yield f"Time: {_about(alone)} on one worker{besides}{unless}"
    if cores == 1:
        return
    here = forecast(experiment, seconds, cores)
    yield f"  {_about(here)} on this machine's {cores:,} cores"
    planned = experiment.planned_for(cores)
    with_auto = forecast(planned, seconds, cores)
    if planned.in_flight > experiment.in_flight and here.most > WORTHWHILE_SPEED_UP * with_auto.most:
        yield (
            f'  {_about(with_auto)} with in_flight = "auto" in a new store, which runs {planned.in_flight:,} '
            "evaluations of a trial at once. The search then learns later, and may need more of them"
        )


def _about(time: Forecast) -> str:
    least, most = map(duration, time)
    return f"about {most}" if least == most else f"about {least} to {most}"
