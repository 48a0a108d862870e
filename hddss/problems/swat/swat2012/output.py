"""Flow from `output.rch`, whatever its print settings."""

import re
from collections.abc import Sequence

import numpy as np

from hddss.outcome import Floats
from hddss.problems.external import ModelFailure
from hddss.problems.swat.calendar import Calendar

_COLUMN_WIDTH = 12


def read_reach_flow(content: bytes, reaches: Sequence[int], calendar: Calendar, step: str) -> Floats:
    """FLOW_OUT as (reach, step) for each printed day, month or year. Anything less is a `ModelFailure`."""
    header = re.search(rb"AREAkm2([^\n]*?FLOW_OUT)[^\n]*\n", content[:20_000])
    if not header:
        raise ModelFailure("output.rch has no column FLOW_OUT")
    # Names in the header fuse, so the column is found by its width.
    column = (len(header[1]) - 1) // _COLUMN_WIDTH + 1
    dated = b" DA " in content[max(header.start() - 30, 0) : header.start()]
    rows = content[header.end() :].split(b"\n")[:-1]  # a last row without its line end was cut short
    times, kept = _times(calendar, step)
    try:
        places = _places(rows)
        if len(rows) < len(times) * len(places) or not rows:
            raise ModelFailure(
                f"output.rch is incomplete: the run did not reach the end of {calendar.last[0]}"
            )
        flows = np.empty((len(reaches), len(times)))
        for flow, reach in zip(flows, reaches, strict=True):
            if reach not in places:
                raise ModelFailure(f"output.rch has no reach {reach}")
            words = [row[5:].split() for row in rows[places[reach] :: len(places)][: len(times)]]
            if len({row[0] for row in words}) > 1 or not _on_time(words, times, dated, calendar):
                raise ModelFailure("output.rch does not hold the dates that file.cio asks for")
            flow[:] = [float(row[(5 if dated else 3) + column]) for row in words]
    except (ValueError, IndexError):
        raise ModelFailure("output.rch has a row that cannot be read") from None
    return flows[:, kept]


def _places(rows: list[bytes]) -> dict[int, int]:
    """The place of each reach among the rows of one step."""
    places: dict[int, int] = {}
    for place, row in enumerate(rows):
        if places.setdefault(int(row[5:].split(None, 1)[0]), place) != place:
            break
    return places


def _times(calendar: Calendar, step: str) -> tuple[list[int], Sequence[bool] | np.ndarray]:
    """The time in each block of rows, and which blocks to keep. The closing mean is left out."""
    if step == "daily":
        return [day for _, day in calendar.printed], calendar.real
    if step == "yearly":
        years = list(range(calendar.first_printed[0], calendar.last[0] + 1))
        return years, [True] * len(years)
    times, kept = [], []
    for year, month in dict.fromkeys(zip(calendar.dates.year, calendar.dates.month, strict=True)):
        times += [month, year] if month == 12 else [month]
        kept += [True, False] if month == 12 else [True]
    return times, kept


def _on_time(words: list[list[bytes]], times: list[int], dated: bool, calendar: Calendar) -> bool:
    if dated:
        return [int(row[4]) for row in words] == [year for year, _ in calendar.printed]
    return [int(row[2]) for row in words] == times
