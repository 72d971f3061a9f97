"""What to tell someone who names a prefix that has moved, or that is not the whole of billing."""

from contextlib import suppress

from stream.broker.client import Kafka
from stream.broker.trouble import NotAllowed
from stream.state.moving import not_for_billing
from stream.state.prefix.rules_in_force import InForce, in_force_if_any
from stream.wire.topics import Topics


async def in_force_if_readable(kafka: Kafka, topics: Topics) -> InForce | None:
    """A client needs no permission on the rulebook topic."""
    with suppress(NotAllowed):
        return await in_force_if_any(kafka, topics)
    return None


def notes_on_results(topics: Topics, in_force: InForce) -> list[str]:
    notes = [not_for_billing(topics, in_force)]
    if in_force.continues:
        earlier = ", ".join(each.prefix for each in in_force.continues)
        notes.append(f"these postings are only the differences from those of {earlier}: billing needs them all")
    if in_force.continued_by is not None:
        notes.append(f"billing has moved to prefix {in_force.continued_by}: these results are as of the move")
    return list(filter(None, notes))


async def unread_input(kafka: Kafka, topics: Topics) -> str | None:
    """A warning, if the workers that bill for this prefix read other input topics than its own."""
    latest, in_force = topics, await in_force_if_readable(kafka, topics)
    while in_force and in_force.continued_by is not None:
        latest = Topics(in_force.continued_by)
        in_force = await in_force_if_readable(kafka, latest)
    if in_force is None or in_force.input_prefix == topics.prefix:
        return None
    return (
        f"the workers of prefix {latest.prefix} do not read {topics.prefix}*, and will not see these events: "
        f"publish with --prefix {in_force.input_prefix}"
    )
