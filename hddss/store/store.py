"""A store on disk, as the one process that writes it sees it."""

import zipfile
from collections.abc import Iterator, Mapping
from contextlib import suppress
from io import BytesIO
from pathlib import Path

import numpy as np

from hddss.core.busy_files import remove_file, remove_folder
from hddss.core.outcome import Outcome, Status
from hddss.core.stopping import StopRule
from hddss.errors import InputError
from hddss.search.history import History
from hddss.store.arrays import Array
from hddss.store.files import replace_files
from hddss.store.layout import Commit, Place, StoreLayout
from hddss.store.root import read_root
from hddss.store.schema import FINAL_RUN, FINAL_RUN_VARIABLES, UNCALIBRATED

# For snapshots and half-written files. It is inside an array's folder, where Zarr does not look.
_WORK = "evaluations_done/unfinished"


class Store:
    """Reads and writes chunks by trial. `evaluations_done` says how much of a trial counts."""

    def __init__(self, path: Path) -> None:
        root = read_root(path)
        documents = root["consolidated_metadata"]["metadata"]
        self.path, self.attrs = path, root["attributes"]
        self.layout = StoreLayout({name: Array.from_document(name, each) for name, each in documents.items()})
        self.labels = [algorithm["label"] for algorithm in self.attrs["experiment"]["algorithms"]]
        self.trials: int = self.attrs["experiment"]["trials"]

    def places(self) -> Iterator[Place]:
        """Trial by trial, so that an unfinished run still compares its algorithms in pairs."""
        return (Place(a, t) for t in range(self.trials) for a in range(len(self.labels)))

    def read(self, name: str, place: Place, chunk: int = 0) -> np.ndarray:
        """One chunk of one trial."""
        return self.read_chunk(name, *place, *([chunk] if chunk else []))[0, 0]

    def read_chunk(self, name: str, *position: int) -> np.ndarray:
        """One chunk of any array, which is blank until it is written."""
        array = self.layout.arrays[name]
        path = self.path / array.key(*position)
        try:
            return array.decode(path.read_bytes())
        except FileNotFoundError:
            return array.decode(None)
        except (RuntimeError, ValueError) as error:
            raise InputError(f"{path} is damaged ({error}); restore it, or use a new store") from None

    def done(self, place: Place) -> int:
        return int(self.read("evaluations_done", place))

    def best_objective(self, place: Place) -> float:
        """The value of a begun trial's best so far; NaN if none of its evaluations has succeeded."""
        done = self.done(place)
        return float(self.column("best_objective", place, done - 1, done)[0])

    def awaits_uncalibrated(self) -> bool:
        """Whether the store has a place for the uncalibrated run, and that is still empty."""
        status = f"{UNCALIBRATED}status"
        return status in self.layout.arrays and int(self.read_chunk(status)) == Status.PENDING

    def awaits_final_run(self, place: Place) -> bool:
        """Whether the trial has a best whose final run has a place in the store, and that is still empty."""
        return (
            self.layout.has_final_runs
            and int(self.read(f"{FINAL_RUN}status", place)) == Status.PENDING
            and not np.isnan(self.read("best_x", place)).all()
        )

    def awaits_side_runs(self) -> bool:
        return self.awaits_uncalibrated() or any(map(self.awaits_final_run, self.places()))

    def column(self, name: str, place: Place, first: int, last: int) -> np.ndarray:
        """One trial's values for the evaluations from index `first` up to `last`."""
        length = self.layout.chunk_length
        chunks = [self.read(name, place, chunk) for chunk in range(first // length, -(-last // length))]
        return np.concatenate(chunks)[first % length :][: last - first]

    def open_history(self, place: Place, done: int, with_series: bool = False) -> History:
        """The chunk that evaluation `done` goes into, without rows that a cut-off commit left."""
        history = self.layout.blank_history(done, with_series)
        if count := done - history.first:
            for name, rows in history.arrays().items():
                if name in self.layout.arrays:
                    rows[:count] = self.column(name, place, history.first, done)
            reasons = self.column("reason", place, history.first, done)
            history.reasons = {index: text for index, text in enumerate(reasons, history.first) if text}
        return history

    def snapshot_path(self, place: Place, done: int) -> Path:
        return self.path / _snapshot_key(place, done)

    def snapshot(self, place: Place, done: int) -> Mapping[str, np.ndarray]:
        """The search's arrays after `done` evaluations; none if their file is missing or damaged."""
        try:
            with np.load(self.snapshot_path(place, done), allow_pickle=False) as arrays:
                return dict(arrays)
        except (FileNotFoundError, EOFError, ValueError, zipfile.BadZipFile):
            return {}

    def commit(self, commit: Commit) -> None:
        """Write a trial's progress. Cut off at any point, it leaves the earlier progress whole."""
        files, kept = dict(commit.files), _snapshot_key(commit.place, commit.done)
        if commit.snapshot:
            arrays = {name: _with_zeroed_padding(array) for name, array in commit.snapshot.items()}
            np.savez(packed := BytesIO(), allow_pickle=False, **arrays)
            files[kept] = packed.getvalue()
        files.update(self.layout.result_files(commit.place, {"evaluations_done": commit.done}))
        if self.layout.has_final_runs:  # a trial that goes on after it had stopped needs another
            for name in FINAL_RUN_VARIABLES:
                remove_file(self.path / self.layout.arrays[name].key(*commit.place))
        write_files(self.path, files)
        for path in self.path.glob(_snapshot_key(commit.place, "*")):
            if path != self.path / kept:
                remove_file(path)

    def commit_uncalibrated(self, outcome: Outcome) -> None:
        write_files(self.path, dict(self.layout.uncalibrated_files(outcome)))

    def commit_final_run(self, place: Place, outcome: Outcome) -> None:
        """The status comes last, because it says that the results are whole."""
        ending = {f"{FINAL_RUN}reason": outcome.reason, f"{FINAL_RUN}status": outcome.status}
        write_files(self.path, dict(self.layout.result_files(place, {**outcome.results, **ending})))

    def finish(self) -> None:
        """Remove what only an unfinished trial needs. A stopped one keeps its snapshot, to go on from."""
        work = self.path / _WORK
        kept = set()
        if StopRule.recorded_in(self.attrs):
            kept = {self.snapshot_path(place, self.done(place)) for place in self.places()}
        with suppress(OSError):
            for path in set(work.iterdir()) - kept:
                remove_file(path)
            if not any(path.exists() for path in kept):
                remove_folder(work)

    def holds_a_result(self) -> bool:
        """Whether any evaluation has succeeded. No single lost file or array can hide that."""
        for name in {"objective", "best_objective", "best_x"} & self.layout.arrays.keys():
            for path in (self.path / name).glob("c.*"):
                position = map(int, path.name.split(".")[1:])
                if np.isfinite(self.read_chunk(name, *position)).any():
                    return True
        return False


def _snapshot_key(place: Place, done: int | str) -> str:
    return f"{_WORK}/{place.algorithm}.{place.trial}.{done}.npz"


def _with_zeroed_padding(array: np.ndarray) -> np.ndarray:
    """The gaps between a record's fields hold whatever was in memory, and a store must repeat to the byte."""
    if not array.dtype.names:
        return array
    zeroed = np.zeros(array.shape, array.dtype)
    for field in array.dtype.names:
        zeroed[field] = array[field]
    return zeroed


def write_files(folder: Path, files: Mapping[str, bytes]) -> None:
    (folder / _WORK).mkdir(exist_ok=True)
    replace_files({folder / key: content for key, content in files.items()}, staging=folder / _WORK)
