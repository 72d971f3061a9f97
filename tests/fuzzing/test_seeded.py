"""The targets of scripts/fuzz, on seeded mutations and on every input that has failed one."""

import random
import re
from pathlib import Path

import pytest

from tests.fuzzing.targets import SEEDS, TARGETS

RUNS = {"tables": 80, "bills": 200, "dates": 2000, "numbers": 2000, "event_lines": 300}
AWKWARD = [
    b"",
    b"0",
    b"-1",
    b"99",
    b"9999",
    b"9" * 30,
    b"1e999",
    b"NaN",
    b"null",
    b"true",
    b"[]",
    b"{}",
    b"\xff",
    b"\0",
]
AWKWARD += [b"\n", b'"', b",", b";", b"\\ud800", "\u0663\u00b2".encode()]


def mutated(seed, chance):
    parts = re.findall(rb"\w+|\W", seed.encode())
    for _ in range(chance.randint(1, 3)):
        parts[chance.randrange(len(parts))] = chance.choice(chance.choice([AWKWARD, parts]))
    return b"".join(parts)


@pytest.mark.parametrize("name", TARGETS)
def test_any_input_is_read_or_clearly_refused(name):
    target, chance = TARGETS[name], random.Random(name)
    found = [path.read_bytes() for path in sorted((Path(__file__).parent / "found").glob(f"{name}-*"))]
    for data in [*found, *(mutated(chance.choice(SEEDS[target]), chance) for _ in range(RUNS[name]))]:
        try:
            target(data)
        except Exception as error:
            error.add_note(f"input: {data!r}")
            raise
