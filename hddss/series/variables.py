"""What a record can observe."""

import re
from typing import NamedTuple


class Quantity(NamedTuple):
    words: str
    """How a sentence names it."""
    kinds: tuple[str, ...]
    """The kinds of unit that it can have."""
    names: str
    """Words in the name of a column that holds it, as a regular expression."""
    is_state: bool = False
    """A state is averaged over a step. Any other amount adds up, unless it is a concentration."""
    usual_unit: str = ""
    """What a record that states no unit is taken to be in. A load could as well be a concentration."""
    element: str = ""
    """N or P for a nutrient, whose mass is that of the element unless its unit says otherwise."""

    def is_named_in(self, folded_name: str) -> bool:
        return bool(re.search(rf"\b(?:{self.names})\b", folded_name))


_CARRIED = ("mass", "concentration", "mass per area")

VARIABLES = {
    "flow": Quantity("flow", ("volume", "depth"), "flow|q|discharge|runoff|wyld"),
    "inflow": Quantity("inflow", ("volume", "depth"), "inflow|flow in"),
    "sediment": Quantity("sediment", _CARRIED, r"sed\w*|suspended solids|tss|ssc|ssl|ss|syld"),
    "nitrate": Quantity("nitrate", _CARRIED, r"nitrate|no3\w*|no23|nox", element="N"),
    "nitrite": Quantity("nitrite", _CARRIED, "nitrite|no2", element="N"),
    "ammonium": Quantity("ammonium", _CARRIED, r"ammoni\w*|nh[34]", element="N"),
    "organic_n": Quantity("organic N", _CARRIED, r"org(?:anic)? ?n", element="N"),
    "total_n": Quantity("total N", _CARRIED, r"tn|tot(?:al)? ?n(?:itrogen)?", element="N"),
    "mineral_p": Quantity("mineral P", _CARRIED, r"min(?:eral)? ?p|sol ?p|srp|drp|po4|ortho\w*", element="P"),
    "organic_p": Quantity("organic P", _CARRIED, r"org(?:anic)? ?p", element="P"),
    "total_p": Quantity("total P", _CARRIED, r"tp|tot(?:al)? ?p(?:hosphorus)?", element="P"),
    "water_temperature": Quantity("water temperature", ("temperature",), r"w?te?mp\w*", True, "degC"),
    "et": Quantity("ET", ("depth",), "a?et|eta|evapotranspiration", False, "mm"),
    "pet": Quantity("PET", ("depth",), "pet|etp|et[0o]", False, "mm"),
    "soil_water": Quantity("soil water", ("depth",), r"sw|soil\w*", True, "mm"),
    "snow": Quantity("snow", ("depth",), r"swe|sno\w*", True, "mm"),
    "lai": Quantity("LAI", ("ratio",), "lai", True, "m2/m2"),
    "yield": Quantity("yield", ("mass per area",), "yield|yld", True, "t/ha"),
    "storage": Quantity("storage", ("volume",), r"stor\w*|vol\w*", True, "m3"),
}
