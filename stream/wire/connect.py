"""Kafka Connect's envelope, `{"schema": ..., "payload": ...}`, as its JsonConverter writes it."""

import json
import re
from base64 import b64decode
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from typing import Any

from models.fields import shown

_LOGICAL = "org.apache.kafka.connect.data."
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_UP_TO_PAYLOAD = re.compile(rb'\s*+\{\s*+"schema"\s*+:\s*+(?:null|\{).*?"payload"\s*+:\s*+', re.DOTALL)


class BadEnvelope(Exception):
    """With what there is of the payload, from which the days to hold are read."""

    def __init__(self, problem: str, payload: bytes) -> None:
        self.reason, self.payload = f"line: Kafka Connect's envelope {problem}", payload


def payload_of(text: bytes) -> bytes | None:
    """As the JSON that a producer of ours would send. Empty for a tombstone, and None if this is no envelope."""
    try:
        envelope = json.loads(text.decode())
    except (ValueError, RecursionError):
        if found := _UP_TO_PAYLOAD.match(text):
            raise BadEnvelope("is not valid JSON", text[found.end() :]) from None
        return None
    if not isinstance(envelope, dict) or envelope.keys() != {"schema", "payload"}:
        return None
    payload = envelope["payload"]
    if payload is None or isinstance(payload, str):
        # A source of lines, such as a file, gives each as a string.
        return (payload or "").encode(errors="surrogatepass")
    try:
        return json.dumps(_plain(payload, envelope["schema"])).encode()
    except ValueError as error:
        raise BadEnvelope(str(error), json.dumps(payload).encode()) from None
    except RecursionError:
        raise BadEnvelope("is nested too deeply", text) from None


def _plain(value: Any, schema: Any) -> Any:
    schema = schema if isinstance(schema, dict) else {}
    if isinstance(value, list):
        return [_plain(each, schema.get("items")) for each in value]
    if isinstance(value, dict):
        fields = schema["fields"] if isinstance(schema.get("fields"), list) else []
        schemas = {str(each.get("field")): each for each in fields if isinstance(each, dict)}
        # A struct cannot leave a field out, so null is its way of doing that.
        given = {name: each for name, each in value.items() if each is not None}
        return {name: _plain(each, schemas.get(name, schema.get("values"))) for name, each in given.items()}
    try:
        return _from_logical_type(value, schema)
    except (ValueError, ArithmeticError, KeyError, TypeError):
        raise ValueError(f"has {shown(value)}, which its schema cannot make a {schema['name']}") from None


def _from_logical_type(value: Any, schema: dict[str, Any]) -> Any:
    name = schema.get("name")
    if name == f"{_LOGICAL}Decimal" and isinstance(value, str):
        if not value:
            raise ValueError
        # Left as base64, which can be all digits, it would pass for another number.
        unscaled = int.from_bytes(b64decode(value, validate=True), signed=True)
        return str(Decimal(f"{unscaled}E{-int(schema['parameters']['scale'])}"))
    if name == f"{_LOGICAL}Timestamp" and type(value) is int:
        return (_EPOCH + timedelta(milliseconds=value)).isoformat()
    if name == f"{_LOGICAL}Date" and type(value) is int:
        return (_EPOCH + timedelta(days=value)).date().isoformat()
    return value
