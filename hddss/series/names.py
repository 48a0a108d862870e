"""What a column's name says: its part in the date, its quantity and its unit."""

import re
import unicodedata
from functools import lru_cache

from hddss.series.units import parse_unit

_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")

# Patterns for a whole name, once `fold` has made it lower-case words without accents.
_DATE_PARTS = {
    "year": r"year|yr|yy|yyyy|y|jahr|annee|an|ano|anio|anno|jaar|rok|年份?|год",
    "month": r"month|mo|mon|mnth|mth|mm|m|monat|mois|mes|mese|maand|月份?|месяц",
    "day": r"day|dy|dd|da|d|day of month|tag|jour|dia|giorno|dag|日|день",
    "day of year": r"doy|j ?day|y ?day|julian(?: ?day)?|day ?of ?(?:the )?year|jd|day no",
    "ten-day": r"de[ck]ade?|ten ?day|xun|旬",
}
_DATE = re.compile(
    r"\b(?:dates?|datum|data|fecha|datetime|timestamp|time|day|month|year|dato|tm|zeit\w*|yyyy\w*|jour)\b"
    r"|日期|时间|年月|дата"
)

# Patterns for words in a name. The first that matches gives the meaning.
_MEANINGS = {
    "label": (
        r"id|cd|no$|nr|num(?:ber)?|codes?|flags?|sym(?:bol)?|qual\w*|qc|qa|qn|q ?flag|status|grade|approval"
        r"|attributes|type|param(?:eter)?|^(?:station|site|gauge|stn|reach|rch|sub|unit|index|row|n|x|y)$"
        r"|lat(?:itude)?|lon(?:gitude)?|^elevation$|hr|hour|hh|minute|^time$|utc|tz|count|remarks?|comments?"
        r"|^(?:water ?year|wy|week|season|year|month|day|doy|jday)$|nivel consistencia|站号|站码|测站编码|序号"
    ),
    "other": (
        r"stage|level|height|ht|wasserstand|hauteur|niveau|nivel|cota|^[hw]$|swe|snwd|depth|dew ?point|soil"
        r"|water temp\w*|wind|humidity|pressure|radiation|sediment|conc\w*|00065|00010|水位|水温|含沙量"
    ),
    "potential_evaporation": (
        r"peti?|etp|et ?[0o]|e ?[0o]|ep|pe|epot|evap|evaporation|evapotranspiration|pot\w* ?(?:evap\w*|et)"
        r"|verdunstung|蒸发|蒸散"
    ),
    "snow": r"snow(?:fall)?|neige|降雪",
    "precipitation": (
        r"^p(?= |$)|pr|prcp|pcpn?|ppt|pp|prec\w*|ptot|tp|rr|rsk|niederschlag|pluie|chuva|lluvia|pioggia"
        r"|00045|降水|осадки"
    ),
    "rain": r"rain(?:fall)?|降雨|雨量",
    "temperature": (
        r"^t(?= |$)|te?mp\w*|t ?(?:air|avg|ave|av|mean|med|moy|min|max|mn|mx|2m)|tas(?:min|max)?|t[gmnx]k?"
        r"|(?:air|min|max|mean|avg)te?mp|(?:min|max|mean|avg) ?t|lufttemperatur|气温|温度|温|температура"
    ),
    "flow": (
        r"q|q ?(?:o|obs|sim|m|mean|d|day|mm|ls|m3s|cms|cfs|jm?|mj|out|in)|\w*flows?|flo|discharge|disch|runoff"
        r"|\w*abfluss|durchfluss|debit|caudal|vazao|portata|afvoer|hydrograph|00060|流量|径流|расход"
    ),
    "value": r"values?|valeur|valor|wert|obs\w*|sim\w*|measured|result\w*|original|calculated",
}
_STATISTICS = {
    "min": r"min\w*|low|lowest|t(?:as|e?mp)? ?(?:min|mn)|tnk?|00002|最低|最小",
    "max": r"max\w*|high|highest|peak|t(?:as|e?mp)? ?(?:max|mx)|txk?|00001|最高|最大",
    "mean": r"mean|avg|average|mittel\w*|moyen\w*|medi[ao]|00003|平均",
}
# Agencies that state a unit only by a code in the column's name: USGS, and Hub'Eau.
_IMPLIED_UNITS = {"00060": "ft3/s", "00045": "in", "resultat obs elab": "L/s"}


@lru_cache(maxsize=4096)
def fold(name: str) -> str:
    """Reduce a name to lower-case words: "Débit_MoyenJ (l/s)" to "debit moyen j"."""
    name = unicodedata.normalize("NFKD", name[:200])
    name = "".join(char for char in name if not unicodedata.combining(char))
    name = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", _BRACKETS.sub(" ", name))
    return " ".join(re.findall(r"[^\W_]+", name.casefold()))


def _first_match(patterns: dict[str, str], name: str) -> str | None:
    words = fold(name)
    # Chinese has no blanks between words, and a station's number often follows a name directly.
    found = (key for key, word in patterns.items() if re.search(rf"(?<![a-z\d])(?:{word})(?![a-z])", words))
    return next(found, None)


def meaning(name: str) -> str | None:
    """Return a key of `_MEANINGS`. A "label" is a station, a flag or the like: never the values."""
    found = _first_match(_MEANINGS, name)
    if found in (None, "value") and (unit := parse_unit(unit_in_name(name) or "")):
        if unit.kind == "temperature":
            return "temperature"
        if unit.kind == "volume" and unit.per:
            return "flow"
    return found


def statistic(name: str) -> str | None:
    """Return "min", "max" or "mean" if the name says so, in brackets or not."""
    return _first_match(_STATISTICS, re.sub(r"[()\[\]]", " ", name))


def date_part(name: str) -> str | None:
    words = fold(name)
    return next((part for part, word in _DATE_PARTS.items() if re.fullmatch(word, words)), None)


def names_a_date(name: str) -> bool:
    return bool(date_part(name) or _DATE.search(fold(name)))


def unit_in_name(name: str) -> str | None:
    """Find the unit in "Flow (m³/s)", "flow_m3s", "Q in l/s", "流量/万m3" or "kaf"."""
    name = unicodedata.normalize("NFKC", name[:200])
    for text in (*_BRACKETS.findall(name), *re.findall(r"[(\[](.*)[)\]]", name)):
        for part in (text, *text.split(",")):
            if unit := parse_unit(part):
                return unit.name
    # The longest ending that is a unit, so that "1000 m3" is not taken for "m3".
    for start in re.finditer(r"^|[\s_,/.:]+|(?<=[\u4e00-\u9fff])|(?<=^[Qq])(?=mm|ls|m3|c[mf]s)", name):
        ending = name[start.end() :]
        spelt = re.sub(r"^in (?=\S)", "", ending)
        unit = parse_unit(spelt) or parse_unit("/".join(spelt.rsplit("_", 1)))
        unit = unit or parse_unit({"ls": "l/s"}.get(spelt.casefold(), ""))
        if unit and not _is_a_word(spelt, name):
            return unit.name
        if "/" in start[0] and parse_unit(re.split(r"[\s_(]", name[: start.start()])[-1]):
            break  # the rest is the denominator of some other unit, as in mg/L
    words = f" {fold(name)} "
    return next((unit for code, unit in _IMPLIED_UNITS.items() if f" {code} " in words), None)


def _is_a_word(ending: str, name: str) -> bool:
    """Whether a short ending is more likely part of the name, as in "Q_in", "site_C" and "Q_m"."""
    quantity = _first_match(_MEANINGS, name)
    if ending.casefold() in ("c", "f", "k"):
        return quantity != "temperature"
    if ending.casefold() in ("in", "m", "l", "cm", "ft", "cf", "mg", "bg", "md"):
        return quantity not in ("precipitation", "rain", "snow", "potential_evaporation", "other")
    return False


def unknown_unit_in_name(name: str) -> str | None:
    """Return what looks like a unit in brackets, for a name in which `unit_in_name` found none."""
    texts = _BRACKETS.findall(unicodedata.normalize("NFKC", name[:200]))
    return next((text for text in texts if re.search(r"[a-z3]/[a-z]|m3|\bper\b", text.casefold())), None)


def units_in_prose(line: str) -> set[str]:
    """Find the units in a line of a preamble: any after the word "unit", otherwise only clear ones."""
    line = unicodedata.normalize("NFKC", line[:500])
    announced = re.search(r"(?i)(?<![a-z])(?:unit|einheit|unidad)|单位", line)
    words = [word.rstrip(".") for word in re.findall(r"[^\s,;:=()\[\]\"'|#]+", line)]
    found, start = set(), 0
    while start < len(words):
        for end in range(min(start + 6, len(words)), start, -1):
            text = re.sub(r"^in (?=\S)", "", " ".join(words[start:end]))
            if (unit := parse_unit(text)) and (len(text) > 2 or (announced and text != "in")):
                clear = unit.per and (not text.isalpha() or text.casefold() in ("cfs", "cumecs", "mgd"))
                if announced or clear or (unit.kind == "volume" and f"({text})" in line):
                    found.add(unit.name)
                start = end - 1
                break
        start += 1
    return found
