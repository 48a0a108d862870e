"""The `reservoirs` problem: choose rule curves that minimise equation 11 and keep the guaranteed rates."""

from collections.abc import Mapping
from pathlib import Path
from threading import Event
from typing import Any

import numpy as np

from hddss.core.outcome import Floats, Outcome
from hddss.core.parameters import apply_overrides
from hddss.problems.base import Kernel, Problem, digest
from hddss.problems.reservoirs import notes
from hddss.problems.reservoirs.building import build_systems
from hddss.problems.reservoirs.corners import curve_levels, place_corners
from hddss.problems.reservoirs.curves import read_curves
from hddss.problems.reservoirs.exported import write_tables
from hddss.problems.reservoirs.objectives import choose_objectives, describe_floors
from hddss.problems.reservoirs.parameters import cap_by_less_urgent, corner_parameters, require_corner
from hddss.problems.reservoirs.quantities import naming_key
from hddss.problems.reservoirs.scoring import REAL, SYNTHETIC, VALIDATION, Scorer
from hddss.problems.reservoirs.settings import ReservoirsSettings
from hddss.problems.reservoirs.stored import MEASURES, demand_indices, store_results, store_variables
from hddss.problems.reservoirs.system import System


class ReservoirsProblem(Problem):
    settings_type = ReservoirsSettings
    default_algorithm = "hddss-plus"

    def __init__(self, settings: ReservoirsSettings) -> None:
        self.system, validation, reader = build_systems(settings)
        self.assumptions = tuple(reader.assumptions)
        self.former_misreadings = tuple(reader.former_misreadings)
        self.scorer = Scorer(self.system, validation, settings.resampling, settings.smoothing)
        self.model = self.scorer.models[REAL]
        self.existing: Floats | None = None
        """The level of every point on the curves in use."""
        if settings.existing_curves:
            with naming_key("problem.existing_curves"):
                self.existing, misread = read_curves(settings.existing_curves, self.model)
            self.former_misreadings += tuple(misread)

        corners = place_corners(self.model, settings.curve_points)
        start = self.existing if settings.start_from_existing else None
        built_in = corner_parameters(self.model, corners, start)
        for name in settings.parameters:
            if name not in built_in:
                require_corner("problem.parameters: ", name, self.model, corners)
        self.limits = {name: parameter.bounds for name, parameter in built_in.items()}
        self.parameters, self.corners = cap_by_less_urgent(
            apply_overrides(built_in, settings.parameters, self.limits), self.model, corners
        )

        self._objectives = choose_objectives(settings.objectives or (), self.system)
        if self._objectives:
            self.use_criteria([objective.criterion for objective in self._objectives])

        in_use = None if self.existing is None else self._evaluate_levels(self.existing)
        self.variables = store_variables(self.scorer, self.corners, in_use)
        self.inputs = _digests(self.scorer, self.existing)
        self.notes = (
            *reader.notes,
            *notes.describe_system(self.system),
            *notes.describe_flood_seasons(settings),
            *notes.describe_other_records(self.scorer, settings.resampling),
            *(notes.describe_corners(self.model, self.corners) if settings.curve_points else ()),
            *describe_floors(self._objectives, self.system),
        )
        if start is not None and not np.allclose(self.levels(start[corners.points]), start):
            self.notes += (
                "start_from_existing: trials start from straight lines between those curves' corners",
            )
        notes.warn_of_unreachable_rates(self.system)
        notes.warn_of_stretched_flood_seasons(settings)
        notes.warn_of_split_seasons(self.system)
        if validation:
            notes.warn_of_split_seasons(validation, "validation")
            notes.warn_of_unreachable_rates(validation, " in the validation years")
        notes.warn_of_excessive_demands(self.system)
        notes.warn_of_excessive_evaporation(self.system)

    def levels(self, x: Floats) -> Floats:
        """Return the level of every point of the curves."""
        return curve_levels(self.corners, np.array(x, dtype=float).reshape(len(self.parameters)))

    def kernel(self) -> Kernel | None:
        return None if self.criteria else self.scorer.kernel(self.corners)

    def evaluate(self, x: Floats, stop: Event | None = None) -> Outcome:
        return self._evaluate_levels(self.levels(x))

    def _evaluate_levels(self, levels: Floats) -> Outcome:
        simulations = self.scorer.simulate(levels)
        objective, violation = self.scorer.score(simulations)
        results = store_results(self.scorer, simulations)
        if self.criteria:
            values = [each.value(self.scorer, simulations) for each in self._objectives]
            return Outcome.of_several(values, violation, results=results)
        return Outcome(objective, violation, results=results)

    @property
    def unset_values(self) -> str:  # type: ignore[override]
        return Problem.unset_values if self.existing is None else "their places on the existing curves"

    def evaluate_named(self, values: Mapping[str, float], stop: Event | None = None) -> Outcome:
        """Points that are not named keep their place on any existing curves, as far as their bounds allow.

        Only the stretches on either side of a corner that is moved become straight lines.
        """
        for name in values:
            if name not in self.parameters:
                require_corner("", name, self.model, self.corners)
        if self.existing is None:
            return super().evaluate_named(values, stop)
        corners, in_use = self.corners, self.existing[self.corners.points]
        levels = zip(self.parameters.items(), in_use.tolist(), strict=True)
        x = self.named_point(
            {name: parameter.clip(level) for (name, parameter), level in levels} | {**values}
        )
        moved = (x != in_use) | [name in values for name in self.parameters]
        straight = moved[corners.before] | moved[corners.after]
        kept = np.minimum(self.existing, corners.highest)
        return self._evaluate_levels(np.where(straight, self.levels(x), kept))

    def implied_values(self, best: Mapping[Any, Any]) -> dict[str, float]:
        """A store whose curves had other corners still gives a level for every point."""
        if "rule_curve" not in best:
            return {}
        groups, classes, periods = (np.asarray(best[name]) for name in ("group", "demand", "period"))
        curves = np.asarray(best["rule_curve"])
        return {
            f"{groups[g]}.{classes[c]}.{periods[period]}": float(curves[g, c, period])
            for g, c, period in np.argwhere(np.isfinite(curves))
        }

    def metrics(self, outcome: Outcome) -> dict[str, Any]:
        figures = {record: self._figures(outcome.results, record) for record in self.scorer.models}
        return figures.pop(REAL) | {record.rstrip("_"): each for record, each in figures.items()}

    def _figures(self, results: Mapping[str, Any], record: str) -> dict[str, Any]:
        figures: dict[str, Any] = {"broken_constraints": int(np.sum(results[f"{record}rate_met"] == 0))}
        for name, number in (("guaranteed_rate", float), ("depth_damages", int)):
            figures[name] = {subsystem: {} for subsystem in self.system.subsystems}
            for demand, place in zip(self.system.demands, demand_indices(self.system), strict=True):
                figures[name][demand.subsystem][demand.class_name] = number(results[record + name][place])
        return figures | {name: results[record + name] for name in MEASURES if record + name in results}

    def why_no_effect(self, parameter: str) -> str:
        return (
            "in that period the storage never lies between the two levels, or a more urgent curve is higher"
        )

    def export(self, x: Floats, folder: Path) -> list[Path]:
        existing = {} if self.existing is None else self.scorer.simulate(self.existing)
        return write_tables(folder, self.scorer, self.scorer.simulate(self.levels(x)), existing)


def _digests(scorer: Scorer, existing: Floats | None) -> dict[str, str]:
    """Digest the numbers rather than the files, so that saving a file again does not prevent a resume."""
    digests = _series_digests(scorer.models[REAL].system)
    for key, record in (("validation", VALIDATION), ("resampling", SYNTHETIC)):
        if model := scorer.models.get(record):
            digests[key] = digest(
                *(each.encode() for _, each in sorted(_series_digests(model.system).items()))
            )
    if existing is not None:
        digests["existing_curves"] = digest(existing.tobytes())
    return digests


def _series_digests(system: System) -> dict[str, str]:
    arrays = {f"subsystems.{d.subsystem}.demands.{d.class_name}": [d.volume] for d in system.demands}
    for g in system.groups:
        arrays[f"reservoirs.{g.name}"] = [g.inflow, g.ceiling, g.evaporation, g.evaporation_per_storage]
    digests = {key: digest(*(array.tobytes() for array in arrays[key])) for key in arrays}
    return digests | {"period": digest(system.timeline.edges.tobytes())}
