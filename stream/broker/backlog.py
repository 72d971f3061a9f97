"""What a consumer group has yet to finish, counting what an open transaction keeps from being read."""

from collections.abc import Iterable

from stream.broker.client import Kafka, Partition, all_of


async def ends_of(kafka: Kafka, partitions: Iterable[Partition]) -> dict[Partition, int]:
    """The high watermark of each partition that has had records."""
    written = await kafka.written(partitions)
    used = [place for place, offset in written.items() if offset]
    # The embedded broker's first answer may be short.
    ends = await all_of(map(kafka.end, used))
    return {place: max(written[place], end) for place, end in zip(used, ends, strict=True)}


async def unfinished(
    kafka: Kafka, group: str, ends: dict[Partition, int], stamps: dict[str, str]
) -> dict[Partition, int]:
    """How many records before these ends the group has not committed, for each partition that has some."""
    committed = await kafka.committed(group, ends, stamps) if ends else {}
    return {place: end - committed[place] for place, end in ends.items() if end > committed[place]}


async def describe_backlog(kafka: Kafka, ends: dict[Partition, int], waiting: dict[Partition, int]) -> str:
    readable = dict(zip(waiting, await all_of(map(kafka.end, waiting)), strict=True))
    blocked = [place for place in waiting if readable[place] < ends[place]]
    place, count = min(blocked or waiting), sum(waiting.values())
    others = f" and {len(waiting) - 1} more" if len(waiting) > 1 else ""
    text = f"{count:,} {'record is' if count == 1 else 'records are'} waiting, in {place}{others}"
    if blocked:
        return (
            f"{text}. A producer's transaction is open there at offset {readable[place]}, and nothing from there on "
            "can be read until it is committed or aborted"
        )
    if waiting[place] == ends[place]:
        return f"{text}. No worker has committed an offset there, or it has expired since the workers stopped"
    return text
