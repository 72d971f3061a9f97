"""Noticing that a topic was deleted and made anew, so that offsets in the old one are not used in it.

The rulebook topic records the id of each topic that a prefix reads. Once one has been made anew, a position in it
counts only if it was saved with the new id. Committed offsets carry the id too, which sets them apart from those that
somebody else has given the group.
"""

import logging
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import orjson
from aiokafka import errors

from models.errors import TrueupError
from stream.broker.client import BROKER_ERRORS, Kafka, Outgoing, Partition
from stream.broker.metadata import keeps_offset_metadata, topic_ids
from stream.broker.trouble import NotAllowed, listed
from stream.state.prefix.rules_in_force import read_in_force
from stream.wire.formats import FORMAT
from stream.wire.topics import Topics, partitions_of

log = logging.getLogger("trueup")

RECORD_KEY = b"topic ids"


class History(NamedTuple):
    """What a prefix's rulebook topic says of its topics."""

    ids: dict[str, str]
    # Those whose loss has been accepted.
    made_anew: set[str]
    # Begun by a release that ran on any topic.
    from_format_1: bool


async def read_history(kafka: Kafka, topics: Topics) -> History:
    source = Partition(topics.rulebook, 0)
    start = await kafka.start(source)
    ids: dict[str, str] = {}
    anew: set[str] = set()
    # Only that release let the rulebook's records expire.
    from_format_1 = start > 0
    async for records in kafka.read(source, start, await kafka.end(source)):
        for record in records:
            # Reading the rules in force reports a record that is not ours.
            with suppress(TypeError, ValueError):
                entry = dict(orjson.loads(record.value or b""))
                from_format_1 |= 1 in (entry.get("format"), entry.get("first_format"))
                found = entry.get("topic_ids", {})
                anew.update(_changed(ids, found))
                ids |= found
    return History(ids, anew, from_format_1)


async def replaced_since(kafka: Kafka, ids: dict[str, str]) -> list[str]:
    """The topics that have other ids today."""
    return _changed(ids, await topic_ids(kafka, ids)) if ids else []


def _changed(before: dict[str, str], now: dict[str, Any]) -> list[str]:
    return [name for name, old in before.items() if now.get(name) not in (None, old)]


def _refusal(names: list[str]) -> TrueupError:
    return TrueupError(
        f"{listed(names)}: deleted and made anew, so the old records are lost, and some may never have been read. "
        "Credits could be wrong without them, so the worker has stopped. Publish again any events that were lost, then "
        "start once with --accept-lost-records, which reads the new topic from its start."
    )


@dataclass
class TopicIds:
    """The topics that this worker began on."""

    ids: dict[str, str] = field(default_factory=dict)
    made_anew: set[str] = field(default_factory=set)
    # See `offset_stamps`.
    on_offsets: dict[str, str] = field(default_factory=dict)

    async def confirm(self, kafka: Kafka, names: Iterable[str]) -> None:
        """Call it after reading records and before using them. An absent topic is a broker's error, which may pass."""
        if not (ours := {name: self.ids[name] for name in names if name in self.ids}):
            return
        now = await topic_ids(kafka, ours)
        if changed := _changed(ours, now):
            raise _refusal(changed)
        if absent := [name for name in ours if name not in now]:
            raise errors.UnknownTopicOrPartitionError(listed(absent))

    async def are_stale(self, kafka: Kafka, partitions: Iterable[Partition]) -> bool:
        """Whether our offsets in these are known to be of topics that have gone."""
        with suppress(*BROKER_ERRORS):
            ours = {topic: self.ids[topic] for topic, _ in partitions if topic in self.ids}
            return bool(await replaced_since(kafka, ours))
        return False

    def stamps(self) -> dict[str, str]:
        """To save with the positions in topics that were made anew."""
        return {topic: self.ids.get(topic, "") for topic in self.made_anew}

    async def committed(self, kafka: Kafka, group: str, source: Partition) -> int:
        """The group's offset, or 0 unless a worker committed it on this very topic."""
        ours = (await kafka.committed(group, [source], self.stamps() | self.on_offsets))[source]
        if not ours and (found := (await kafka.committed(group, [source]))[source]):
            log.warning("%s: ignoring the group's offset, %d, as no worker committed it on this topic", source, found)
        return ours


async def offset_stamps(kafka: Kafka, history: History, names: Iterable[str]) -> dict[str, str]:
    """The id that a committed offset must carry to count, for each topic where a worker's is sure to."""
    if not await keeps_offset_metadata(kafka):
        return {}
    now = {name: each for name, each in (await topic_ids(kafka, names)).items() if each}
    anew = history.made_anew.union(_changed(history.ids, now))
    # Format 1 committed its offsets without.
    return {name: each for name, each in now.items() if name in anew or not history.from_format_1}


async def lost_from(kafka: Kafka, topics: Topics) -> set[str]:
    """The topics that have been made anew since a prefix began, whether or not that was accepted."""
    history = await read_history(kafka, topics)
    return history.made_anew.union(await replaced_since(kafka, history.ids))


async def _inputs_already_replaced(kafka: Kafka, topics: Topics, readers: set[str]) -> list[str]:
    """A new prefix would settle without the events that the input's earlier readers had."""
    counts, lost = await kafka.partition_counts(), set()
    for other in map(Topics, readers - {topics.prefix}):
        if other.rulebook in counts:
            with suppress(NotAllowed):
                lost |= await lost_from(kafka, other)
    return [name for name in topics.inputs if name in lost]


async def check_rulebook_kept(kafka: Kafka, topics: Topics, accept_loss: bool) -> None:
    """It cannot record its own loss. But it is written before any changelog, so we look at it after them."""
    changelogs = partitions_of(await kafka.partition_counts(), [topics.changelog("tracking")])
    if not any((await kafka.reached(changelogs)).values()) or await kafka.end(Partition(topics.rulebook, 0)):
        return
    loss = f"topic {topics.rulebook}: deleted and made anew"
    if not accept_loss:
        raise TrueupError(
            f"{loss}, so the worker cannot tell which rules the state was built with, nor whether other topics were "
            "made anew. Publish again any events that were lost, then start once with the same --rules and "
            "--input-prefix as before, and --accept-lost-records."
        )
    log.warning("%s; going on with this worker's rules", loss)


async def agree_on_topics(kafka: Kafka, topics: Topics, accept_loss: bool) -> TopicIds:
    """Call it once the rules are agreed. Refuses topics that are not the recorded ones, unless to accept the loss."""
    rules = await read_in_force(kafka, topics)
    assert rules, "the rules have been agreed"
    # A changelog is known by its first record, and can be rebuilt.
    names = [*topics.inputs, topics.by_resource, topics.by_node, topics.rulebook, *topics.results]
    old_postings = [Topics(old.prefix).postings for old in rules.continues]
    history, found = await read_history(kafka, topics), await topic_ids(kafka, names + old_postings)
    if absent := [name for name in names if name not in found]:
        raise errors.UnknownTopicOrPartitionError(listed(absent))
    if unknown := [name for name in names if not found[name]]:
        log.warning("the broker gives no id for %s, so one that is made anew may not be noticed", listed(unknown))
    now = {name: each for name, each in found.items() if each}
    changed = _changed(history.ids, now)
    if not history.ids and not history.from_format_1:
        changed = await _inputs_already_replaced(
            kafka, topics, {rules.input_prefix, *(old.prefix for old in rules.continues)}
        )
    if changed:
        if not accept_loss:
            raise _refusal(changed)
        log.warning("%s: deleted and made anew; going on from the start of the new", listed(changed))
    if history.ids | now != history.ids:
        entry = {name: getattr(rules, name) for name in ("rules", "digest", "input_prefix", "partitions")}
        entry |= {"format": FORMAT, "restate": False, "topic_ids": now}
        if history.from_format_1:
            # The record that shows it can be compacted away.
            entry["first_format"] = 1
        await kafka.append(Partition(topics.rulebook, 0), [Outgoing(RECORD_KEY, orjson.dumps(entry))])
    made_anew = history.made_anew.union(_changed(history.ids, now))
    return TopicIds(now, made_anew, await offset_stamps(kafka, history, names))
