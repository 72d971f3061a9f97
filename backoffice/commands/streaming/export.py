from typing import TYPE_CHECKING, Annotated

import typer

from backoffice.commands.options.broker import Prefix, with_connection
from backoffice.commands.options.common import OutFolder, ResultFormats

if TYPE_CHECKING:
    from stream.broker.connection import Connection


@with_connection
def command(
    connection: "Connection",
    out: OutFolder,
    wait: Annotated[
        float | None,
        typer.Option(min=0, metavar="SECONDS", help="First wait this long, at most, for the workers to catch up."),
    ] = None,
    prefix: Prefix = "trueup.",
    formats: ResultFormats = None,
) -> None:
    """Write the output topics as replay's four files."""
    from backoffice.output.console import warn
    from backoffice.results.export import export
    from backoffice.results.folder import Results
    from backoffice.results.summary import summarise
    from stream.broker.client import Kafka, run
    from stream.clients.prefixes import in_force_if_readable, notes_on_results
    from stream.clients.progress import wait_for_workers
    from stream.wire.topics import Topics

    topics = Topics(prefix)

    async def wait_and_export(kafka: Kafka) -> bool:
        in_force = await in_force_if_readable(kafka, topics)
        # A retired prefix has no workers to wait for.
        if wait is not None and not (in_force and in_force.continued_by is not None):
            await wait_for_workers(kafka, topics, wait)
            in_force = await in_force_if_readable(kafka, topics)
        for note in notes_on_results(topics, in_force) if in_force else ():
            warn(note)
        return await export(kafka, topics, results)

    with Results(out, formats or ()) as results:
        has_lost_records = run(connection, wait_and_export)
    raise typer.Exit(int(summarise(results) or has_lost_records))
