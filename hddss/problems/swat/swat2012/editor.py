"""Parameter values written into the input files, and what the engine then makes of them."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import cache
from math import inf

import numpy as np

from hddss.core.outcome import Floats
from hddss.problems.swat.cuts import cut_in_words
from hddss.problems.swat.identifiers import Change
from hddss.problems.swat.project import Editor, Limits
from hddss.problems.swat.swat2012.fields import Cell
from hddss.problems.swat.swat2012.finder import Finder, Found, ParameterInFile
from hddss.problems.swat.swat2012.layouts import WHOLE_NUMBERS, ZERO_IS_UNSET
from hddss.problems.swat.swat2012.limits import CURVE_NUMBERS, limits_of
from hddss.problems.swat.swat2012.templates import Templates, capacity

_CLAMPED_BY_THE_ENGINE = {"CN2": CURVE_NUMBERS, "CNOP": CURVE_NUMBERS, "CH_N2": (0.01, 0.7)}
_DEFAULT_UP_TO = {"ESCO": 1e-4, "EPCO": 1e-4, "TIMP": 0, "SMFMX": 0, "SMFMN": 0, "SURLAG": 0, "LAT_TTIME": 0}
"""The engine takes a value up to this to mean its own default."""
_NEARLY_ZERO = 0.001
_LEAST_HEAT_UNITS = 700
_SWITCHED = {  # parameter: the switch in basins.bsn that must be 1
    **dict.fromkeys(["MSK_CO1", "MSK_CO2", "MSK_X"], "IRTE"),
    **{"CNCOEF": "ICN", "SOL_CRK": "ICRK"},
}


class Swat2012Editor(Editor):
    """Works on one vector, which holds every number that any change addresses."""

    def __init__(
        self, files: Mapping[str, bytes], finder: Finder, changes: Sequence[Change], limits: Limits | None
    ) -> None:
        self._finder, self._changes, self._limits = finder, changes, limits
        found = [finder.find(change) for change in changes]
        self._targets = [list(each) for each in found]
        cells = _by_file(found)
        self._templates = Templates(files, cells)
        flat = [(file, cell) for file, own in cells.items() for cell in own]
        numbering = {key: number for number, key in enumerate(flat)}
        self._addressed = [
            {
                target: np.array([numbering[file, cell] for file, own in by_file.items() for cell in own])
                for target, by_file in each.items()
            }
            for each in found
        ]
        """For each change, the places in the vector of each parameter that it reaches."""
        self._whole = np.array([cell.style.endswith(b"d") for _, cell in flat], dtype=bool)
        room = cache(capacity)
        fitting = np.array([room(cell.style, cell.end - cell.start) for _, cell in flat]).reshape(-1, 2)
        self._least, self._most = fitting.T.copy()
        self._narrow_to_limits()

    def edited(self, values: Floats) -> Mapping[str, bytes]:
        numbers = self._templates.own.copy()
        for place, (change, value) in enumerate(zip(self._changes, values, strict=True)):
            places = self._places(place)
            numbers[places] = change.apply(numbers[places], value)
        numbers = np.clip(numbers, self._least, self._most)
        return self._templates.filled(np.where(self._whole, numbers.round(), numbers))

    def model_in(self, values: Floats) -> list[tuple[str, float]]:
        return [
            change.for_swat_cup(value, *target)
            for change, targets, value in zip(self._changes, self._targets, values, strict=True)
            for target in targets
        ]

    def own_values(self, place: int) -> Floats:
        values = []
        for target, places in self._addressed[place].items():
            own = self._templates.own[places]
            if target in ZERO_IS_UNSET or target.name in _DEFAULT_UP_TO:
                own = own[own > _DEFAULT_UP_TO.get(target.name, 0)]
            overridden = (
                target.kind == "bsn" and len(self._targets[place]) > 1 and self._override(target.name)
            )
            if not overridden:
                values += own.tolist()
        return np.array(values)

    def allowed(self, place: int) -> tuple[float, float]:
        places = self._places(place)
        return float(self._least[places].min()), float(self._most[places].max())

    def check_range(self, place: int, lower: float, upper: float) -> str | None:
        change, own = self._changes[place], self._templates.own[self._places(place)]
        name = self._targets[place][0].name
        if cause := self._why_idle(place):
            return f"it has no effect, because {cause}"
        if name == "CN2" and change.extension and self._finder.values("CNOP", "mgt"):
            return "operations in the .mgt files set CNOP, which replaces CN2; the parameter CN2 scales both"
        if name in _CLAMPED_BY_THE_ENGINE and change.method == "replace":
            least, most = _CLAMPED_BY_THE_ENGINE[name]
            if upper < least or lower > most:
                return f"the range is outside {least:g} to {most:g}, where SWAT keeps it. Did you mean r__?"
        reached = np.concatenate([change.apply(own[own > 0], value) for value in (lower, upper)])
        least = lower if change.method == "replace" else reached.min(initial=inf)
        held_above_zero = self._limits is not None and change.method != "replace"
        if least <= _DEFAULT_UP_TO.get(name, -inf) and not held_above_zero:
            return "it reaches zero, which SWAT takes to mean its default value; keep it at 0.001 or more"
        if least <= 0 and [target.kind for target in self._targets[place]] == ["sno"]:
            return "where a band's value is zero or less, SWAT takes the basin's instead"
        if name == "HEAT_UNITS" and least < _LEAST_HEAT_UNITS:
            return f"it goes below {_LEAST_HEAT_UNITS}, where SWAT takes 1700 instead"
        return None

    def describe_cut(self, place: int, lower: float, upper: float) -> str | None:
        change = self._changes[place]
        for target, places in self._addressed[place].items():
            own, least, most = self._templates.own[places], self._least[places], self._most[places]
            reached = np.array([change.apply(own, value) for value in (lower, upper)])
            if cut := cut_in_words(change, target.name, reached, np.clip(reached, least, most)):
                words, held = cut
                at = " and ".join(f"{value:.4g}" for value in held)
                return f"{words}, and is held at {at}{self._describe_limits(target, held)}"
        return None

    def why_no_effect(self, place: int) -> str | None:
        name = self._changes[place].name
        if cause := self._why_idle(place):
            return cause
        if name == "CN2" and self._changes[place].extension and self._finder.values("CNOP", "mgt"):
            return "operations in the .mgt files set CNOP, which replaces it; the parameter CN2 scales both"
        if name in _SWITCHED and self._finder.values(_SWITCHED[name], "bsn") != [1]:
            return f"it is used only when {_SWITCHED[name]} in basins.bsn is 1"
        if name in ("PLAPS", "TLAPS"):
            return "lapse rates act only on subbasins that have elevation bands"
        return None

    def _places(self, place: int) -> np.ndarray:
        return np.concatenate(list(self._addressed[place].values()))

    def _narrow_to_limits(self) -> None:
        """A value that the project has outside the limits may stay there, unless it is replaced."""
        replaced = np.zeros(self._whole.size, dtype=bool)
        for place, change in enumerate(self._changes):
            replaced[self._places(place)] |= change.method == "replace"
        for target, places in (each for addressed in self._addressed for each in addressed.items()):
            self._whole[places] |= target.name in WHOLE_NUMBERS
            least, most = (np.full(places.size, limit) for limit in self._limits_of(target))
            if self._limits is not None:
                kept = ~replaced[places]
                own = self._templates.own[places][kept]
                floor = _NEARLY_ZERO if target.name in _DEFAULT_UP_TO else -inf
                least[kept] = np.minimum(np.maximum(least[kept], floor), own)
                most[kept] = np.maximum(most[kept], own)
            self._least[places] = np.maximum(self._least[places], least)
            self._most[places] = np.minimum(self._most[places], most)

    def _limits_of(self, target: ParameterInFile) -> tuple[float, float]:
        least, most = (-1e30, 1e30) if self._limits is None else limits_of(*target, self._limits)[0]
        if target.name in ("CN2", "CNOP"):  # the engine keeps CN2 within these itself, but not CNOP
            return max(least, CURVE_NUMBERS[0]), min(most, CURVE_NUMBERS[1])
        return float(least), float(most)

    def _describe_limits(self, target: ParameterInFile, held: list[float]) -> str:
        if self._limits is None:
            return ""
        stated, whose = limits_of(*target, self._limits)
        if (kept := self._limits_of(target)) != stated:
            whose += f", within SWAT's own {CURVE_NUMBERS[0]:g} to {CURVE_NUMBERS[1]:g},"
        least, most = kept
        span = f"{least:g} to {most:g}" if most < inf else f"{least:g} or more"
        owns = " and ".join(f"{value:.4g}" for value in held if not least <= value <= most)
        return f"; {whose} are {span}" + f", but the project already has {owns}" * bool(owns)

    def _why_idle(self, place: int) -> str | None:
        """A cause that is certain before any run."""
        change, places = self._changes[place], self._places(place)
        others = [other for other in range(len(self._changes)) if self._changes[other].name == change.name]
        if change.scales and place == others[0] and not self._templates.own[places].any():
            return "the project's value is zero, and so is any multiple of it; use v__ or a__"
        later = [other for other in others if other > place and self._changes[other].method == "replace"]
        if later and np.isin(places, np.concatenate([self._places(other) for other in later])).all():
            return f"{self._changes[later[-1]].identifier} comes after it and replaces the same values"
        if all(self._changes[other].extension == "bsn" for other in others):
            if (kind := self._override(change.name)) == "sno":
                return f"every subbasin's .sno file overrides it; the parameter {change.name} sets both"
            if kind:
                return (
                    f"every .{kind} file sets its own {change.name}; use {change.name} or "
                    f"v__{change.name}.{kind}"
                )
        return None

    def _override(self, name: str) -> str | None:
        """The kind of file that overrides the basin's value everywhere."""
        if name in ("ESCO", "EPCO", "SURLAG", "SPCON", "SPEXP"):
            kind = "rte" if name.startswith("SP") else "hru"
            own = self._finder.values(name, kind)
            if own and len(own) == len(self._finder.files(kind)) and min(own) > _DEFAULT_UP_TO.get(name, 0):
                return kind
        elif name in ("SFTMP", "SMTMP", "SMFMX", "SMFMN", "TIMP"):
            bands = self._finder.values(name, "sno")
            if bands and len(bands) == 10 * len(self._finder.files("sub")):
                return "sno"
        return None


def _by_file(found: Sequence[Found]) -> dict[str, list[Cell]]:
    """Each cell once, with the files of one kind together."""
    cells: dict[str, set[Cell]] = defaultdict(set)
    for by_file in (by_file for each in found for by_file in each.values()):
        for file, own in by_file.items():
            cells[file].update(own)
    return {
        file: sorted(cells[file]) for file in sorted(cells, key=lambda file: (file.rpartition(".")[2], file))
    }
