"""Parameter values as rows of `calibration.cal`, checked first, because SWAT+ ignores a bad row."""

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from hddss.core.outcome import Floats
from hddss.errors import suggest
from hddss.problems.swat.cuts import cut_in_words
from hddss.problems.swat.identifiers import Change, Ranges, within
from hddss.problems.swat.plus import tables
from hddss.problems.swat.plus.calibration import Limit, format_changes, format_limits
from hddss.problems.swat.plus.objects import NOUNS, OBJECT_OF_KIND, Objects, place_of
from hddss.problems.swat.plus.parameters import (
    COMPUTED_IF_ZERO,
    EQUIVALENTS,
    FLO_MIN,
    KNOWN,
    NO_DELAY,
    flo_min_unit,
)
from hddss.problems.swat.plus.tables import Tables
from hddss.problems.swat.project import Editor

_EVERY_OBJECT = "0 0 0 0 0 0 0 0"
_TYPES = {"replace": "absval", "add": "abschg", "relative": "pctchg", "factor": "pctchg"}


class SwatPlusEditor(Editor):
    """Appends its rows to the project's own.

    The engine clamps every value that a row touches to the limits in cal_parms.cal, even under a change of
    zero. To `spare_own_values` such a row is left out, and the limits of a parameter that is added to or
    scaled are widened to hold the project's own values.
    """

    def __init__(
        self,
        project: Tables,
        limits: Mapping[str, Limit],
        own_rows: list[str],
        changes: Sequence[Change],
        *,
        spare_own_values: bool,
    ) -> None:
        self._tables, self._objects = project, Objects(project)
        self._limits, self._own_rows, self._changes = limits, own_rows, changes
        self._spare_own_values = spare_own_values
        self._names = [self._name(change) for change in changes]
        self._ids = [self._chosen_ids(place) for place in range(len(changes))]
        self._scopes = [self._scope(place) for place in range(len(changes))]
        self._widened = self._widen_limits() if spare_own_values else {}
        self._limits_file = project.cio.name(tables.LIMITS) or "cal_parms.cal"
        self._changes_file = project.cio.name(tables.CALIBRATION) or "calibration.cal"
        self._switched_on = project.cio.with_names(
            {tables.LIMITS: self._limits_file, tables.CALIBRATION: self._changes_file}
        )

    def edited(self, values: Floats) -> dict[str, bytes]:
        lines, widened = list(self._own_rows), {}
        for change, name, scopes, value in zip(self._changes, self._names, self._scopes, values, strict=True):
            if self._spare_own_values and value == change.neutral:
                continue
            if change.scales:
                value = 100 * (value - 1 if change.method == "factor" else value)
            lines += [f"{name:<16} {_TYPES[change.method]} {value:16.8g} {scope}" for scope in scopes]
            if name in self._widened:
                widened[name] = self._widened[name]
        if self._leaves_usle_p_unapplied(values):
            lines.append(f"{'usle_k':<16} abschg {0:16} {_EVERY_OBJECT}")
            widened.setdefault("usle_k", self._usle_k_limit)
        files = {"file.cio": self._switched_on, self._changes_file: format_changes(self._changes_file, lines)}
        if widened or self._limits_file not in self._tables.files:
            files[self._limits_file] = format_limits(self._limits_file, {**self._limits, **widened})
        return files

    def model_in(self, values: Floats) -> list[tuple[str, float]]:
        return [
            change.for_swat_cup(value, name, self._limits[name].kind)
            for change, name, value in zip(self._changes, self._names, values, strict=True)
        ]

    def own_values(self, place: int) -> Floats:
        """Unknown where the project's own calibration.cal has changed them."""
        name, ids = self._names[place], self._ids[place]
        if name not in KNOWN or name in {row.split()[0] for row in self._own_rows}:
            return np.empty(0)
        values = [
            value
            for own, layers in KNOWN[name].own_values(self._tables).items()
            if ids is None or own in ids
            for layer, value in enumerate(layers, 1)
            if value is not None and within(layer, self._changes[place].indices)
        ]
        return np.array([value for value in values if value or name not in COMPUTED_IF_ZERO])

    def allowed(self, place: int) -> tuple[float, float]:
        _, least, most = self._limits[self._names[place]]
        return least, most

    def check_range(self, place: int, lower: float, upper: float) -> str | None:
        change, (_, least, most) = self._changes[place], self._limits[self._names[place]]
        if change.method == "replace" and (upper < least or lower > most):
            raise change.error(f"{self._describe_limits(place)}. Give values inside those limits")
        return None

    def describe_cut(self, place: int, lower: float, upper: float) -> str | None:
        change, name = self._changes[place], self._names[place]
        _, least, most = self._widened.get(name, self._limits[name])
        own = np.zeros(1) if change.method == "replace" else self.own_values(place)
        if not own.size:  # whatever the values are within the limits, a change this large leaves them
            too_far = change.method == "add" and max(-lower, upper) >= most - least
            return f"cut. {self._describe_limits(place)}" if too_far else None
        reached = np.array([change.apply(own, value) for value in (lower, upper)])
        cut = cut_in_words(change, name, reached, np.clip(reached, least, most))
        return f"{cut[0]}, but {self._describe_limits(place)}" if cut else None

    def describe_scope(self, place: int) -> str | None:
        change, ids = self._changes[place], self._ids[place]
        if not change.subbasins or ids is None:
            return None
        object_type = OBJECT_OF_KIND[self._limits[self._names[place]].kind]
        return (
            f"the numbers are those of {NOUNS[place_of(change, object_type)]}s, and it changes {len(ids):,} "
            f"of {len(self._objects.all(object_type)):,} {NOUNS[object_type]}s"
        )

    def why_no_effect(self, place: int) -> str | None:
        name, kind = self._names[place], self._limits[self._names[place]].kind
        if kind in OBJECT_OF_KIND and not self._objects.all(OBJECT_OF_KIND[kind]):
            return f"the project has no {NOUNS[OBJECT_OF_KIND[kind]]}"
        if self._changes[place].scales and not name.startswith("sno"):
            return "the project's value may be zero, or at a limit in cal_parms.cal; try v__ or a__"
        return None

    def _describe_limits(self, place: int) -> str:
        name = self._names[place]
        _, least, most = self._widened.get(name, self._limits[name])
        widened = ", widened to include the project's own values" * (name in self._widened)
        message = f"SWAT+ keeps {name} between {least:g} and {most:g} (the limits in cal_parms.cal{widened})"
        is_gwqmn = self._changes[place].name == "GWQMN"
        return f"{message}. {FLO_MIN[flo_min_unit(self._limits)]}" if is_gwqmn else message

    def _leaves_usle_p_unapplied(self, values: Floats) -> bool:
        """SWAT+ 61 works an HRU's erosion factor out again only when its usle_k changes, even if by zero."""
        unapplied = False
        for change, name, value in zip(self._changes, self._names, values, strict=True):
            if not (self._spare_own_values and value == change.neutral):
                is_everywhere = not (change.filtered or change.indices)
                unapplied = name == "usle_p" or (unapplied and not (name == "usle_k" and is_everywhere))
        return unapplied

    @cached_property
    def _usle_k_limit(self) -> Limit:
        """Limits that a change of zero passes through without clipping any soil's value."""
        kind, least, most = self._limits.get("usle_k", KNOWN["usle_k"].limit)
        own = [value or 0 for layers in KNOWN["usle_k"].own_values(self._tables).values() for value in layers]
        return Limit(kind, min([least, *own]), max([most, *own]))

    def _widen_limits(self) -> dict[str, Limit]:
        widened: dict[str, Limit] = {}
        for place, (change, name) in enumerate(zip(self._changes, self._names, strict=True)):
            if change.method != "replace":
                kind, least, most = limit = widened.get(name, self._limits[name])
                own = self.own_values(place)
                wider = Limit(kind, float(own.min(initial=least)), float(own.max(initial=most)))
                if wider != limit:
                    widened[name] = wider
        return widened

    def _name(self, change: Change) -> str:
        name = EQUIVALENTS.get(change.name, change.name.lower())
        if change.name == "GW_DELAY":
            raise change.error(f"{NO_DELAY}; remove it")
        if name not in self._limits:
            hint = suggest(change.name, [*self._limits, *EQUIVALENTS])
            raise change.error(f"cal_parms.cal has no {name}, and SWAT+ would ignore it. {hint}")
        if name == "lat_ttime" and change.method != "replace":
            raise change.error(
                "SWAT+ keeps lat_ttime in a transformed form, so it can only be replaced (v__)"
            )
        if change.indices and self._limits[name].kind != "sol":
            raise change.error("only soil parameters have layers; remove the brackets")
        if change.braces:
            raise change.error(
                "calibration.cal cannot address operations, plants or dates; remove the braces. A plant's "
                "value is changed as in r__harv_idx{corn}.plt"
            )
        return name

    def _chosen_ids(self, place: int) -> frozenset[int] | None:
        """None stands for all."""
        change, name = self._changes[place], self._names[place]
        if not change.filtered:
            return None
        if not (object_type := OBJECT_OF_KIND.get(self._limits[name].kind)):
            raise change.error(
                f"{name} belongs to no HRU, channel, aquifer or reservoir, so it takes no filter"
            )
        return frozenset(self._objects.chosen(change, object_type))

    def _scope(self, place: int) -> list[str]:
        """What follows the value, for each row that the change needs."""
        change, ids = self._changes[place], sorted(self._ids[place] or ())
        layers = _merged(change.indices) or ((0, 0),)
        if change.indices:
            deepest = max((len(rows) for _, rows in self._tables.soils().values()), default=0)
            if layers[0][0] > deepest:
                raise change.error(f"no soil has more than {deepest} layers")
        return [" ".join(map(str, [0, first, last, 0, 0, 0, 0, len(ids), *ids])) for first, last in layers]


def _merged(ranges: Ranges) -> Ranges:
    """Ranges that do not overlap, so that no layer is changed twice."""
    merged: list[tuple[int, int]] = []
    for first, last in sorted(ranges):
        if merged and first <= merged[-1][1] + 1:
            merged[-1] = (merged[-1][0], max(merged[-1][1], last))
        else:
            merged.append((first, last))
    return tuple(merged)
