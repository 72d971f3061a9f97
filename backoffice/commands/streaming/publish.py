from typing import TYPE_CHECKING

import typer

from backoffice.commands.options.broker import Prefix, with_connection
from backoffice.commands.options.common import Logs
from backoffice.commands.options.inputs import with_input_options
from backoffice.commands.options.topics import with_durability

if TYPE_CHECKING:
    from backoffice.importing.inputs import Options
    from stream.admin.durability import Durability
    from stream.broker.connection import Connection

_SHOWN = 20


@with_connection
@with_durability
@with_input_options
def command(
    connection: "Connection",
    options: "Options",
    durability: "Durability",
    files: Logs,
    prefix: Prefix = "trueup.",
) -> None:
    """Send logs, tables or a folder of them to the input topics."""
    from backoffice.books.runs import books_among, rulebook_for
    from backoffice.importing.inputs import input_bytes, read_inputs
    from backoffice.output.console import counted, progress_bar, say, warn
    from models.outputs import Rejected
    from stream.broker.client import Kafka, run
    from stream.clients.prefixes import unread_input
    from stream.clients.publishing import Publisher
    from stream.wire.topics import Topics

    topics, size = Topics(prefix), input_bytes(files)
    not_sent = 0

    def refuse(rejected: Rejected) -> None:
        nonlocal not_sent
        if (not_sent := not_sent + 1) <= _SHOWN:
            warn(f"{rejected.place()}: {rejected.reason}")

    async def publish(kafka: Kafka) -> Publisher:
        publisher = await Publisher.open(kafka, topics, warn, durability)
        if warning := await unread_input(kafka, topics):
            warn(warning)
        with progress_bar() as bar:
            task = bar.add_task("Publishing", total=size or None)
            logs = read_inputs(files, options, lambda count: bar.advance(task, count), refuse, bad_rows_as_lines=True)
            for file, first_number, lines in logs:
                await publisher.publish(lines, file, first_number)
        await publisher.flush()
        return publisher

    publisher = run(connection, publish)
    say(f"Published {counted(publisher.events, 'event')} to {prefix}* at {connection.broker}.")
    for book in books_among(files):
        warn(
            f"{book}: its events were sent, but not its postings. A worker starts a ledger of its own, and will post "
            "every day again: DO NOT BILL THOSE POSTINGS TWICE. For the same statements, run the workers under the "
            f"book's rulebook, {rulebook_for(None, [book]).name}."
        )
    if publisher.refusals:
        warn(f"The workers will refuse {publisher.refusals:,} of them, and keep them in {topics.rejected}:")
        for refusal in publisher.first_refusals:
            warn(f"  {refusal}")
        warn("Each holds the days that it might have changed, until it is mended or waived. `trueup check` lists them.")
    if not_sent:
        warn(f"Not sent: what could not be read as rows ({counted(not_sent, 'problem')}). That holds no day.")
    raise typer.Exit(int(bool(publisher.refusals or not_sent)))
