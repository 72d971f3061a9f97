"""Writing the output topics as a results folder."""

from collections.abc import Callable

from pydantic import ValidationError

from backoffice.output import console
from backoffice.results.folder import DAILY, INTERVALS, Results
from models.errors import TrueupError
from models.outputs import DailyCredit, Rejected
from stream.broker.client import Kafka
from stream.clients.outputs import OutputReader, resource_and_time
from stream.clients.standing import judge
from stream.wire.refusals import with_id
from stream.wire.topics import Topics


async def export(kafka: Kafka, topics: Topics, results: Results, warn: Callable[[str], None] = console.warn) -> bool:
    """The latest record of each credit, every posting as found, and each refusal once, with whether it stands.

    Returns whether the topics have lost records, which it also warns of.
    """
    files = {topics.daily_credits: DAILY, topics.interval_credits: INTERVALS}
    refusals: dict[tuple[bytes | None, bytes], Rejected] = {}
    reader = OutputReader(kafka, topics, [*topics.results, topics.rejected])
    async for topic, records in reader.new_records():
        for record in records:
            if topic in files:
                line = record.value + b"\n" if record.value else b""
                results.scratch.keep_latest(files[topic], *resource_and_time(record), line)
            elif record.value and topic == topics.postings:
                results.add_posting(record.value)
            elif record.value:
                try:
                    rejected = with_id(Rejected.model_validate_json(record.value))
                except ValidationError:
                    raise TrueupError(f"{topic}, offset {record.offset}: was not written by a trueup worker") from None
                # An input topic that is made anew uses its offsets, and so our keys, a second time.
                refusals.setdefault((record.key, rejected.original_bytes()), rejected)
    if refusals:
        results.add_judged(await judge(kafka, topics, list(refusals.values()), _holding(results), warn))
    losses = await reader.losses(warn)
    for loss in losses:
        warn(f"These results are not whole: {loss}.")
    return bool(losses)


def _holding(results: Results) -> set[str]:
    """The ids of the refusals that some statement has not waived."""
    statements = (
        DailyCredit.model_validate_json(line) for line in results.scratch.in_order(DAILY) if b'"refusal":"' in line
    )
    return {each.refusal for statement in statements for each in statement.findings if each.refusal and not each.waived}
