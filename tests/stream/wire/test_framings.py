"""However a producer frames its events, they read as plain lines do, or are refused once and by name."""

import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from models.parsing import RefusedEvent
from settlement.book.refused_lines import read_refused
from settlement.book.storing import read_fact
from stream.broker.client import Record
from stream.wire.framings import lines_of
from tests.support.logs import DAY, as_lines, at, close, offer, unit, worked_example

READ = {"type": "meter", "resource": "CT", "start": at("10:00"), "mw": 60.25}
EVENTS = [READ, offer(), unit(resource='a "}],{[" \\ é', trace={"payload": [{"x": 1}, {"y": 2}]})]
# The schema id is 10, which is a line feed.
REGISTRY = b"\0\0\0\0\n"
AVRO = b"\x0ameter\x04CT\x32" + at("10:00").encode() + b"\x00\x00\x00\x00\x00\x20\x4e\x40"
PROTOBUF = b"\x0a\x05meter\x12\x02CT\x1a\x19" + at("10:00").encode() + b"\x21\x00\x00\x00\x00\x00\x20\x4e\x40"


def text(value, **options):
    return json.dumps(value, **options).encode()


def envelope(payload, **logical):
    fields = [{"field": name, **logical.get(name, {"type": "string"})} for name in payload or ()]
    return {"schema": {"type": "struct", "fields": fields}, "payload": payload}


def logical(name, **parameters):
    return {"name": f"org.apache.kafka.connect.data.{name}", "parameters": parameters}


def read(value, headers=()):
    """Each event's fact, or the reason that it is refused."""
    found = []
    for line, fault in lines_of(Record(0, None, value, headers, 0)):
        try:
            found += [fault or read_fact(line, print)] if fault or line.strip() else []
        except RefusedEvent as refusal:
            found.append(str(refusal))
    return found


def facts(events):
    return [read_fact(line, print) for line in as_lines(events)]


FRAMINGS = {
    "lines": lambda events: b"\r\n\r\n".join(map(text, events)),
    "pretty": lambda events: b"\n".join(text(each, indent=2) for each in events),
    "pretty, from Windows": lambda events: (
        b"\xef\xbb\xbf" + b"".join(text(each, indent="\t") for each in events).replace(b"\n", b"\r\n")
    ),
    "wrapped by hand": lambda events: b"\n".join(text(each, separators=(",\n ", ": ")) for each in events),
    "array": text,
    "pretty array": lambda events: text(events, indent=0, ensure_ascii=False) + b"\n",
    "lines and arrays": lambda events: text(events[0]) + b"\n[]\n" + text(events[1:]),
    "registry": lambda events: REGISTRY + text(events),
    "envelopes": lambda events: b"\n".join(text(envelope(each)) for each in events),
    "pretty envelopes": lambda events: text([envelope(each) for each in events], indent=2),
    "envelope of an array": lambda events: text({"schema": None, "payload": events}),
    "envelope of text": lambda events: text({"schema": {"type": "string"}, "payload": json.dumps(events)}),
}


@pytest.mark.parametrize("framing", FRAMINGS)
def test_every_framing_reads_the_same_and_a_bad_event_spoils_no_other(framing):
    frame = FRAMINGS[framing]
    assert read(frame(EVENTS)) == facts(EVENTS)
    assert read(frame([READ])) == facts([READ])

    bad = READ | {"mw": float("nan")}
    value = frame([READ, bad, offer()])
    first, reason, last = read(value)
    assert ([first, last], reason) == (facts([READ, offer()]), "mw: must be a finite number, not nan")
    (line,) = (line for line, _ in lines_of(Record(0, None, value, (), 0)) if b"NaN" in line)
    assert read_refused(line, reason) == read_refused(text(bad), reason), "the same id, and the same days held"


@pytest.mark.parametrize("framing", ["array", "pretty array", "pretty", "envelopes"])
def test_a_record_cut_short_anywhere_gives_no_wrong_fact(framing):
    events = [READ, READ | {"start": at("10:05"), "mw": 125}]
    value = FRAMINGS[framing](events).strip()
    for length in range(1, len(value)):
        found = read(value[:length])
        good = [each for each in found if not isinstance(each, str)]
        assert good == facts(events)[: len(good)]
        assert good != found or ("array" not in framing and len(good) == 1), value[:length]


def test_broken_json_costs_only_its_own_event():
    one, (fact,) = text(READ), facts([READ])
    for value in (b"[%s, %s]" % (one[:-1], one), one[:30] + b"\n" + one, b"[null, %s]" % one, b"[INFO] x\n" + one):
        reason, found = read(value)
        assert (reason[:6], found) == ("line: ", fact)
    (reason,) = read(text(READ, indent=2).replace(b"CT", b"C\nT"))
    assert "not valid JSON" in reason
    assert read(b" [ ]\n") == []
    ((payload, reason),) = lines_of(Record(0, None, text(envelope(READ))[:-5], (), 0))
    assert [each.owner for each in read_refused(payload, reason)[1]] == ["CT"]


def test_connects_decimals_times_and_nulls_are_read_by_its_schema():
    def meter(mw, scale="2"):
        payload = READ | {"start": 1749564000000, "mw": mw, "revision": None, "void": None}
        return read(text(envelope(payload, start=logical("Timestamp"), mw=logical("Decimal", scale=scale))))

    assert meter("F4k=") == meter(60.25) == facts([READ])
    # As base64 this is -2,658,824.
    assert meter("1234", scale="3") == facts([READ | {"mw": "-2658.824"}])
    assert meter(None) == ["mw: is required"]
    for wrong in (meter("60.25"), meter(""), meter("F4k=", scale=None)):
        assert "cannot make a org.apache.kafka.connect.data.Decimal" in wrong[0]
    assert read(text(envelope(close() | {"day": 20249}, day=logical("Date")))) == facts([close()])
    (curve,) = (name for name, value in offer().items() if isinstance(value, list | tuple))
    pairs = {"items": {"items": logical("Decimal", scale="0")}}
    assert read(text(envelope(offer() | {curve: [["PA==", "Hg=="], ["eA==", "Mg=="]]}, **{curve: pairs}))) == facts(
        [offer()]
    )
    assert read(text(READ | {"schema": 1, "payload": 2})) == facts([READ])


@pytest.mark.parametrize(
    ("value", "words"),
    [
        (REGISTRY + AVRO, "is Avro or Protobuf, with Schema Registry's schema id 10"),
        (REGISTRY + b"\0" + PROTOBUF, "is Avro or Protobuf, with Schema Registry's schema id 10"),
        (b'Obj\x01\x02\x16avro.schema\x40{"type": "record"}\n' + AVRO, "is Avro;"),
        (b"\xc3\x01fingerpr" + AVRO, "is Avro;"),
        (AVRO, "such as Avro, Protobuf"),
        (PROTOBUF * 2, "such as Avro, Protobuf"),
        (json.dumps(READ, indent=2).encode("utf-16"), "UTF-16"),
        (None, "a tombstone, which deletes nothing"),
        (text(envelope(None)), "a tombstone, which deletes nothing"),
    ],
)
def test_what_is_not_json_is_refused_once_by_name(value, words):
    (reason,) = read(value)
    assert words in reason


def test_a_line_that_publish_refused_is_refused_by_the_worker_too():
    (reason,) = read(text([READ]), [("file", b"log.jsonl"), ("line", b"1")])
    assert "must be a JSON object" in reason


PIECES = [*(bytes([each]) for each in b'{}[]",:\\\n \0\xff1'), b'{"schema":', b'"payload":', b"null", text(READ)]


@given(st.lists(st.sampled_from(PIECES), max_size=30).map(b"".join))
def test_no_record_is_passed_over_in_silence(value):
    assert read(value) or not value.translate(None, b"[], \n\0")


def test_a_worker_settles_framed_records_and_keeps_each_refusal_apart(pipeline):
    topic, events = pipeline.topics.input("meter"), worked_example()
    worker = pipeline.worker()
    pipeline.publish(events[0])
    for number, frame in enumerate(FRAMINGS.values()):
        pipeline.append(topic, frame(events[number :: len(FRAMINGS)]))
    pipeline.events += events
    for value in (REGISTRY + AVRO, None):
        pipeline.append(topic, value)
    pipeline.append(topic, REGISTRY + text(envelope(close() | {"day": DAY})))
    pipeline.events.append(close())
    streamed = pipeline.assert_equals_replay()
    assert streamed.lines()["balancing_operating_reserve"] == "113.33"
    avro, tombstone = streamed.rejected
    assert ("Avro" in avro["reason"], "tombstone" in tombstone["reason"], "Avro" in worker.log) == (True, True, True)

    for value in (REGISTRY + AVRO * 2, None):
        pipeline.append(topic, value)
    bad = [READ | {"mw": wrong, "revision": 1} for wrong in ("x", "y")]
    pipeline.append(topic, text([events[0], *bad], indent=2))
    pipeline.events += bad
    streamed = pipeline.assert_equals_replay()
    assert streamed.statuses() == ["incomplete"]
    assert (worker.log.count("is Avro"), len({each["id"] for each in streamed.rejected})) == (1, 6)
    assert [(each["line"], json.loads(each["original"])) for each in streamed.rejected[4:]] == [
        (2, bad[0]),
        (3, bad[1]),
    ]
