"""Unpacking the published files that are archives or R data. Each function gives contents by file name."""

import datetime
import math
import warnings
import zipfile
from collections.abc import Callable
from pathlib import Path, PurePosixPath
from typing import Any

R_EPOCH = datetime.date(1970, 1, 1)


def zip_members(path: Path) -> dict[str, bytes]:
    """The files of an archive that holds one folder."""
    with zipfile.ZipFile(path) as archive:
        members = [member for member in archive.infolist() if not member.is_dir()]
        return {PurePosixPath(member.filename).name: archive.read(member) for member in members}


def r_text_files(path: Path) -> dict[str, bytes]:
    """The files of an R list that holds the lines of each under its name."""
    return {
        str(name): "".join(f"{line}\n" for line in lines).encode() for name, lines in _r_object(path).items()
    }


def r_gauge_record(path: Path) -> dict[str, bytes]:
    """An R table of dates and flows in m3/s, as CSV. It starts no earlier than the SWAT projects, in 2000."""
    rows = ["date,flow_m3s\n"]
    for days, flow in _r_object(path).itertuples(index=False):
        date = R_EPOCH + datetime.timedelta(days)
        if date.year >= 2000 and not math.isnan(flow):
            rows.append(f"{date},{flow}\n")
    return {"observed.csv": "".join(rows).encode()}


def _r_object(path: Path) -> Any:
    import rdata

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # It notes each R class that it reads as its base type.
        return rdata.read_rds(path) if path.suffix == ".rds" else rdata.read_rda(path)[path.stem]


FORMATS: dict[str, Callable[[Path], dict[str, bytes]]] = {
    "zip": zip_members,
    "r-text-files": r_text_files,
    "r-gauge-record": r_gauge_record,
}
