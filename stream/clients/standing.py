"""Which of a prefix's refusals have been mended or waived, going by the facts that its workers have taken in."""

from collections.abc import AsyncIterator, Callable, Collection

from models.errors import TrueupError
from models.outputs import Rejected
from settlement.book.fact import Fact
from settlement.book.pages import Pages
from settlement.book.refused_lines import read_refused
from settlement.book.revisions import merge, only_entry
from settlement.book.standing import Awaited, all_have_come, awaited_by
from stream.broker.client import BROKER_ERRORS, Kafka, describe
from stream.wire.envelopes import open_envelope
from stream.wire.refusals import LOST_TO_A_BUG
from stream.wire.topics import Topics, partitions_of


async def judge(
    kafka: Kafka, topics: Topics, refusals: list[Rejected], holding: Collection[str], warn: Callable[[str], None]
) -> list[Rejected]:
    """Each with its `stands`. Any resource's waiver ends a refusal, unless its id is among those `holding` a day."""
    awaited = [_awaited(rejected) for rejected in refusals]
    keys = {(each.event_type, each.owner, *each.key) for events in awaited for each in events if each.key}
    waivable = {rejected.id for rejected in refusals if rejected.id not in holding}
    pages, waivers = Pages(lambda _: None), set()
    try:
        async for facts in _facts(kafka, topics):
            for fact in facts:
                if fact.type == "waiver" and fact.part in waivable:
                    waivers.add(fact.page)
                    merge(pages, fact)
                elif fact.key in keys:
                    merge(pages, fact)
    except (*BROKER_ERRORS, TrueupError) as error:
        warn(f"Cannot tell which refusals have been mended, so they are taken to stand: {describe(error)}")
        return [rejected.model_copy(update={"stands": True}) for rejected in refusals]
    waived = set()
    for event_type, resource, name in waivers:
        _revision, *contents = only_entry(pages, (event_type, resource, name))
        if all(contents):
            waived.add(name)
    return [
        rejected.model_copy(update={"stands": not (rejected.id in waived or all_have_come(pages, events))})
        for rejected, events in zip(refusals, awaited, strict=True)
    ]


def _awaited(rejected: Rejected) -> list[Awaited]:
    line = rejected.original_bytes()
    if not rejected.reason.startswith(LOST_TO_A_BUG):
        return awaited_by(line, rejected.reason)
    # The line may be valid, yet it is no conflict: sending it again as it is will do.
    _, refused = read_refused(line, rejected.reason)
    return [Awaited(each.event_type, each.owner, each.key, each.revision) for each in refused]


async def _facts(kafka: Kafka, topics: Topics) -> AsyncIterator[list[Fact]]:
    counts = await kafka.partition_counts()
    for topic in (topics.by_resource, topics.by_node):
        if topic not in counts:
            raise TrueupError(f"topic {topic} is absent, or this user may not read it")
        for source in partitions_of(counts, [topic]):
            async for records in kafka.read(source, await kafka.start(source), await kafka.end(source)):
                for record in records:
                    yield [fact for fact, _ in open_envelope(source, record).unpack()]
