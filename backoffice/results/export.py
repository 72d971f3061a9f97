"""Writing the output topics as a results folder."""

from pydantic import ValidationError

from backoffice.results.folder import DAILY, INTERVALS, Results
from models.errors import TrueupError
from models.outputs import Rejected
from stream.broker.client import Kafka
from stream.clients.outputs import OutputReader, resource_and_time
from stream.wire.topics import Topics


async def export(kafka: Kafka, topics: Topics, results: Results) -> None:
    """The latest record of each credit, every posting as found, and each refusal once."""
    files = {topics.daily_credits: DAILY, topics.interval_credits: INTERVALS}
    refusals_seen = set()
    async for topic, records in OutputReader(kafka, topics, [*topics.results, topics.rejected]).new_records():
        for record in records:
            if topic in files:
                line = record.value + b"\n" if record.value else b""
                results.scratch.keep_latest(files[topic], *resource_and_time(record), line)
            elif record.value and topic == topics.postings:
                results.add_posting(record.value)
            elif record.value and record.key not in refusals_seen:
                refusals_seen.add(record.key)
                try:
                    results.add_rejected(Rejected.model_validate_json(record.value))
                except ValidationError:
                    raise TrueupError(f"{topic}, offset {record.offset}: was not written by a trueup worker") from None
