from typing import TYPE_CHECKING

import typer

from backoffice.commands.broker_options import Prefix, with_connection
from backoffice.commands.options import Logs

if TYPE_CHECKING:
    from stream.connection import Connection


@with_connection
def command(connection: "Connection", files: Logs, prefix: Prefix = "trueup.") -> None:
    """Send log files to the input topics."""
    from backoffice.console import counted, progress_bar, say, warn
    from backoffice.logs import read_logs, total_bytes
    from stream.kafka import Kafka, run
    from stream.publishing import Publisher
    from stream.topics import Topics

    topics, size = Topics(prefix), total_bytes(files)

    async def publish(kafka: Kafka) -> Publisher:
        publisher = await Publisher.open(kafka, topics, warn)
        with progress_bar() as bar:
            task = bar.add_task("Publishing", total=size or None)
            for file, first_number, lines in read_logs(files, lambda count: bar.advance(task, count)):
                await publisher.publish(lines, file, first_number)
        await publisher.flush()
        return publisher

    publisher = run(connection, publish)
    say(f"Published {counted(publisher.events, 'event')} to {prefix}* at {connection.broker}.")
    if publisher.refusals:
        warn(f"The workers will refuse {publisher.refusals:,} of them, and keep them in {topics.rejected}:")
        for refusal in publisher.first_refusals:
            warn(f"  {refusal}")
        raise typer.Exit(1)
