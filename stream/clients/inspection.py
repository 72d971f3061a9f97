"""All that is wrong with a prefix's topics, for `trueup topics`."""

from stream.admin.checks import check_topics
from stream.admin.creation import partitions_in_use, wrong_partitions
from stream.admin.durability import Durability
from stream.broker.client import Kafka
from stream.broker.trouble import NotAllowed, listed
from stream.clients.outputs import replaced_unnoticed
from stream.state.prefix.topic_ids import read_history
from stream.wire.topics import Topics


async def inspect_prefix(kafka: Kafka, topics: Topics, partitions: int | None, durability: Durability) -> list[str]:
    """Each problem, after a word for its kind."""
    counts = await kafka.partition_counts()
    partitions = partitions or partitions_in_use(counts, topics)
    layouts = topics.all_layouts(partitions)
    problems = [f"unusable: {each}" for each in wrong_partitions(counts, topics, partitions)]
    if absent := [layout.name for layout in layouts if layout.name not in counts]:
        problems.append(f"absent, or hidden from this user: {listed(absent)}")
    if present := [layout for layout in layouts if layout.name in counts]:
        problems += [f"{each.kind}: {each.text}" for each in await check_topics(kafka, present, topics, durability)]
    if topics.rulebook in counts:
        try:
            problems += [f"lost: {each}" for each in await replaced_unnoticed(kafka, await read_history(kafka, topics))]
        except NotAllowed:
            problems.append(f"unchecked: whether a topic was made anew, which needs Read on {topics.rulebook}")
    return problems
