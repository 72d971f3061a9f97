"""A refusal holds its days on Kafka as it does in replay, until it is mended or waived."""

from itertools import permutations

import pytest

from stream.wire.topics import partition_of
from tests.support.logs import as_lines, at, close, day, log, meter, prices, settle, unit, waiver, worked_example
from tests.support.pipeline import billed
from tests.support.slips import make_slip, waivers_for

ORDERS = list(permutations(("refusal", "mend", "waiver")))
AWARD = {"type": "da_award", "resource": "CT", "start": at("10:00"), "mw": 0}
(PRICE,) = prices({"10:00": 30}, end="11:00", revision=1)


def quiet_day(resource, pnode, number=0):
    start, end = number * 24 * 60, (number + 1) * 24 * 60
    reads = meter({start: 1}, end, 60, resource=resource)
    return [unit(resource=resource, pnode=pnode), reads, prices({start: 20}, end=end, pnode=pnode), close(number)]


def id_of(line):
    return settle([line]).rejected[0]["id"]


def described(settled):
    fields = ("id", "reason", "event_type", "owner", "day", "stands")
    return sorted(tuple(str(each[name]) for name in fields) for each in settled.rejected)


def assert_equals_replay_with_refusals(pipeline):
    streamed = pipeline.assert_equals_replay()
    assert described(streamed) == described(settle(pipeline.events))
    return streamed


def test_the_refusal_the_mend_and_the_waiver_in_every_order(pipeline):
    fleet, cases = [], []
    payers = ["Payer A", "Payer D"]
    assert {partition_of(name, 2) for name in payers} == {0, 1}
    for number, order in enumerate(ORDERS, 1):
        rate = {"type": "deviation_rate", "day": day(number), "rate": 2}
        for names, day_number, good, slip in [
            ([f"Award {number}"], 0, AWARD | {"resource": f"Award {number}"}, {"mw": "5O"}),
            ([f"Log {number}"], 0, log("soak", "10:00", resource=f"Log {number}"), {"kind": "saok"}),
            ([f"Price {number}"], 0, PRICE | {"pnode": f"Price {number} node"}, {"price": "n/a"}),
            (payers, number, rate, {"rate": "two"}),
        ]:
            fleet += [quiet_day(name, f"{name} node", day_number) for name in names]
            waivers = [waiver(id_of(good | slip), resource=name) for name in names]
            steps = {"refusal": good | slip, "mend": good, "waiver": waivers}
            cases.append((order, steps, {(name, day(day_number)) for name in names}))
    pipeline.worker()
    pipeline.publish(fleet)
    posted = billed(pipeline.results())
    for turn in range(3):
        pipeline.publish([steps[order[turn]] for order, steps, _ in cases])
        streamed = assert_equals_replay_with_refusals(pipeline)
        expected = {each for order, _, days in cases if (turn, order[0]) == (0, "refusal") for each in days}
        assert {(each["resource"], each["day"]) for each in streamed.daily if each["status"] != "final"} == expected
        assert all(billed(streamed)[key] == amount for key, amount in posted.items() if key[:2] in expected)


@pytest.mark.slow
def test_seeded_slips_in_every_order(pipeline):
    def renamed(events, name):
        """With a node and a zone of its own, so that one worker can settle all the cases."""
        changes = {
            '"CT"': f'"{name}"',
            '"1001"': f'"{name}"',
            '"type":"resource"': f'"type":"resource","reserve_zone":"{name}"',
            '"type":"reserve_price"': f'"type":"reserve_price","zone":"{name}"',
        }
        lines = as_lines(events)
        for old, new in changes.items():
            lines = [line.replace(old.encode(), new.encode()) for line in lines]
        return lines

    rest, cases, owed = [], [], {}
    for seed, kind in enumerate(["misspelt_kind", "no_offset", "cut_off_line"]):
        slip = make_slip(seed, kind)
        for number, order in enumerate(ORDERS):
            name = f"Unit {seed}-{number}"
            clean, slipped, wrong, mend = (
                renamed(each, name) for each in (slip.clean, slip.slipped, slip.wrong, slip.mend)
            )
            waivers = waivers_for(settle(slipped).daily)
            assert waivers, "the slip must be one that is refused"
            rest += [line for line in slipped if line not in wrong]
            cases.append([{"refusal": wrong, "mend": mend, "waiver": waivers}[step] for step in order])
            owed |= settle(clean).owed()
    pipeline.worker()
    pipeline.publish(rest)
    for turn in zip(*cases, strict=True):
        pipeline.publish(*turn)
        streamed = assert_equals_replay_with_refusals(pipeline)
    assert billed(streamed) == owed


def test_a_unit_that_comes_after_a_refused_price_is_held_and_a_repeat_changes_nothing(pipeline):
    bad = [PRICE | {"price": "n/a"}, PRICE | {"pnode": "2002", "start": "soon"}]
    pipeline.worker()
    pipeline.publish(bad)
    pipeline.results()
    pipeline.publish(quiet_day("CT", "1001"), quiet_day("Other", "2002"))
    streamed = assert_equals_replay_with_refusals(pipeline)
    assert (streamed.statuses(), streamed.postings) == (["incomplete", "incomplete"], [])
    written = len(pipeline.records(pipeline.topics.daily_credits))
    pipeline.publish(bad)
    pipeline.assert_equals_replay()
    assert len(pipeline.records(pipeline.topics.daily_credits)) == written


@pytest.mark.slow
def test_export_exits_1_only_while_a_refusal_stands(pipeline, trueup, tmp_path):
    def stands():
        return [each["stands"] for each in pipeline.results().rejected]

    def export():
        return trueup("export", *pipeline.options, "--out", tmp_path / "out", "--wait", 180)

    worker = pipeline.worker()
    pipeline.publish(quiet_day("CT", "1001"))
    pipeline.results()
    # Garbage, a slip in a unit that has no statement, a reason that cannot be encoded, and a conflict.
    lines = [b"junk", AWARD | {"resource": "CTT", "mw": "x"}, rb'{"type": "bad_row", "reason": "\ud800"}']
    pipeline.publish(lines, PRICE | {"revision": 0})
    pipeline.results()
    pipeline.publish(PRICE)
    streamed = pipeline.results()
    assert (streamed.statuses(), export().returncode) == (["final"], 1)
    waivers = [waiver(each["id"], resource="Anyone") for each in streamed.rejected if each["stands"]]
    assert len(waivers) == len(lines)
    pipeline.publish(waivers)
    assert (stands(), export().returncode) == ([False] * 4, 0)

    pipeline.publish(waivers[0] | {"revision": 1, "void": True})
    assert sum(stands()) == 1
    pipeline.publish(AWARD | {"mw": "x"}, waiver(id_of(AWARD | {"mw": "x"}), resource="Anyone"))
    assert sum(stands()) == 2, "another unit's waiver must not end a refusal that holds a day"

    worker.stop()
    pipeline.append(pipeline.topics.by_node, b'{"format": 99}')
    unsure = trueup("export", *pipeline.options, "--out", tmp_path / "out")
    assert (unsure.returncode, "Cannot tell which refusals have been mended" in unsure.stderr) == (1, True)
    assert (tmp_path / "out/rejected.jsonl").read_text().count('"stands":true') == 5


def test_a_line_lost_to_a_bug_holds_its_day_until_it_is_sent_again(pipeline):
    pipeline.worker(module="tests.support.faulty_worker", env={"FAULT_BUG": "loses_an_award"})
    pipeline.publish(worked_example(), AWARD, close())
    streamed = pipeline.results()
    assert (streamed.statuses(), [each["stands"] for each in streamed.rejected]) == (["incomplete"], [True])
    pipeline.publish(AWARD)
    streamed = pipeline.assert_equals_replay()
    assert (streamed.statuses(), [each["stands"] for each in streamed.rejected]) == (["final"], [False])
