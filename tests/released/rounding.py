"""The `basin` kind's evaporation, and so its pins, depend on how NumPy rounds on this processor."""

import math
from pathlib import Path

import numpy as np

PINS = Path(__file__).with_name("pins.tar.xz")
BASIN_PINS_WITHOUT_AVX512 = Path(__file__).with_name("basin-pins-without-avx512.tar.xz")


def rounds_as_without_avx512():
    """With AVX-512, NumPy has routines of its own for these functions. Otherwise it calls the C library's."""
    values = np.linspace(-1, 1, 10_001)
    pairs = ((np.sin, math.sin), (np.cos, math.cos), (np.tan, math.tan), (np.arccos, math.acos))
    return all(numpys(values).tolist() == list(map(librarys, values)) for numpys, librarys in pairs)
