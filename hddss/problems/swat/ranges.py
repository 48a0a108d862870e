"""The parameters' ranges, held against the project: what they would do to it, and where it lies in them."""

from collections.abc import Mapping
from math import ceil, floor
from typing import NamedTuple

import numpy as np

from hddss.core.parameters import Parameter
from hddss.problems.swat.identifiers import parse_identifier
from hddss.problems.swat.project import Editor

_MOST_NAMED = 8


class Finding(NamedTuple):
    text: str
    is_cut: bool
    """Whether it only says that limits cut a range short."""


def check_ranges(editor: Editor, ranges: Mapping[str, tuple[float, float]]) -> list[Finding]:
    """Refuse a range on the wrong scale, and say of any other where it will not do as it asks."""
    findings = []
    for place, (name, (lower, upper)) in enumerate(ranges.items()):
        change = parse_identifier(name)
        if change.method == "factor" and not 0 < lower <= upper < 3:
            raise change.error(
                "it is a factor on each HRU's own curve number, such as 0.9. Use v__CN2 to set one "
                "curve number everywhere, or r__CN2 for a relative change"
            )
        if change.method == "relative" and lower < -1:
            raise change.error(f"the value is a fraction, so {lower:g} turns the sign; for -10 % write -0.1")
        if doubt := editor.check_range(place, lower, upper):
            findings.append(Finding(f"{name}: {doubt}", is_cut=False))
        if cut := editor.describe_cut(place, lower, upper):
            what = "range" if lower < upper else "change"
            findings.append(Finding(f"{name}: the {what} is {cut}", is_cut=True))
    return findings


def narrowed(editor: Editor, parameters: Mapping[str, Parameter]) -> dict[str, Parameter]:
    """The bounds of each replacing change, cut to its limits, so that a best value is one that was used."""
    result = dict(parameters)
    for place, (name, parameter) in enumerate(parameters.items()):
        least, most = editor.allowed(place)
        lower, upper = max(parameter.lower, least), min(parameter.upper, most)
        if parameter.integer:
            lower, upper = float(ceil(lower)), float(floor(upper))
        if parse_identifier(name).method == "replace" and lower < upper:
            initial = None if parameter.initial is None else min(max(parameter.initial, lower), upper)
            result[name] = parameter.model_copy(update={"bounds": (lower, upper), "initial": initial})
    return result


def starting_values(editor: Editor, parameters: Mapping[str, Parameter]) -> tuple[dict[str, float], str]:
    """The point within the bounds that is nearest to the project as it stands, and a note on how near."""
    values, inexact = {}, []
    for place, (name, parameter) in enumerate(parameters.items()):
        if parameter.fixed:
            continue
        neutral = parse_identifier(name).neutral
        own = editor.own_values(place) if neutral is None else np.array([neutral])
        if own.size:
            nearest = float(np.clip(np.median(own), *parameter.bounds))
            values[name] = float(round(nearest)) if parameter.integer else nearest
        if not own.size or (own != values[name]).any():
            inexact.append(name)
    note = "one starting point is the project's own values"
    if inexact:
        more = f" and {len(inexact) - _MOST_NAMED} more" if len(inexact) > _MOST_NAMED else ""
        note += f", as far as they can be expressed; not those of {', '.join(inexact[:_MOST_NAMED])}{more}"
    return values, note
