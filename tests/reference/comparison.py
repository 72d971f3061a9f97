"""Where a statement in the product's JSON form differs from the model's."""

from fractions import Fraction

from tests.reference.clock import interval
from tests.reference.curve import number

HALF_A_KILOWATT = Fraction(1, 2000)


def statement_differences(model, other):
    pairs = [(name, model[name], other[name]) for name in ("deviation_mwh", "offer_deviation_mwh")]
    pairs += [
        (name, model["lines"].get(name, 0), other["lines"].get(name, 0)) for name in model["lines"] | other["lines"]
    ]
    ours = [(s["number"], s["start"], s["end"]) for s in model["segments"]]
    theirs = [(s["number"], interval(s["start"]), interval(s["end"])) for s in other["segments"]]
    if ours != theirs:
        yield f"segments: the model has {ours}, not {theirs}"
    else:
        for a, b in zip(model["segments"], other["segments"], strict=True):
            pairs += [(f"{name} from {b['start']}", a[name], b[name]) for name in ("step1", "step2", "credit")]
    for name, expected, found in pairs:
        if expected != (None if found is None else number(found)):
            yield f"{name}: the model has {expected and float(expected)}, not {found}"


def interval_differences(model, rows):
    for row in rows:
        trld, tracked, eligible = model["intervals"][interval(row["start"])]
        found = number(row["trld_mw"]), row.get("tracked", tracked), bool(int(row["eligible"]))
        if abs(trld - found[0]) > HALF_A_KILOWATT or (tracked, eligible) != found[1:]:
            yield f"{row['start']}: the model has {float(trld), tracked, eligible}, not {float(found[0]), *found[1:]}"
        read = model["reads"][interval(row["start"])]
        if (read["mw"], "estimated" in read) != (number(row["meter_mw"]), row["estimated"]):
            yield f"{row['start']}: the model reads {read}, not {row['meter_mw'], row['estimated']}"
