"""Where a batch's stores go."""

from collections.abc import Sequence
from pathlib import Path

from hddss.core.paths import local_path
from hddss.errors import InputError


def store_paths(names: Sequence[str], store: Path | None) -> list[Path]:
    """`store` is the store of a single experiment, or the folder for those of several."""
    store = local_path(store) if store else None
    if store and len(names) == 1:
        return [store]
    if store and store.suffix == ".zarr":
        raise InputError(f"--store {store}: a store holds one experiment; for several, name a folder")
    folded = [name.casefold() for name in names]  # as Windows compares them
    for name in names:
        if folded.count(name.casefold()) > 1:
            raise InputError(f"two experiments are named '{name}', and would share a store; rename one file")
    return [(store or Path("results")) / f"{name}.zarr" for name in names]
