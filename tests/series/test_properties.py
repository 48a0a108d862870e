import contextlib
import os
import random
import time

import numpy as np
import pytest

from hddss.errors import InputError
from hddss.series import ForcingFile, read_series
from tests.series.dialects import random_file
from tests.series.test_layouts import LAYOUTS, SWAT_CUP
from tests.series.test_refusals import REFUSED, SETTLED


@pytest.mark.parametrize("first_seed", range(0, 300, 50))
def test_random_dialects_read_back(write, first_seed):
    for seed in range(first_seed, first_seed + 50):
        content, written, step, unit = random_file(seed)
        series = read_series(write(content))
        assert (series.attrs["step"], series.attrs.get("unit")) == (step, unit), seed
        assert list(series.index) == list(written.index), seed
        np.testing.assert_array_equal(series, written, err_msg=f"seed {seed}")


SAMPLES = [
    *(text for _, text in LAYOUTS.values()),
    *(case[0] for case in (*SETTLED.values(), *REFUSED.values()) if len(case[0]) < 1000),
    SWAT_CUP,
    "45.0\n300\n7e8\nYear Mnth Day prcp(mm/day) tmax(C) tmin(C)\n2000 01 01 1.0 2 -3\n2000 01 02 0.0 4 -1\n",
    ":MultiData\n2000-01-01 0:00:00 1 2\n"
    ":Parameters RAINFALL TEMP_AVE\n:Units mm/d C\n1 2\n3 4\n:EndMultiData\n",
    "2000\nDay Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec\n1" + "   5" * 12 + "\n2" + "   6" * 12,
]
SPLINTERS = [
    *'\n\t ,;"#:-/.()[]0\x00年²٣',
    "9" * 30,
    "1e999",
    "0000",
    "9999",
    "Feb",
    "date",
    "m3/s",
    " " * 3000,
    "1," * 2000,
]


def damage(rng):
    content = rng.choice(SAMPLES) if rng.random() < 0.8 else random_file(rng.randrange(1000))[0]
    content = bytearray(content.encode() if isinstance(content, str) else content)
    for _ in range(rng.randint(1, 5)):
        start = rng.randrange(len(content) + 1)
        end = start + rng.choice([0, 0, 1, 1, 4, 30])
        content[start:end] = rng.choice(
            [b"", rng.randbytes(1), content[end : end + 40], *[rng.choice(SPLINTERS).encode()] * 3]
        )
    return bytes(content)


def fuzz(write, seeds, seconds):
    """Anything but a result or an `InputError` fails, and so does a read that takes seconds."""
    deadline = time.monotonic() + seconds
    for seed in seeds:
        path = write(damage(random.Random(seed)))
        started = time.process_time()
        for read in (read_series, lambda path: ForcingFile.parse(path).read()):
            try:
                with contextlib.suppress(InputError):
                    assert read(path).index.is_monotonic_increasing
            except Exception as error:
                error.add_note(f"seed {seed}")
                raise
        assert time.process_time() - started < 10, f"seed {seed} hangs"
        if time.monotonic() > deadline:
            return


@pytest.mark.filterwarnings("ignore::hddss.errors.InputWarning")
def test_damaged_files_never_crash(write):
    fuzz(write, range(300), seconds=60)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::hddss.errors.InputWarning")
def test_damaged_files_never_crash_at_length(write):
    fuzz(write, range(300, 10**9), seconds=float(os.environ.get("HDDSS_FUZZ_SECONDS", 30)))
