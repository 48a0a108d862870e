"""The keys of one record in a `swat` problem's `observed`."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from hddss.core.settings import InputFile, one_of
from hddss.objectives.observations import ObservationFile
from hddss.problems.swat.outputs import Location

_PLACE_KEYS = ("reach", "subbasin", "hru", "reservoir")


class GaugeFile(ObservationFile):
    """A record, and the place that it was measured at."""

    path: InputFile = None  # type: ignore[assignment]  # a long-term `mean` has none
    mean: Annotated[float, Field(gt=0)] | None = None
    reach: int | None = None
    subbasin: int | None = None
    hru: int | None = None
    reservoir: int | None = None
    crop: str | None = None
    weighting: Annotated[str, one_of("day", "flow")] | None = None
    """How a concentration is averaged over a step."""
    weight: Annotated[float, Field(gt=0)] | None = None
    dates: Annotated[str, one_of("rows", "labels")] | None = None
    """What dates the rows of SWAT-CUP's observed.txt: their numbers, or their labels."""

    @property
    def place(self) -> Location | None:
        return next((Location(key, getattr(self, key)) for key in self._places), None)

    @property
    def _places(self) -> list[str]:
        return [key for key in _PLACE_KEYS if getattr(self, key) is not None]

    @model_validator(mode="after")
    def _check_record(self) -> Self:
        if self.path is None and self.mean is None:
            raise ValueError("`path` is required, or else a long-term `mean`; add it")
        if self.mean is not None and (unused := {"path", "column", "step", "shift"} & self.model_fields_set):
            raise ValueError(f"a long-term `mean` takes no `{min(unused)}`; remove one of them")
        if len(self._places) > 1:
            raise ValueError(f"a record has one place; keep `{self._places[0]}` or `{self._places[1]}`")
        return self
