"""Good and refused values for one fact, in any order of runs, as tables and logs, with and without the flags."""

import json
import os
import random
from pathlib import Path

import pytest

from tests.support.books import BOOK, add, copy_spreadsheets, held, waive_refusals
from tests.support.command_line import run
from tests.support.logs import Settled

HOUR = {"start": "2025-06-10T18:00:00Z", "minutes": 60}
OFFER = {"start": "2025-06-10T04:00:00Z", "end": "2025-06-11T04:00:00Z", "submitted_at": "2025-06-09T14:00:00Z"}
OFFER |= {"eco_min": 50, "eco_max": 100, "startup": 4000, "points": [[50, 55], [100, 60]]}
# A table, the same as an event, and the value that the first run gives. A @ is where the value goes.
KINDS = {
    "meter": (
        "Unit Name,Date,Hour Ending,RT Generation (MWh)\nCT1,2025-06-10,15,@",
        {"type": "meter", "resource": "CT1", "mw": "@", **HOUR},
        50,
    ),
    "price": (
        "Pnode ID,Date,Hour Ending,DA LMP,RT LMP\n1001,2025-06-10,15,40,@",
        {"type": "lmp", "pnode": "1001", "market": "rt", "price": "@", **HOUR},
        40,
    ),
    "award": (
        "Unit Name,Date,Hour Ending,DA Award MW\nCT1,2025-06-10,15,@",
        {"type": "da_award", "resource": "CT1", "start": HOUR["start"], "mw": "@"},
        50,
    ),
    "offer": (
        "Unit Name,Start,End,Submitted At,Eco Min,Eco Max,No Load Cost,Startup Cost,mw1,bid1,mw2,bid2\n"
        "CT1,2025-06-10 00:00,2025-06-11 00:00,2025-06-09 10:00,50,100,@,4000,50,55,100,60",
        {"type": "offer", "resource": "CT1", "no_load": "@", **OFFER},
        800,
    ),
}
SLIPS = "6O", "7O", "8O"
SEEDS, STEPS = int(os.environ.get("TRUEUP_SCENARIOS", "1")), 10


def written(kind, value, form, name, revision=None):
    table, event, _ = KINDS[kind]
    if revision is not None:
        table, event = table.replace("\n", ",Revision\n") + f",{revision}", event | {"revision": revision}
    path = Path(f"{name}.{form}")
    path.write_text((table if form == "csv" else json.dumps(event)).replace("@", str(value)) + "\n")
    return path


def lines_with(kind, value):
    """By a replay that has no other value for the fact."""
    Path("right.jsonl").write_text(json.dumps(KINDS[kind][1] | {"revision": 1}).replace("@", str(value)))
    run("replay", "in", "right.jsonl", "--out", "right")
    return Settled.read(Path("right")).daily[0]["lines"]


def replayed():
    run("import", BOOK, "--out", "log.jsonl")
    run("replay", "log.jsonl", "--out", "replayed")
    return Settled.read(Path("replayed")).daily


@pytest.mark.parametrize("seed", range(SEEDS))
@pytest.mark.parametrize("kind", KINDS)
def test_no_order_of_runs_bills_an_old_value_in_place_of_a_refused_one(kind, seed):
    copy_spreadsheets()
    chance, first = random.Random(f"{kind} {seed}"), KINDS[kind][2]
    written(kind, first, "csv", "in/first")
    add("in")
    given, refused = {first}, set()
    # While a refused row must hold the day: the values that came before it, and so cannot mend it.
    too_old, billed = None, held().daily[0]["lines"]
    for _ in range(STEPS):
        if chance.random() < 0.1 and waive_refusals():
            too_old = None
        sorts = [SLIPS, SLIPS, sorted(given), sorted(given), [max(given) + 1]]
        picks = [chance.choice(chance.choice(sorts)) for _ in range(chance.choice([1, 1, 2]))]
        files = {(each, chance.choice(["csv", "jsonl"])) for each in picks}
        paths = [written(kind, *each, chance.choice([at, each[0]])) for at, each in enumerate(sorted(files, key=str))]
        flags = chance.choice([[], [], ["--correct"], ["--correct"], ["--correct"], ["--accept-old"]])
        values, slips = set(picks).difference(SLIPS), {each for each in files if each[0] in SLIPS}

        done = run("add", BOOK, *paths, *flags)
        after = held()
        (statement,) = after.daily
        is_final = statement["status"] == "final"

        # Only a log's line with no flag goes by replay's rule.
        if any(flags or form == "csv" for _, form in slips - refused):
            too_old = set(given)
        if flags and values and (flags == ["--accept-old"] or values - (too_old or set())):
            too_old = None
        assert too_old is None or not is_final
        assert done.returncode in ([1] if slips - refused or not is_final else [0, 1])
        if flags and len(files) == len(values) == 1 and (flags == ["--accept-old"] or values - given):
            assert is_final
        if is_final:
            assert statement["lines"] == (lines_with(kind, *values) if flags and values else billed)
            assert after.posted() == after.owed()
            billed = statement["lines"]
        run("add", BOOK, *paths, *flags)
        assert held() == after
        given, refused = given | values, refused | slips
    assert replayed() == held().daily


@pytest.mark.parametrize("seed", range(SEEDS))
@pytest.mark.parametrize("kind", ["meter", "price"])
def test_with_revisions_too_a_run_changes_nothing_when_repeated_and_the_log_gives_the_same(kind, seed):
    copy_spreadsheets()
    chance, first = random.Random(f"{kind} {seed}"), KINDS[kind][2]
    add("in")
    for _ in range(STEPS):
        values = chance.choices([*SLIPS[:2], first, first, first + 1, first + 2], k=chance.choice([1, 1, 2]))
        forms, revisions = ["csv", "csv", "jsonl"], [None, None, 0, 1, 1, 2, 3]
        paths = [written(kind, each, chance.choice(forms), each, chance.choice(revisions)) for each in values]
        flags = chance.choice([[], ["--correct"], ["--correct"], ["--accept-old"]])
        run("add", BOOK, *paths, *flags)
        after = held()
        run("add", BOOK, *paths, *flags)
        assert (held().daily, held().postings) == (after.daily, after.postings)
        assert replayed() == after.daily
