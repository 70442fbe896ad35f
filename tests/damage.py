"""Seeded damage to files, for testing parsers. FUZZ_SCALE=100 makes a run a hundred times as long."""

import os
import random
import re
import struct

_WORDS = [b"", b"nan", b"inf", b"-", b"0", b"1e308", b"-1e308", b"1e-320", b"9" * 30, b"0001-01-01", b"9999-12-31"]
_WORDS += [b"\n", b"\r", b",", b";", b"|", b" ", b'"', b"#", b"<", b"&", b"(", b":", "°".encode(), "٣²".encode()]
_NUMBERS = [struct.pack(order + "i", n) for order in "<>" for n in (0, -1, 1, 2**31 - 1, -(2**31), -12345)]
_NUMBERS += [struct.pack("<f", x) for x in (float("nan"), float("inf"), 1e-30, 2e9, -2e9, -12345.0)]


def damaged(content, count):
    """Copies with a few faults each: in text, words replaced, and elsewhere bytes, most of them in the header."""
    rng, is_text = random.Random(0), b"\0" not in content
    for _ in range(count * int(os.environ.get("FUZZ_SCALE", "1"))):
        copy = bytearray(content)
        for _ in range(rng.randint(1, 3)):
            place, choice = rng.randrange(min(len(copy), rng.choice((64, 700, len(copy)))) or 1), rng.random()
            if choice < 0.05:
                del copy[max(place, 1) :]
            elif choice < 0.3:
                copy[place : place + 1] = rng.randbytes(1)
            elif is_text:
                word = rng.choice(list(re.finditer(rb"[\w.:-]+|\W", bytes(copy) + b" ")))
                copy[word.start() : word.end()] = rng.choice(_WORDS)
            else:
                place -= place % rng.choice((1, 4))
                copy[place : place + 4] = rng.choice([*_NUMBERS, rng.randbytes(4)])
        yield bytes(copy or b" ")
