"""Units of flow, volume, depth and temperature, in the spellings that files use.

A unit is an amount (a volume or a depth), perhaps with a power of ten before it and a time after it.
"""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from hddss.errors import InputError, suggest

DAY = 86400.0
_FOOT = 0.3048
_GALLON = 3.785411784e-3
_ACRE_FOOT = 43560 * _FOOT**3

# Canonical name: (size, spellings in lower case without blanks).
_VOLUMES = {
    "m3": (1.0, r"m3|cu(?:bic)?m(?:et(?:er|re)s?)?|met(?:er|re)s?cube[sd]?|kubikmeter|立方米|立米|方|м3"),
    "ft3": (_FOOT**3, r"ft3|f3|cf|cu(?:bic)?f(?:ee|oo)?t"),
    "L": (1e-3, r"l|lit(?:er|re)s?|dm3"),
    "ML": (1e3, r"ml|megalit(?:er|re)s?"),
    "GL": (1e6, r"gl|gigalit(?:er|re)s?"),
    "acre-feet": (_ACRE_FOOT, r"af|ac(?:re)?f(?:ee|oo)?t"),
    "gallons": (_GALLON, r"gal(?:lons?)?"),
}
_DEPTHS = {
    "mm": (1e-3, r"mm|millimet(?:er|re)s?|毫米|kg/?m-?2|l/m2|мм"),
    "cm": (1e-2, r"cm|centimet(?:er|re)s?"),
    "m": (1.0, r"m|met(?:er|re)s?"),
    "in": (0.0254, r"in|inch(?:es)?"),
    "ft": (_FOOT, r"ft|f(?:ee|oo)t"),
}
_TIMES = {
    "s": (1.0, r"s|sec(?:ond[eo]?)?s?|seg|sek(?:unde)?|秒|с"),
    "min": (60.0, r"min(?:ute)?"),
    "h": (3600.0, r"h|hr|hour"),
    "day": (DAY, r"d|day|j|jour|tag|d[ií]a|日|天"),
    "month": (365.25 / 12 * DAY, r"mo|mon|month|mois|monat|mes|月"),
    "year": (365.25 * DAY, r"a|y|yr|year|年"),
}
_TEMPERATURES = {
    "degC": r"(?:°|o|deg(?:rees?)?)?c(?:elsius)?|摄氏度",
    "degF": r"(?:°|deg(?:rees?)?)?f(?:ahrenheit)?",
    "K": r"(?:°|deg(?:rees?)?)?k(?:elvin)?",
}
_POWERS = {
    **{"thousand": 3, "million": 6, "millions": 6, "mio": 6, "billion": 9, "tenthsof": -1, "tenths": -1},
    **{"千": 3, "万": 4, "百万": 6, "亿": 8, "1000": 3, "10000": 4, "1000000": 6, "0.1": -1, "1/10": -1},
}
_ABBREVIATIONS = {
    **dict.fromkeys(["cms", "cumec", "cumecs", "m3s", "m3ps"], "m3/s"),
    **dict.fromkeys(["cfs", "cusec", "cusecs", "ft3s"], "ft3/s"),
    **dict.fromkeys(["mcm", "hm3", "mm3"], "1e6m3"),
    **{"kcfs": "1e3ft3/s", "lps": "l/s", "mld": "ml/d", "gpm": "gal/min", "mgd": "1e6gal/d"},
    **{"kaf": "1e3af", "taf": "1e3af", "maf": "1e6af", "mg": "1e6gal", "mgal": "1e6gal", "bg": "1e9gal"},
    **{"dam3": "1e3m3", "km3": "1e9m3", "bcm": "1e9m3", "tmc": "1e9ft3"},
}
_USUAL_NAMES = {
    "1e3 acre-feet": "kaf",
    "1e6 gallons/day": "MGD",
    "1e6 gallons": "million gallons",
}
_EXAMPLES = (
    *("m3/s", "ft3/s", "L/s", "ML/day", "m3/day", "MGD", "mm/day", "in/day", "mm", "m3", "1e4 m3"),
    *("1e6 m3", "1e8 m3", "acre-feet", "kaf", "million gallons", "degC", "degF", "K"),
)


class Unit(NamedTuple):
    name: str
    kind: str  # "volume", "depth" or "temperature"
    size: float  # in m3, m or degrees
    per: str | None = None


@lru_cache(maxsize=4096)
def parse_unit(text: str) -> Unit | None:
    """Return the unit that the whole of `text` spells, if any."""
    if len(text) > 60:
        return None
    text = unicodedata.normalize("NFKC", text).casefold().replace("−", "-").strip("()[] ")
    text = re.sub(r"(?<=[mt])(?:â3|[?\ufffd])(?=/)", "3", text)  # a ³ that some program could not save
    text = re.sub(r"(?<![a-z])(?:per|par|pro|por)(?![a-z])|每| a (?=day|month|year)", "/", text)
    text = re.sub(r"[\s_^*·×{}]|(?<=[a-z\d])[-.](?=[a-z])|\.$", "", text).removeprefix("x")
    power, text = _leading_power(text)
    short, slash, rest = text.partition("/")
    own_power, text = _leading_power(_ABBREVIATIONS.get(short, short) + slash + rest)
    power += own_power
    prefix = f"1e{power} " if power else ""
    for name, spellings in _TEMPERATURES.items():
        if re.fullmatch(spellings, text):
            return Unit(prefix + name, "temperature", 10.0**power)
    for kind, amounts in (("volume", _VOLUMES), ("depth", _DEPTHS)):
        for name, (size, spellings) in amounts.items():
            if not (
                match := re.fullmatch(rf"(?:{spellings})(?:/(\w+)|(\w+?)-1|(?<=m3|mm)(d|day|sec))?", text)
            ):
                continue
            time = match[1] or match[2] or match[3] or ""
            per = next((per for per, (_, word) in _TIMES.items() if re.fullmatch(word, time)), None)
            if per or not time:
                full = prefix + name + (f"/{per}" if per else "")
                return Unit(_USUAL_NAMES.get(full, full), kind, size * 10.0**power, per)
    return None


def _leading_power(text: str) -> tuple[int, str]:
    for word in sorted(_POWERS, key=len, reverse=True):
        if text.startswith(word):
            return _POWERS[word], text.removeprefix(word)
    match = re.match(r"1e([-+]?\d\d?)|10e?(-?\d)", text)  # 10^8, once its caret or superscript is gone
    return (int(match[1] or match[2]), text[match.end() :]) if match else (0, text)


def unit_of(text: str) -> Unit:
    if unit := parse_unit(text):
        return unit
    raise InputError(f"{text!r} is not a known unit. {suggest(text, _EXAMPLES)}")


def canonical_unit(text: str) -> str:
    """Return the one spelling of a unit: "m3/s" for "cumecs", "m³ s-1" or "CMS"."""
    return unit_of(text).name


def is_rate(unit: str) -> bool:
    """Whether the unit is a volume or a depth per time."""
    return unit_of(unit).per is not None


def is_depth(unit: str) -> bool:
    """Whether the unit is a depth over an area, such as mm or mm/day."""
    return unit_of(unit).kind == "depth"


def seconds_in(per: str) -> float:
    """The length of a unit's time; a month and a year have their mean lengths."""
    return _TIMES[per][0]


def amount_factor(unit: str, area_km2: float | None = None) -> float:
    """Cubic metres in the unit's amount, leaving its time aside."""
    parsed = unit_of(unit)
    if parsed.kind == "temperature":
        raise InputError(f"{parsed.name} is a temperature, not a flow; check `column` and `unit`")
    if parsed.kind == "volume":
        return parsed.size
    if area_km2 is None:
        raise InputError(f"{parsed.name} is a depth, which only an area turns into a flow; give `area_km2`")
    return parsed.size * area_km2 * 1e6


def rate_factor(unit: str, area_km2: float | None = None) -> float:
    """Cubic metres a second in one `unit`."""
    per = unit_of(unit).per
    if per is None:
        raise InputError(f"{unit} is not a rate; use one such as m3/s, ft3/s or ML/day")
    return amount_factor(unit, area_km2) / seconds_in(per)


def volume_factor(unit: str) -> float:
    """Cubic metres in one `unit`."""
    parsed = unit_of(unit)
    if parsed.kind != "volume" or parsed.per:
        raise InputError(f"{unit} is not a volume; use one such as m3, 1e6 m3 or acre-feet")
    return parsed.size
