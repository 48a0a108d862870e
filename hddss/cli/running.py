"""`run`, `submit`, `status` and `cancel`."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from hddss.cli.clusters import dashboard_option, tls_option
from hddss.cli.terminal import json_option, note, note_assumptions, say, say_json, store_argument


def _batch_options(command: Callable[..., None]) -> Callable[..., None]:
    options = [
        click.argument("files", metavar="FILE...", nargs=-1, required=True, type=click.Path(path_type=Path)),
        click.option(
            "--store",
            type=click.Path(path_type=Path),
            help="The results' store, or a folder for several.  [default: results/<file stem>.zarr]",
        ),
        click.option("--workers", type=click.IntRange(1, 1024), help="Local workers.  [default: one a core]"),
        click.option("--scheduler", metavar="ADDRESS", help="Use a Dask scheduler that is running already."),
        click.option(
            "--cluster",
            type=click.Path(path_type=Path),
            metavar="FILE",
            help="Start workers as Slurm, PBS or SGE jobs, as this file says.",
        ),
        tls_option,
        dashboard_option,
        click.option(
            "--wait",
            type=click.FloatRange(0),
            metavar="SECONDS",
            help="How long to wait for a first worker.  [default: 60 with --scheduler, else no limit]",
        ),
    ]
    for option in reversed(options):
        command = option(command)
    return command


@click.command()
@_batch_options
def run(files: tuple[Path, ...], store: Path | None, wait: float | None, **where: Any) -> None:
    """Run experiments and print their summaries. The same command resumes an interrupted run."""
    from hddss.cli.estimates import in_flight_notes
    from hddss.cli.progress import ProgressDisplay
    from hddss.cli.results import print_summary
    from hddss.clusters.choice import choose_cluster
    from hddss.experiment import load_experiment
    from hddss.runner.driver.batch import Batch
    from hddss.store.paths import store_paths

    cluster = choose_cluster(**where)
    experiments = [load_experiment(file) for file in files]
    paths = store_paths([file.stem for file in files], store)
    wait_seconds = cluster.wait_seconds if wait is None else wait
    batch = Batch(list(zip(experiments, paths, strict=True)), lambda: cluster.slots(wait_seconds))
    with batch, ProgressDisplay() as display:
        for given, entry in zip(experiments, batch.entries, strict=True):
            note_assumptions(
                [*entry.experiment.problem.assumptions, *in_flight_notes(given, entry.experiment)]
            )

        def show(reports: list[dict[str, Any]]) -> None:
            display(reports)
            cluster.check()

        try:
            batch.run(cluster.client, show, wait_seconds)
        except KeyboardInterrupt:
            note("All finished work is stored. The same command resumes.")
            raise

    for entry, path in zip(batch.entries, paths, strict=True):
        if entry.state == "finished":
            print_summary(path)
            if entry.job and entry.job.discarded:
                which = _discarded(entry.experiment.settings.stop)
                say(f"{which}, outside the budget: {entry.job.discarded:,}")
            say(f"Results: {path}")
        elif entry.error:
            note(f"Error: {entry.experiment.name}: {entry.error}")
        else:
            note(f"{entry.experiment.name}: cancelled. The same command resumes.")
    states = {entry.state for entry in batch.entries}
    click.get_current_context().exit(1 if "failed" in states else 130 if "cancelled" in states else 0)


@click.command()
@_batch_options
def submit(files: tuple[Path, ...], **options: Any) -> None:
    """Start `run` in the background, where it goes on after the terminal is closed."""
    from hddss.runner.status.detached import start_detached
    from hddss.store.paths import store_paths

    paths = store_paths([file.stem for file in files], options["store"])
    flags = [f"--{name}={value}" for name, value in options.items() if value is not None]
    pid, log = start_detached([*flags, "--", *map(str, files)], paths)
    if pid is None:
        say(f"Nothing is left to run. The summary is in {log}")
    else:
        say(f"Submitted as process {pid}, which logs to {log}")
    for path in paths:
        say(f'  hddss status "{path}"')


@click.command()
@store_argument
@json_option
def status(store: Path, as_json: bool) -> None:
    """Show a run's progress, best values, last gains and failures, and whether it is still going."""
    from hddss.cli.progress import algorithm_lines, progress_line, runs_left_line
    from hddss.runner.status.detached import read_status

    report = read_status(store)
    if as_json:
        say_json(report)
        return
    alive = f"(process {report['pid']}, worker slots: {report['slots']})" if report["alive"] else ""
    resumable = "" if report["state"] == "finished" else "; running it again resumes"
    say(
        f"{report['name']}: {report['state']} {alive}"
        if alive
        else f"{report['name']}: {report['state']}{resumable}"
    )
    say(progress_line(report))
    for line in algorithm_lines(report):
        say(f"  {line}")
    if ensemble := report.get("ensemble"):
        say(f"  ensemble of {ensemble['members']:,}: {ensemble['done']:,} of {ensemble['total']:,} runs")
    if runs_left := runs_left_line(report):
        say(runs_left)
    for failure in report["failures"]:
        say(f"Failed {failure['count']:,} x: {failure['reason']}")
    for label, key in (
        (_discarded(report.get("stop")), "discarded"),
        ("Dashboard", "dashboard"),
        ("Error", "error"),
    ):
        if report[key]:
            say(f"{label}: {report[key]}")


@click.command()
@store_argument
def cancel(store: Path) -> None:
    """Stop an experiment, keeping all finished work. The rest of its batch goes on."""
    from hddss.runner.status.detached import cancel_run

    say("Cancelled. Running it again resumes." if cancel_run(store) else f"Nothing is running on {store}.")


def _discarded(stop: object) -> str:
    return "Runs discarded by look-ahead or `stop`" if stop else "Runs made ahead on idle cores and discarded"


COMMANDS = (run, submit, status, cancel)
