"""Compare the algorithms, and print the tables of docs/comparison.md and docs/hddss-plus.md.

    python -m benchmarks.algorithms [TABLE]... [--suite NAME]...

It needs the `benchmarks` extra and real data. A problem is left out if HDDSS_SWAT2012, HDDSS_SWATPLUS or
HDDSS_RAVEN does not name its engine. Results are kept under results/algorithms, so a second run is quick.
"""

import os
from collections.abc import Iterator

import click
import numpy as np

from benchmarks.algorithms import costs
from benchmarks.algorithms.ablation import Ablated
from benchmarks.algorithms.cases import SUITES, Case, bbob, catchment, reservoirs
from benchmarks.algorithms.curves import Contender, curves
from benchmarks.algorithms.measures import Pair, decile_verdict, factor, summary, verdict
from hddss.algorithms import parse_algorithm
from hddss.core.outcome import Floats
from hddss.search.algorithms.dds import Dds
from hddss.search.algorithms.hdds_s import HddsS
from hddss.search.algorithms.plus import HddssPlus

Rows = Iterator[list[str]]
Suites = dict[str, list[Case]]
DDS, PLUS, FIRST_PLUS = Dds(), HddssPlus(), HddssPlus(revision=1)
_, CMA_ES = parse_algorithm("benchmarks.algorithms.cma_es:CmaEs")
VERDICTS = ("level", "better", "worse")
MOST_TRIALS_OF_REVISION_1_ON_ENGINES = {"huancane-20, kge": 5}
HELD_OUT_WITHOUT_ENGINES = ("lumped-held-out", "bbob-10", "bbob-30", "reservoirs")

# Each contender, and its trials on those suites. Fewer are run of those that are slow themselves.
CONTENDERS: dict[str, tuple[Contender, tuple[int, ...]]] = {
    "`hddss-plus`": (PLUS, (20, 30, 30, 20)),
    "`hddss-plus`, `revision = 1`": (FIRST_PLUS, (20, 0, 0, 0)),
    "`hddss`": (HddsS(), (20, 10, 10, 3)),
    '`hddss`, `credit = "every"`': (HddsS(credit="every"), (20, 10, 10, 3)),
    '`hddss`, `extremes = "current"`': (HddsS(extremes="current"), (10, 10, 10, 3)),
    "`hddss`, both": (HddsS(credit="every", extremes="current"), (10, 10, 10, 3)),
    '`hddss`, `when_empty = "one"`': (HddsS(when_empty="one"), (10, 10, 10, 3)),
    "SPOTPY's DDS": ("SPOTPY DDS", (5, 3, 3, 2)),
    "SPOTPY's SCE-UA": ("SPOTPY SCE-UA", (5, 3, 3, 2)),
    "CMA-ES": (CMA_ES, (5, 3, 3, 2)),
    "restarted `least_squares`": ("least squares", (5, 0, 0, 0)),
    "restarted DFO-LS": ("DFO-LS", (4, 0, 0, 0)),
    "DYCORS, at budgets to 300": ("DYCORS", (2, 0, 0, 0)),
}
DESCENT_PARTS = ("descent", "slopes", "probes", "restarts", "rests")
MOVE_PARTS = ("mean_start", "refine", "shift", "repair")


def _dds(case: Case) -> Floats:
    return curves(case, DDS, case.dds_trials)


def _revisions(case: Case) -> Pair:
    first_trials = MOST_TRIALS_OF_REVISION_1_ON_ENGINES.get(case.name, case.trials)
    return curves(case, FIRST_PLUS, first_trials), curves(case, PLUS, case.trials)


def _against_dds(cases: list[Case], contender: Contender, trials: int) -> str:
    if contender == "DYCORS":  # its own time grows steeply with the budget
        cases = [case for case in cases if case.budget <= 300]
    return summary([(_dds(case), curves(case, contender, trials)) for case in cases]) if trials else ""


def _calibrations(suites: Suites) -> Suites:
    return {name: cases for name, cases in suites.items() if name.startswith(("lumped", "engines"))}


def _signed(case: Case, loss: float) -> str:
    return f"{-loss:.3f}" if case.problem(0).maximize else f"{loss:.3g}"


def problems(suites: Suites) -> Rows:
    """hddss-plus against DDS and against revision 1, calibration by calibration."""
    yield ["problem", "D", "runs", "factor", "over rev. 1", "median", "worst decile", "tests"]
    for name, cases in _calibrations(suites).items():
        yield [f"**{name}**"]
        for case in cases:
            revisions = _revisions(case)
            pair = (_dds(case), revisions[1])
            finals = [each[:, -1] for each in (pair[0], *revisions)]
            yield [
                case.name,
                str(len(case.problem(0).parameters)),
                str(case.budget),
                factor([pair]),
                factor([revisions]),
                " / ".join(_signed(case, np.median(each)) for each in finals),
                " / ".join(_signed(case, np.quantile(each, 0.9, method="higher")) for each in finals),
                f"{VERDICTS[verdict(pair)]}, {VERDICTS[decile_verdict(pair)]}",
            ]


def revisions(suites: Suites) -> Rows:
    groups = _calibrations(suites)
    cases = [case for each in groups.values() for case in each]
    groups["all held out"] = [case for name, each in groups.items() if "held" in name for case in each]
    groups["all SWAT"] = [case for case in cases if "SWAT" in (case.engine or "")]
    yield ["problems", "revision 2 over DDS", "revision 1 over DDS", "revision 2 over revision 1"]
    for name, cases in groups.items():
        if cases:
            trios = [(_dds(case), *_revisions(case)) for case in cases]
            cells = [summary([(trio[a], trio[b]) for trio in trios]) for a, b in ((0, 2), (0, 1), (1, 2))]
            yield [f"{name} ({len(cases)})", *cells]


def algorithms(suites: Suites) -> Rows:
    columns = {i: name for i, name in enumerate(HELD_OUT_WITHOUT_ENGINES) if name in suites}
    yield ["algorithm", *columns.values(), "trials"]
    for label, (contender, trials) in CONTENDERS.items():
        cells = [_against_dds(suites[name], contender, trials[i]) for i, name in columns.items()]
        if any(cells):
            yield [label, *cells, ", ".join(str(trials[i]) for i in columns if trials[i])]


def descent_ablation(suites: Suites) -> Rows:
    """The factor sees only how soon the median passes DDS, so this also shows where the trials end."""
    cases, trials = SUITES["lumped-developed"], 12
    yield ["without", "factor", "median excess, %", "worst decile, %"]
    for label, algorithm in {
        "nothing": PLUS,
        **{f"`{p}`": Ablated(without=p) for p in DESCENT_PARTS},
    }.items():
        excess = []
        for case in cases:
            lowest = min(each.min() for each in _revisions(case))
            excess += list(
                (curves(case, algorithm, trials)[:, -1] - lowest) / (np.median(_dds(case)[:, -1]) - lowest)
            )
        quantiles = (f"{100 * each:.0f}" for each in np.quantile(excess, [0.5, 0.9]))
        yield [label, _against_dds(cases, algorithm, trials), *quantiles]


def move_ablation(suites: Suites) -> Rows:
    columns = {
        name: 8 if name == "reservoirs" else 15 for name in HELD_OUT_WITHOUT_ENGINES[1:] if name in suites
    }
    yield ["without", *columns]
    for label, algorithm in {"nothing": PLUS, **{f"`{p}`": Ablated(without=p) for p in MOVE_PARTS}}.items():
        yield [label, *(_against_dds(suites[name], algorithm, trials) for name, trials in columns.items())]


def in_flight(suites: Suites) -> Rows:
    """A round is `in_flight` runs, so at the same `in_flight` the factor in runs is also that in rounds."""
    cases, trials = SUITES["lumped-held-out"], 8
    yield ["`in_flight`", "over revision 1", "over DDS", "over DDS with one in flight"]
    for count in (8, 16, 32):
        own = [curves(case, PLUS, trials, count) for case in cases]
        baselines = [[curves(case, each, trials, count) for case in cases] for each in (FIRST_PLUS, DDS)]
        baselines.append([_dds(case) for case in cases])
        yield [str(count), *(summary(list(zip(each, own, strict=True))) for each in baselines)]


def look_ahead(suites: Suites) -> Rows:
    yield ["problem", "DDS, 2 workers", "plus, 2 workers", "DDS, 8 workers", "plus, 8 workers"]
    for case in (catchment("hbv", "fish", "kge", 300), bbob(8, 10), reservoirs("san-joaquin", 2000)):
        gains = [
            costs.look_ahead_speed_up(each, case, workers, 2) for workers in (2, 8) for each in (DDS, PLUS)
        ]
        yield [case.name, *(f"{gain:.1f}" for gain in gains)]


def own_time(suites: Suites) -> Rows:
    yield ["parameters", "residuals", "DDS, µs", "plus, µs"]
    for size, residuals in ((11, 8400), (40, 8400), (78, 0), (1000, 0)):
        seconds = [
            costs.seconds_with_residuals(each, size, residuals, 1000)
            if residuals
            else costs.seconds_without_residuals(each, size, 20_000)
            for each in (DDS, PLUS)
        ]
        yield [str(size), str(residuals), *(f"{each * 1e6:.1f}" for each in seconds)]


TABLES = {
    table.__name__.replace("_", "-"): table
    for table in (
        problems,
        revisions,
        algorithms,
        descent_ablation,
        move_ablation,
        in_flight,
        look_ahead,
        own_time,
    )
}


@click.command(help=__doc__)
@click.argument("tables", nargs=-1, type=click.Choice(list(TABLES)))
@click.option("--suite", "names", multiple=True, type=click.Choice(list(SUITES)))
def main(tables: tuple[str, ...], names: tuple[str, ...]) -> None:
    suites = {
        name: [case for case in SUITES[name] if not case.engine or case.engine in os.environ]
        for name in names or SUITES
    }
    for table in tables or TABLES:
        click.echo(f"\n## {table}\n")
        for number, row in enumerate(TABLES[table](suites)):
            click.echo(f"| {' | '.join(row)} |")
            if number == 0:
                click.echo("| --- " * len(row) + "|")


main()
