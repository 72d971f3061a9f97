"""Which rulebook a prefix's state was built with. A one-partition topic records it, each restatement, and a move."""

import time
from typing import Any, NamedTuple

import orjson

from models.errors import TrueupError
from settlement.rulebook import Rulebook
from stream.broker.client import Kafka, Outgoing, Partition
from stream.state.prefix.closed_months import ClosedMonths, latest
from stream.state.tables.changelog import Retired
from stream.wire.envelopes import Envelope, sealed
from stream.wire.formats import FORMAT, check_format
from stream.wire.topics import Topics


class OldPrefix(NamedTuple):
    """A prefix whose ledger a later one continues."""

    prefix: str
    partitions: int
    input_prefix: str

    def postings(self) -> list[Partition]:
        return [Partition(Topics(self.prefix).postings, number) for number in range(self.partitions)]


class InForce(NamedTuple):
    # The record's offset. A partition that was settled under an earlier generation restates everything.
    generation: int
    rules: str
    digest: str
    input_prefix: str
    partitions: int
    format: int = FORMAT
    # Oldest first. Only a prefix's first record sets it.
    continues: tuple[OldPrefix, ...] = ()
    move_finished: bool = False
    # The prefix that has taken over from this one.
    continued_by: str | None = None
    # The period closes that were in force in the prefix that it continues.
    months: ClosedMonths = {}  # noqa: RUF012 (never changed in place)


_STORED_FIELDS = ("rules", "digest", "input_prefix", "partitions", "format")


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
            in_force = _after(in_force, entry, record.offset)
    return in_force


async def in_force_if_any(kafka: Kafka, topics: Topics) -> InForce | None:
    """As `read_in_force`, for a prefix that may have no topics."""
    return await read_in_force(kafka, topics) if topics.rulebook in await kafka.partition_counts() else None


def _after(in_force: InForce | None, entry: dict[str, Any], offset: int) -> InForce:
    rules = {name: entry[name] for name in _STORED_FIELDS}
    if in_force is None:
        in_force = InForce(offset, **rules, continues=tuple(OldPrefix(*each) for each in entry.get("continues", ())))
    # An upgrade names the generation that it follows, so that a late one cannot undo a change of rules.
    elif entry["restate"] and entry.get("follows") in (None, in_force.generation):
        in_force = in_force._replace(generation=offset, **rules)
    if entry.get("move_finished"):
        in_force = in_force._replace(move_finished=True, months=latest([in_force.months, entry.get("months", {})]))
    if in_force.continued_by is None:
        in_force = in_force._replace(continued_by=entry.get("continued_by"))
    return in_force


async def agree_on_rules(
    kafka: Kafka,
    topics: Topics,
    rulebook: Rulebook,
    partitions: int,
    restate: bool,
    continues: tuple[OldPrefix, ...] = (),
) -> int:
    """Returns the generation in force. Refuses a worker that does not match it, unless it is to restate."""
    input_prefix = topics.prefix if topics.input_prefix is None else topics.input_prefix
    ours = InForce(0, rulebook.name, rulebook.digest, input_prefix, partitions, continues=continues)
    in_force = await read_in_force(kafka, topics)
    if in_force:
        refuse_if_retired(topics, in_force)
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


def refuse_if_retired(topics: Topics, in_force: InForce) -> None:
    if in_force.continued_by is not None:
        raise Retired(topics.prefix, in_force.continued_by)


async def record_successor(kafka: Kafka, old: Topics, in_force: InForce, successor: str) -> InForce:
    """Returns what is then in force. The record is in today's format, which stops the workers of format 1 too."""
    await _record(kafka, old, in_force._replace(format=FORMAT), restate=False, continued_by=successor)
    return await read_in_force(kafka, old) or in_force


async def record_move_finished(kafka: Kafka, topics: Topics, in_force: InForce) -> None:
    await _record(kafka, topics, in_force, restate=False, move_finished=True, months=in_force.months)


async def _record(kafka: Kafka, topics: Topics, rules: InForce, restate: bool, **more: object) -> None:
    entry = {"restate": restate, **more} | {name: getattr(rules, name) for name in _STORED_FIELDS}
    if rules.continues:
        entry["continues"] = [list(each) for each in rules.continues]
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
            f"have {ours.partitions}. The number cannot change: move to a new prefix, with --continue-from."
        )
