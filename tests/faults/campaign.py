"""Seeded faults against real processes: `python -m tests.faults.campaign --help`."""

import multiprocessing
import shutil
import tempfile
import time
import traceback
from collections import Counter
from concurrent.futures import ProcessPoolExecutor, as_completed
from pathlib import Path
from typing import NamedTuple

import click

from tests.faults.loss import MOST_SECONDS_LOST, seconds_lost
from tests.faults.play import Play
from tests.faults.scenarios import SCENARIOS

IDENTICAL, FAILED, SKIPPED = "identical", "FAILED", "skipped"


class Verdict(NamedTuple):
    name: str
    word: str
    detail: str
    faults: int = 0
    """Those after which the store was identical."""


def judge(name, scenario, seed):
    """Play one scenario. The folder of one that fails is kept, with its stores and every process's log."""
    if reason := scenario.why_skipped():
        return Verdict(name, SKIPPED, reason)
    folder, began, play = Path(tempfile.mkdtemp(prefix=f"hddss-faults-{name}-")), time.monotonic(), None
    try:
        play = Play(scenario, folder, seed)
        play.run()
    except Exception as error:
        struck = "".join(f"{stage}: {fault}\n" for stage, fault in (play.struck if play else ()))
        (folder / "failure.txt").write_text(struck + traceback.format_exc(), encoding="utf-8")
        cause = traceback.format_exception_only(error)[0].splitlines()[0]
        return Verdict(name, FAILED, f"in {play.step if play else 'the set-up'}: {cause:.200}; see {folder}")
    shutil.rmtree(folder)
    stages = ", ".join(f"{stage} {n}" for stage, n in Counter(stage for stage, _ in play.struck).items())
    detail = f"after {len(play.struck)} faults ({stages}), in {time.monotonic() - began:.0f} s"
    return Verdict(name, IDENTICAL, detail, len(play.struck))


def losses_are_small():
    losses = []
    for name, seconds in (("cheap", 0.004), ("costly", 0.1)):
        with tempfile.TemporaryDirectory() as folder:
            losses.append(seconds_lost(seconds, Path(folder)))
        click.echo(
            f"A kill lost {losses[-1]:.1f} s of a {name} model's work; the limit is {MOST_SECONDS_LOST} s"
        )
    return max(losses) <= MOST_SECONDS_LOST


@click.command(epilog=f"\b\nScenarios:\n{chr(10).join(SCENARIOS)}")
@click.argument("names", metavar="[SCENARIO]...", nargs=-1, type=click.Choice(list(SCENARIOS)))
@click.option("--jobs", default=1, type=click.IntRange(1), help="How many scenarios to play side by side.")
@click.option("--seed", default=0, type=click.IntRange(0), help="Another gives other trials and orders.")
def main(names, jobs, seed):
    """Run each scenario undisturbed and through its faults, and compare the two stores."""
    seeds = {name: 100 * seed + number for number, name in enumerate(SCENARIOS, start=1)}
    verdicts = []
    with ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn")) as players:
        playing = [players.submit(judge, name, SCENARIOS[name], seeds[name]) for name in names or SCENARIOS]
        for each in as_completed(playing):
            verdicts.append(verdict := each.result())
            click.echo(f"{verdict.name}: {verdict.word}, {verdict.detail}")
    count = Counter(verdict.word for verdict in verdicts)
    click.echo(
        f"{count[IDENTICAL]} identical after {sum(verdict.faults for verdict in verdicts)} faults; "
        f"{count[FAILED]} failed, {count[SKIPPED]} skipped"
    )
    lost_too_much = not names and not losses_are_small()
    raise SystemExit(1 if count[FAILED] or lost_too_much else 0)


if __name__ == "__main__":
    main()
