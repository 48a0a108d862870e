"""How far each trial has come and how well it does, read from the store as it grows."""

from collections import Counter
from dataclasses import asdict
from typing import Any

import numpy as np

from hddss.analysis.trials import ranked_quantile
from hddss.core.outcome import Status
from hddss.core.stopping import Gains, StopRule
from hddss.runner.status.fronts import LiveFront
from hddss.runner.status.rankings import LiveRankings
from hddss.store.ensemble import StoredEnsemble
from hddss.store.layout import Place
from hddss.store.store import Store

CURVE_POINTS = 60
REASONS_SHOWN = 10

Curve = list[list[float]]
"""Pairs of an evaluation and a value."""


class StatusTracker:
    """What the progress bar, `hddss status` and the dashboard page show."""

    def __init__(self, store: Store) -> None:
        self._store = store
        budget, shape = store.layout.budget, (len(store.labels), store.trials)
        self.done, self._failed = np.zeros(shape, dtype=int), np.zeros(shape, dtype=int)
        self.ended = np.zeros(shape, dtype=bool)
        """Whether each trial has spent its budget, or has been stopped by the rule."""
        self._rule = StopRule.recorded_in(store.attrs)
        self._gains: dict[Place, Gains] = {}
        self._evaluations_since_gain = np.zeros(shape, dtype=int)
        self._seconds_since_gain = np.zeros(shape)
        self._best, self._violation = np.full(shape, np.nan), np.full(shape, np.nan)
        self._marks = np.unique(np.geomspace(1, budget, CURVE_POINTS).round().astype(int))
        self._curves = np.full((*shape, self._marks.size), np.nan, dtype=np.float32)
        self._violation_curves = np.full((*shape, self._marks.size), np.nan)
        self._sensitivity: dict[Place, np.ndarray] = {}
        self._rankings = LiveRankings(store)
        self._front = LiveFront(store)
        self._ensemble = StoredEnsemble(store)
        self._reasons: Counter[str] = Counter()
        parameter = store.layout.arrays["parameter"]
        self._parameters = parameter.decode((store.path / parameter.key()).read_bytes()).tolist()
        for place in store.places():
            self.refresh(place, store.done(place))

    @property
    def totals(self) -> np.ndarray:
        """The most evaluations that each trial can come to."""
        return np.where(self.ended, self.done, self._store.layout.budget)

    @property
    def finished(self) -> bool:
        return bool(self.ended.all()) and not self._store.awaits_side_runs() and self._ensemble.finished

    def refresh(self, place: Place, done: int) -> None:
        """Take in the trial's evaluations up to `done`."""
        store, first = self._store, int(self.done[place])
        if done <= first:
            return
        best = store.column("best_objective", place, first, done)
        violation = store.column("best_violation", place, first, done)
        later = self._marks > first  # marks not reached yet hold the best so far
        rows = np.minimum(self._marks[later], done) - first - 1
        self._curves[place][later] = best[rows]
        self._violation_curves[place][later] = violation[rows]
        self._best[place] = best[-1]
        self._violation[place] = violation[-1]
        gains = self._gains.setdefault(place, Gains(self._rule, store.attrs["maximize"]))
        gains.follow(first, best, violation)
        self._time_since_gain(place, gains.last, first, done)
        if store.layout.full and place.trial < 30:  # enough for a picture
            self._sensitivity[place] = store.column("cumulative_sensitivity", place, done - 1, done)[0].copy()
        if failed := np.count_nonzero(store.column("status", place, first, done) != Status.OK):
            self._failed[place] += failed
            self._reasons = self._reasons + Counter(filter(None, store.column("reason", place, first, done)))
        self.done[place] = done
        self.ended[place] = done >= min(store.layout.budget, gains.end)
        self._rankings.refresh(store.labels[place.algorithm], bool(self.ended[place.algorithm].all()))
        self._front.refresh(bool(self.ended.all()))

    def _time_since_gain(self, place: Place, last_gain: int, first: int, done: int) -> None:
        self._evaluations_since_gain[place] = done - last_gain
        if last_gain > first:
            self._seconds_since_gain[place] = 0.0
        if last_gain < done:
            seconds = self._store.column("seconds", place, max(first, last_gain), done)
            self._seconds_since_gain[place] += np.nansum(seconds, dtype=float)

    def report(self) -> dict[str, Any]:
        """Plain JSON data, with None where nothing is known yet."""
        attrs, ensemble = self._store.attrs, self._ensemble
        ensemble_done = ensemble.runs_done
        of_ensemble = {"members": ensemble.members, "done": ensemble_done, "total": ensemble.runs}
        return {
            "name": attrs["name"],
            "store": str(self._store.path),
            "objective": attrs["objective_name"],
            "maximize": attrs["maximize"],
            "parameters": self._parameters,
            "done": int(self.done.sum()) + ensemble_done,
            "total": int(self.totals.sum()) + ensemble.runs,
            "ensemble": of_ensemble if ensemble.members else None,
            "runs_after_trials": self._runs_after_trials(),
            "evaluations": self._store.layout.budget,
            "stop": asdict(self._rule) if self._rule else None,
            "constrained": bool((self._violation_curves > 0).any()),
            "front": self._front.report,
            "failed": int(self._failed.sum()),
            "failures": [
                {"reason": text, "count": n} for text, n in self._reasons.most_common(REASONS_SHOWN)
            ],
            "algorithms": [
                self._report_algorithm(a) | self._report_plan(label)
                for a, label in enumerate(self._store.labels)
            ],
        }

    def _runs_after_trials(self) -> dict[str, int] | None:
        """Once every trial has ended, the runs outside the budget that are still to be made."""
        if not self.ended.all():
            return None
        final = sum(map(self._store.awaits_final_run, self._store.places()))
        return {"uncalibrated": int(self._store.awaits_uncalibrated()), "final": final}

    def _report_plan(self, label: str) -> dict[str, Any]:
        """A sampling plan has a ranking, in place of the signs that a search converges."""
        if label not in self._store.attrs.get("plans", ()):
            return {}
        ranking = self._rankings.by_label.get(label, {"index": None, "parameters": []})
        return {
            "ranking": ranking,
            "last_gain": None,
            "median_curve": [],
            "violation_curve": [],
            "sensitivity": None,
        }

    def _report_algorithm(self, algorithm: int) -> dict[str, Any]:
        store, best, violation = self._store, self._best[algorithm], self._violation[algorithm]
        winner = np.lexsort((-best if store.attrs["maximize"] else best, violation))[0]
        known = bool(np.isfinite(best[winner]))
        median_curve, violation_curve = self._median_curves(algorithm)
        sensitivities = [
            each for place, each in list(self._sensitivity.items()) if place.algorithm == algorithm
        ]
        return {
            "label": store.labels[algorithm],
            "done": int(self.done[algorithm].sum()),
            "total": int(self.totals[algorithm].sum()),
            "trials_finished": int(self.ended[algorithm].sum()),
            "trials_stopped": int((self.totals[algorithm] < store.layout.budget).sum()),
            "trials": store.trials,
            "failed": int(self._failed[algorithm].sum()),
            "best": float(best[winner]) if known else None,
            "feasible": bool(violation[winner] == 0) if known else None,
            "violation": float(violation[winner]) if known else None,
            "trials_feasible": int((violation == 0).sum()),
            "last_gain": self._last_gain(algorithm),
            "median_curve": median_curve,
            "violation_curve": violation_curve,
            "sensitivity": np.mean(sensitivities, axis=0).tolist() if sensitivities else None,
        }

    def _last_gain(self, algorithm: int) -> dict[str, Any] | None:
        """How long ago the trials under way last gained, or if there are none, the finished ones."""
        solved = np.isfinite(self._best[algorithm])
        under_way = solved & ~self.ended[algorithm]
        trials = np.flatnonzero(under_way if under_way.any() else solved)
        if not trials.size:
            return None
        waits = self._evaluations_since_gain[algorithm, trials]
        return {
            "under_way": bool(under_way.any()),
            "evaluations_ago": int(waits.min()),
            "seconds_ago": float(self._seconds_since_gain[algorithm, trials[waits.argmin()]]),
            "most_evaluations_ago": int(waits.max()),
        }

    def _median_curves(self, algorithm: int) -> tuple[Curve, Curve]:
        """The median trial's objective and violation, with feasible trials ranked first as in the report.

        The same trials count at every point: the finished ones, or until there are any, those begun.
        """
        done, ended = self.done[algorithm], self.ended[algorithm]
        counted = ended.copy() if ended.any() else done > 0
        if not counted.any():
            return [], []
        sign = -1 if self._store.attrs["maximize"] else 1
        losses = sign * self._curves[algorithm, counted].T
        violations = self._violation_curves[algorithm, counted].T
        unsolved = np.isnan(losses)
        losses[unsolved] = violations[unsolved] = np.inf
        violation, loss = ranked_quantile(violations, losses, 0.5)
        # The first mark beyond the longest trial holds the final values, and is drawn where that ends.
        marks, places = np.unique(np.minimum(self._marks, done[counted].max()), return_index=True)
        known = np.isfinite(loss[places])

        def curve(values: np.ndarray) -> Curve:
            points = zip(marks[known].tolist(), values[places[known]].tolist(), strict=True)
            return [list(point) for point in points]

        return curve(sign * loss), curve(violation)
