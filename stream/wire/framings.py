"""Finding the events in an input record, however its producer has framed them. Each comes out as a line of JSON."""

import re
from codecs import BOM_UTF8
from collections.abc import Iterator
from typing import NamedTuple

import orjson

from stream.broker.client import Record
from stream.wire.connect import BadEnvelope, payload_of

TOMBSTONE = (
    "line: the record is empty, a tombstone, which deletes nothing here; to withdraw a fact, send its type and key "
    'fields with "void": true and a higher revision'
)
_SEND_JSON = "; only UTF-8 JSON is read, so use a JSON serializer, or Kafka Connect's JsonConverter"

# Schema Registry puts a zero and a four-byte schema id before the content.
_REGISTRY_BYTES = 5
# A container file, and a single object.
_AVRO = (b"Obj\x01", b"\xc3\x01")
_CONTROL = re.compile(rb"[\0-\x08\x0b\x0c\x0e-\x1f]")
_OBJECT = re.compile(rb'\{\s*+"')
_JSON = re.compile(rb"\s*+[{[]")
_ARRAY = re.compile(rb"\s*+\[(?:\s*+\]|[^{]*+\{)")
# The first line opens an object and does not close it, and the next does not open another.
_PRETTY = re.compile(rb"\s*+\{(?:[ \t\r]*+\S++)*+(?<!\})[ \t\r]*+\n\s*+[^{]")
# Up to the next bracket that is not in a string.
_TO_BRACKET = re.compile(rb'(?:[^][{}"]++|"(?:[^"\\\n]++|\\.)*+"?)*+([][{}]|\Z)')
_LINE_BREAK = re.compile(rb"[\r\n]\s*+")


class Line(NamedTuple):
    text: bytes
    # Why it is refused, where its framing is to blame.
    fault: str | None = None


def lines_of(record: Record) -> list[Line]:
    """Blank lines too, so that a refusal can be given its line's number."""
    value = record.value or b""
    if value.startswith(b'{"') and b"\n" not in value and b'"payload"' not in value:
        # The usual record, which nothing below would change.
        return [Line(value)]
    if not value or value.isspace():
        return [Line(value, TOMBSTONE)]
    if [name for name, _ in record.headers] == ["file", "line"]:
        # `publish` has refused this line of a file, as `replay` would.
        return [Line(line) for line in value.split(b"\n")]
    if value[0] == 0 and len(value) > _REGISTRY_BYTES:
        if not _JSON.match(value, _REGISTRY_BYTES):
            schema = int.from_bytes(value[1:_REGISTRY_BYTES])
            return [Line(value, f"line: is Avro or Protobuf, with Schema Registry's schema id {schema}{_SEND_JSON}")]
        value = value[_REGISTRY_BYTES:]
    elif value.startswith(_AVRO):
        return [Line(value, f"line: is Avro{_SEND_JSON}")]
    elif not _OBJECT.search(value) and _CONTROL.search(value):
        return [Line(value, f"line: is binary, such as Avro, Protobuf or UTF-16{_SEND_JSON}")]
    lines = _split(value)
    return [each for line in lines for each in _unwrapped(line)] if b'"payload"' in value else lines


def _split(text: bytes) -> list[Line]:
    text = text.removeprefix(BOM_UTF8)
    if _ARRAY.match(text) or _PRETTY.match(text):
        return list(_objects(text))
    lines: list[Line] = []
    for line in text.split(b"\n"):
        if line[:1] != b"{" and _ARRAY.match(line):
            lines += _objects(line)
        else:
            lines.append(Line(line))
    return lines


def _unwrapped(line: Line) -> list[Line]:
    try:
        payload = payload_of(line.text)
    except BadEnvelope as bad:
        return [Line(bad.payload, bad.reason)]
    if payload is None:
        return [line]
    return _split(payload) if payload.strip() else [Line(line.text, TOMBSTONE)]


def _objects(text: bytes) -> Iterator[Line]:
    """Each outermost object, and whatever else lies between them.

    A parser would give up on a whole array for one bad event, and the others could neither be read nor hold their days.
    """
    inside: list[bytes] = []
    start = arrays = 0
    for found in _TO_BRACKET.finditer(text):
        bracket, at = found[1], found.start(1)
        if bracket == b"{" and inside[-1:] == [b"{"] and not found[0][:-1].rstrip().endswith(b":"):
            # The last object was never closed.
            inside.clear()
        if not inside:
            arrays += (bracket == b"[") - (bracket == b"]")
            if bracket in (b"{", b""):
                if between := text[start:at].strip(b" \t\r\n,[]"):
                    yield Line(between)
                start = at
                inside += [bracket] if bracket else []
        elif bracket in (b"{", b"["):
            inside.append(bracket)
        elif bracket:
            inside.pop()
            if not inside:
                yield Line(_on_one_line(text[start : at + 1]))
                start = at + 1
    if inside:
        yield Line(text[start:])
    elif arrays > 0:
        yield Line(b"[", "line: the array is cut short, so events may be missing from its end")


def _on_one_line(text: bytes) -> bytes:
    """Only valid JSON is sure to have no line break within a string."""
    if b"\n" not in text:
        return text
    try:
        orjson.loads(text)
    except orjson.JSONDecodeError:
        return text
    return _LINE_BREAK.sub(b" ", text)
