"""The units of loads, concentrations and yields, beside those of water that `units` knows.

They are kept apart because the reader of flow must not take a column named "t" or "mg" for one of them.
"""

import re
import unicodedata

import numpy as np
import pandas as pd

from hddss.core.outcome import Floats
from hddss.errors import InputError
from hddss.series.steps import step_numbers, step_starts
from hddss.series.units import DAY, Unit, parse_unit, seconds_in
from hddss.series.variables import VARIABLES

EIGHT_DAYS = "8 days"
STEP_NOUNS = {
    "daily": "day",
    "eight-day": EIGHT_DAYS,
    "ten-day": "10 days",
    "monthly": "month",
    "yearly": "year",
}

# Canonical name: (size, spellings in lower case without blanks). Masses are in kg, and areas in ha.
_MASSES = {
    "kt": (1e6, r"kt|kilotonnes?"),
    "t": (1e3, r"t|tonnes?|metrict(?:on(?:ne)?s?)?"),
    "short tons": (907.18474, r"(?:short|us)tons?"),
    "kg": (1.0, r"kgs?|kilograms?"),
    "lb": (0.45359237, r"lbs?|pounds?"),
    "g": (1e-3, r"g|grams?"),
    "mg": (1e-6, r"mg|milligrams?"),
    "ug": (1e-9, r"[uμ]g|micrograms?"),
}
_AREAS = {
    "ha": (1.0, r"ha|hectare"),
    "km2": (100.0, "km2"),
    "m2": (1e-4, "m2"),
    "acre": (0.40468564224, r"ac(?:re)?"),
}
_LITRES = {"L": (1.0, r"l|lit(?:er|re)|dm3"), "m3": (1e3, "m3")}
# SWAT counts nutrients as N and P. These are the shares of that element, with the variables that may be so.
_COMPOUNDS = {
    "NO3": (14.007 / 62.004, ("nitrate",)),
    "NO2": (14.007 / 46.005, ("nitrite",)),
    "NH4": (14.007 / 18.039, ("ammonium",)),
    "NH3": (14.007 / 17.031, ("ammonium",)),
    "PO4": (30.974 / 94.971, ("mineral_p", "organic_p", "total_p")),
    "P2O5": (2 * 30.974 / 141.943, ("mineral_p", "organic_p", "total_p")),
}
_FORMULA_OF_NAME = {
    **{"nitrate": "no3", "nitrite": "no2", "ammonium": "nh4", "ammonia": "nh3", "phosphate": "po4"},
    **{"nitrogen": "n", "phosphorus": "p"},
}
_FORMULAS = "|".join(_COMPOUNDS).lower()
_SPECIES = re.compile(rf"(?:(?<=g)|\s+as|(?<=g)\s)\s*({_FORMULAS}|n|p)(-?[np])?(?![a-z\d])")
# "As" in English, German, French and Spanish. In "as NO3-N" and "as NO3 N" the mass is that of the element.
_AS_COMPOUND = re.compile(
    rf"(?<![a-z])(?:as|als|en|como)[ _]({_FORMULAS})(?![a-z\d]|[-_ ](?:[np]|nitrogen|phosphorus)(?![a-z]))"
)
_EXAMPLES = {
    "mass": ("t/day", "kg/month"),
    "concentration": ("mg/L",),
    "mass per area": ("t/ha", "kg/ha/year"),
    "depth": ("mm",),
    "volume": ("1e6 m3", "acre-feet"),
    "temperature": ("degC", "degF"),
    "ratio": ("m2/m2",),
}


def parse_measure(text: str) -> Unit | None:
    """As `parse_unit`, with the kinds "mass" (in kg), "mass per area" (kg/ha), "concentration" (mg/L)."""
    text = re.sub(r"^Mg(?![/ ]*[lL]\b)", "t", unicodedata.normalize("NFKC", text).strip("()[] "))
    if match := re.fullmatch(r"(.+?)\s*(?:/|per)\s*(?:8|eight)[- ]?d(?:ays?)?", text, re.IGNORECASE):
        amount = parse_measure(match[1])
        per_step = amount and not amount.per and amount.kind in ("depth", "mass", "mass per area")
        return (
            amount._replace(name=f"{amount.name}/{EIGHT_DAYS}", per=EIGHT_DAYS)
            if amount and per_step
            else None
        )
    if match := re.fullmatch(r"(0\.1 )?(?:m\^?2 ?(?:/ ?m\^?2|m-2)|-|1)", text):  # MODIS gives LAI in tenths
        return Unit(f"{match[1] or ''}m2/m2", "ratio", 0.1 if match[1] else 1.0)
    return parse_unit(text) or _parse_mass(text.casefold().replace("−", "-"))


def _with_formulas(text: str) -> str:
    """Turn "as nitrate" into "as no3"."""
    return re.sub(r"(?<=\bas )[a-z]+", lambda match: _FORMULA_OF_NAME.get(match[0], match[0]), text)


def _parse_mass(text: str) -> Unit | None:
    compound, text = "", _with_formulas(text)
    if species := _SPECIES.search(text):
        text = text[: species.start()] + text[species.end() :]
        compound = "" if species[2] or species[1] in "np" else species[1].upper()
    text = {"ppm": "mg/l", "ppb": "ug/l"}.get(text.strip(), text)
    text = re.sub(r"[ .·]([a-z]+)\^?-([123])", lambda match: f"/{match[1]}{match[2].strip('1')}", text)
    first, *divisors = re.sub(r"[\s^]", "", re.sub(r"\b(?:per|a)\b(?= )", "/", text)).split("/")
    if not (mass := _look_up(_MASSES, first)):
        return None
    (name, size), kind, per = mass, "mass", None
    if divisors and (volume := _look_up(_LITRES, divisors[0])):
        name, size, kind = f"{name}/{volume[0]}", size * 1e6 / volume[1], "concentration"
        del divisors[0]
    elif divisors and (area := _look_up(_AREAS, divisors[0])):
        name, size, kind = f"{name}/{area[0]}", size / area[1], "mass per area"
        del divisors[0]
    if divisors:
        rate = parse_unit(f"m3/{divisors[0]}")
        if not rate or len(divisors) > 1 or kind == "concentration":
            return None
        name, per = f"{name}/{rate.per}", rate.per
    unit = Unit(name, kind, size, per)
    return as_compound(unit, compound) if compound else unit


def as_compound(unit: Unit, compound: str) -> Unit:
    """The unit in which the mass is that of a whole compound, such as NO3, and not of its N or P."""
    return unit._replace(name=f"{unit.name} as {compound}", size=unit.size * _COMPOUNDS[compound][0])


def compound_of(unit: Unit) -> str:
    """Empty unless the unit is one such as mg/L as NO3."""
    return unit.name.partition(" as ")[2]


def compound_in(text: str, variable: str) -> str:
    """The compound as which the text says that this variable is reported, as in "Nitrate as NO3"."""
    text = _with_formulas(unicodedata.normalize("NFKC", text).casefold())
    named = map(str.upper, _AS_COMPOUND.findall(text))
    return next((compound for compound in named if variable in _COMPOUNDS[compound][1]), "")


def _look_up(table: dict[str, tuple[float, str]], word: str) -> tuple[str, float] | None:
    return next(((name, size) for name, (size, words) in table.items() if re.fullmatch(words, word)), None)


def measure_of(text: str) -> Unit:
    if unit := parse_measure(text):
        return unit
    if re.match(r"\s*tons?\b", text, re.IGNORECASE):
        raise InputError(f'{text!r} may be metric or not; write "t" or "short tons" in place of "tons"')
    if re.match(r"\s*bu(shels?)?\b", text, re.IGNORECASE):
        raise InputError("a bushel's mass depends on the crop and its moisture; give dry matter, as in t/ha")
    # The nearest spelling is not offered, since ng/L or umol/L would get mg/L.
    examples = ("m3/s", "ft3/s", "L/s", "ML/day", "mm/day", *(u for each in _EXAMPLES.values() for u in each))
    raise InputError(
        f"{text!r} is not a known unit. Correct it, or convert the values to one such as "
        f"{', '.join(examples)}"
    )


def measure_in_name(name: str) -> Unit | None:
    """The unit in a column's name, such as "NO3 (mg/L)", "tp_kg_day" or "sediment, t/month"."""
    for text in re.findall(r"[(\[]([^()\[\]]*)[)\]]", name):
        if unit := parse_measure(text):
            return unit
    for start in re.finditer(r"[\s_,]+(?:in )?", name[:200]):
        ending = re.sub(
            r"(?i)^([mu]g)l$", r"\1/l", name[start.end() :].replace("_per_", "/").replace("_", "/")
        )
        if len(ending) > 1 and (unit := parse_measure(ending)) and unit.kind not in ("volume", "temperature"):
            return unit
    return None


def check_unit(variable: str, unit: Unit) -> None:
    """Raise `InputError` unless the variable can be measured in this unit."""
    words, kinds, _, is_state, *_ = VARIABLES[variable]
    compound = compound_of(unit)
    wrong_time = is_state and unit.per not in (None, "year" if variable == "yield" else None)
    if unit.kind not in kinds or wrong_time or (compound and variable not in _COMPOUNDS[compound][1]):
        examples = " or ".join(
            example for kind in kinds for example in _EXAMPLES[kind][: 3 - len(kinds) or 1]
        )
        raise InputError(f"{words} cannot be in {unit.name}; set `unit` to one such as {examples}")


def days_in(unit: Unit, dates: pd.DatetimeIndex, step: str) -> Floats:
    """For each date, the days that the unit's time lasts. An amount with no time is that of a whole step."""
    calendar_step = {None: step, "month": "monthly", "year": "yearly"}.get(unit.per)
    if unit.per == EIGHT_DAYS:
        calendar_step = "eight-day"
    if calendar_step is None:
        return np.full(len(dates), seconds_in(str(unit.per)) / DAY)
    numbers = step_numbers(dates.to_numpy(), calendar_step)
    return (step_starts(numbers + 1, calendar_step) - step_starts(numbers, calendar_step)).astype(np.float64)


def from_celsius(degrees: Floats, unit: Unit) -> Floats:
    scale = unit.name.rpartition(" ")[2]
    return {"degC": degrees, "degF": degrees * 1.8 + 32, "K": degrees + 273.15}[scale] / unit.size
