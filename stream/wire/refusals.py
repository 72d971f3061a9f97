"""Refusals as Kafka records, kept small enough that no input can make one too big to write."""

from models.outputs import Rejected
from stream.broker.client import Headers, Outgoing

# Under Kafka's default limit, in case the topic was made by hand. Whatever is cut is still at the record's offset.
_RECORD_BYTES = 900_000
_HEADER_BYTES = 8192


def kept_headers(headers: Headers) -> Headers:
    kept, room = [], _HEADER_BYTES
    for name, value in headers:
        if room <= len(name):
            break
        kept.append((name, value and value[: room - len(name)]))
        room -= len(name) + len(value or b"") + 16
    return kept


def as_record(rejected: Rejected) -> Outgoing:
    """The key is the place, so that a reader can drop a refusal that is repeated after a crash."""
    while len(value := rejected.model_dump_json().encode()) > _RECORD_BYTES:
        line = rejected.original_bytes()
        half = Rejected.of(rejected.reason, line[: len(line) // 2])
        cut = {"original": half.original, "original_base64": half.original_base64}
        rejected = rejected.model_copy(update=cut | {"original_length": rejected.original_length or len(line)})
    return Outgoing(f"{rejected.topic}|{rejected.partition}|{rejected.offset}|{rejected.line}".encode(), value)
