"""What was read, and whether it can be right."""

import warnings
from pathlib import Path

import pandas as pd

from hddss.errors import InputError, InputWarning
from hddss.series.flow import convert_flow

# Desert rivers yield a few millimetres a year, and the wettest gauged basins several metres.
PLAUSIBLE_RUNOFF_MM = (5.0, 5000.0)


def describe(series: pd.Series) -> str:
    """Say in one line how a series was read."""
    attrs = series.attrs
    step = attrs.get("step", "daily")
    if "aggregate" in attrs:
        step += f" {attrs['aggregate']} ({attrs['partial']:,} day{'s' * (attrs['partial'] != 1)} partial)"
    period = {"monthly": "%Y-%m", "yearly": "%Y"}.get(step, "%Y-%m-%d")
    counts = f"{series.isna().sum():,} missing"
    if samples := attrs.get("samples"):
        counts = f"{samples:,} values" + f" in {len(series):,} steps" * (samples > len(series))
        counts += f", {attrs['below_limit']:,} below a detection limit" * bool(attrs["below_limit"])
    return (
        f"{Path(attrs.get('path', 'series')).name}: column {attrs.get('column', series.name)}, "
        f"{attrs.get('unit', 'no unit stated')}, {series.index[0]:{period}} to {series.index[-1]:{period}}, "
        f"{step}, {counts}, mean {series.mean():.6g}"
    )


def require_complete(series: pd.Series, remedy: str = "fill the gap") -> None:
    """Refuse a series that has a gap."""
    gaps = series.index[series.isna()]
    if len(gaps):
        others = f" and {len(gaps) - 1:,} later dates" if len(gaps) > 1 else ""
        raise InputError(
            f"{series.attrs.get('path', 'the series')}: column {series.attrs.get('column', series.name)} has "
            f"a gap: no value for {gaps[0]:%Y-%m-%d}{others}. A model needs every step, so {remedy}, "
            "or keep to a complete stretch with `period`"
        )


def runoff_depth(flow: pd.Series, area_km2: float) -> float:
    """The mean flow in mm a year."""
    return float(convert_flow(flow, "mm/day", area_km2).mean() * 365.25)


def check_runoff_depth(flow: pd.Series, area_km2: float) -> None:
    """Warn if the mean flow is implausible for the area, which usually means a wrong unit."""
    depth = runoff_depth(flow, area_km2)
    plausible = PLAUSIBLE_RUNOFF_MM[0] <= depth <= PLAUSIBLE_RUNOFF_MM[1]
    likely = flow.attrs.get("likely_unit")
    if plausible and not likely:
        return
    hint = f'. Files laid out like this one are in {likely}; if so, set unit = "{likely}"' if likely else ""
    warnings.warn(
        f"{flow.attrs.get('path', 'the observed flow')}: read as {flow.attrs.get('unit', 'm3/s')}, the "
        f"flow is a runoff depth of {depth:,.1f} mm a year over {area_km2:g} km2"
        f"{'' if plausible else ', which is implausible'}{hint or '. Check `unit` and `area_km2`'}",
        InputWarning,
        stacklevel=2,
    )
