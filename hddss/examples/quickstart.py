from pathlib import Path

from hddss.examples.synthetic_catchment import write_catchment


def write_data(folder: Path) -> None:
    write_catchment(folder, "quickstart", last_year=1988)
