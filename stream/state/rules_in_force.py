"""Which rulebook a prefix's state was built with. A one-partition topic records it, and each restatement."""

import time
from typing import NamedTuple

import orjson

from models.errors import TrueupError
from settlement.rulebook import Rulebook
from stream.broker.client import Kafka, Outgoing, Partition
from stream.wire.envelopes import Envelope, sealed
from stream.wire.formats import FORMAT, check_format
from stream.wire.topics import Topics


class InForce(NamedTuple):
    # The record's offset. A partition that was settled under an earlier generation restates everything.
    generation: int
    rules: str
    digest: str
    input_prefix: str
    partitions: int
    format: int = FORMAT


_STORED_FIELDS = [name for name in InForce._fields if name != "generation"]


async def read_in_force(kafka: Kafka, topics: Topics) -> InForce | None:
    """The first record holds until one asks for a restatement, so of two workers that start at once, one wins."""
    source = Partition(topics.rulebook, 0)
    in_force = None
    async for records in kafka.read(source, await kafka.start(source), await kafka.end(source)):
        for record in records:
            try:
                entry = dict(orjson.loads(record.value or b""))
            except (TypeError, ValueError):
                entry = {}
            check_format(entry.get("format", "unknown"), f"{source}, offset {record.offset}")
            # An upgrade names the generation that it follows, so that a late one cannot undo a change of rules.
            if in_force is None or (entry["restate"] and entry.get("follows") in (None, in_force.generation)):
                in_force = InForce(record.offset, **{name: entry[name] for name in _STORED_FIELDS})
    return in_force


async def agree_on_rules(kafka: Kafka, topics: Topics, rulebook: Rulebook, partitions: int, restate: bool) -> int:
    """Returns the generation in force. Refuses a worker that does not match it, unless it is to restate."""
    input_prefix = topics.prefix if topics.input_prefix is None else topics.input_prefix
    ours = InForce(0, rulebook.name, rulebook.digest, input_prefix, partitions)
    in_force = await read_in_force(kafka, topics)
    if in_force:
        _check_layout(topics, in_force, ours)
    if in_force is None or restate:
        await _record(kafka, topics, ours, restate)
        return await agree_on_rules(kafka, topics, rulebook, partitions, restate=False)
    if (in_force.rules, in_force.digest) != (ours.rules, ours.digest):
        raise TrueupError(
            f"the state under prefix {topics.prefix} was built with rulebook {in_force.rules} ({in_force.digest}), and "
            f"this worker has {ours.rules} ({ours.digest}). Add --restate to settle every day again and post the "
            "differences, or run this rulebook beside that one with another --prefix and --input-prefix."
        )
    return in_force.generation


async def restate_in_this_format(kafka: Kafka, topics: Topics, in_force: InForce) -> None:
    """Under the same rules. Of several workers that ask at once, only the first has any effect."""
    await _record(kafka, topics, in_force._replace(format=FORMAT), restate=True, follows=in_force.generation)


async def _record(kafka: Kafka, topics: Topics, rules: InForce, restate: bool, follows: int | None = None) -> None:
    entry = {"restate": restate, "follows": follows} | {name: getattr(rules, name) for name in _STORED_FIELDS}
    await kafka.append(Partition(topics.rulebook, 0), [Outgoing(b"rulebook", orjson.dumps(entry))])
    if restate and (in_force := await read_in_force(kafka, topics)):
        notice = sealed(Envelope(time.time(), generation=in_force.generation))
        for number in range(rules.partitions):
            await kafka.append(Partition(topics.by_resource, number), [notice])


def _check_layout(topics: Topics, in_force: InForce, ours: InForce) -> None:
    if in_force.input_prefix != ours.input_prefix:
        raise TrueupError(f"prefix {topics.prefix} takes its input from --input-prefix {in_force.input_prefix}")
    if in_force.partitions != ours.partitions:
        raise TrueupError(
            f"the state under prefix {topics.prefix} was built on {in_force.partitions} partitions, and its topics now "
            f"have {ours.partitions}. The number cannot change: start again under a new prefix."
        )
