"""Seeded damage to a valid input. HDDSS_FUZZ_SECONDS lengthens each run."""

import os
import random
import time
import warnings

_PIECES = [
    *(
        b"",
        b" ",
        b"\n",
        b"\r",
        b"\0",
        b"_",
        b"__",
        b"-",
        b".",
        b",",
        b":",
        b"|",
        b"(",
        b")",
        b"{{",
        b"}}",
        b"%",
    ),
    *(b"0", b"1", b"-1", b"9" * 25, b"1e999", b"NaN", b"****", b"null", b"~", b"\xff", "²水".encode()),
]


def fuzz(parse, valid, refusal):
    """`parse` must take each damaged copy or raise `refusal`, and is seen to refuse some."""
    chance, tried, refused = random.Random(0), 0, 0
    deadline = time.process_time() + float(os.environ.get("HDDSS_FUZZ_SECONDS", 0.2))
    parse(valid)
    while time.process_time() < deadline or (not refused and tried < 500):
        content = bytearray(valid)
        for _ in range(chance.choice([1, 1, 2, 5])):
            at = chance.randrange(min(len(content), chance.choice([400, 10**9])) + 1)
            source = chance.randrange(len(content) + 1)
            piece = chance.choice([*_PIECES, content[source : source + 30]])
            content[at : at + chance.choice([0, 0, 1, 1, 3, 20, len(content)])] = piece
        tried += 1
        try:
            with warnings.catch_warnings(action="ignore"):
                parse(bytes(content))
        except refusal:
            refused += 1
    assert refused
    print(f"{tried} inputs, {refused} refused")
