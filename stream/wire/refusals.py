"""Refusals as Kafka records, kept small enough that no input can make one too big to write."""

from models.outputs import Rejected
from models.parsing import RefusedEvent
from settlement.book.revisions import conflict_reason
from settlement.book.standing import described
from settlement.book.storing import read_fact
from stream.broker.client import Headers, Outgoing

# Under Kafka's default limit, in case the topic was made by hand. Whatever is cut is still at the record's offset.
_RECORD_BYTES = 900_000
_HEADER_BYTES = 8192

# How the reason begins when intake failed on a line that may be valid.
LOST_TO_A_BUG = "line: could not be read: internal error"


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


def is_conflict(rejected: Rejected) -> bool:
    try:
        return rejected.reason.startswith(conflict_reason(read_fact(rejected.original_bytes(), lambda _: None)))
    except RefusedEvent:
        return False


def reason_today(rejected: Rejected) -> str:
    """A refusal's id is made from its reason, which format 1 may have worded otherwise than replay does."""
    try:
        read_fact(rejected.original_bytes(), lambda _: None)
    except RefusedEvent as refusal:
        return rejected.reason if rejected.original_length else str(refusal)
    return rejected.reason


def with_id(rejected: Rejected) -> Rejected:
    """A record of format 1 gets the fields that it lacks."""
    if rejected.id:
        return rejected
    return described(rejected.model_copy(update={"reason": reason_today(rejected)}), rejected.original_bytes())
