from typing import TYPE_CHECKING, Annotated

import typer

from backoffice.commands.options.broker import Prefix, with_optional_connection
from backoffice.commands.options.topics import InputPrefix, Partitions, with_durability

if TYPE_CHECKING:
    from stream.admin.durability import Durability
    from stream.broker.connection import Connection


@with_optional_connection
@with_durability
def command(
    connection: "Connection | None",
    durability: "Durability",
    check: Annotated[bool, typer.Option("--check", help="Check the broker's topics, and change nothing.")] = False,
    create: Annotated[bool, typer.Option("--create", help="Create those that are absent, then check all.")] = False,
    prefix: Prefix = "trueup.",
    input_prefix: InputPrefix = None,
    partitions: Partitions = None,
    continue_from: Annotated[
        str | None, typer.Option(metavar="PREFIX", help="Also print the permissions for a move from this prefix.")
    ] = None,
) -> None:
    """Print the topics and permissions that trueup needs, as a script. Or check the topics, or create them."""
    from backoffice.output.console import counted, say, show, warn
    from models.errors import TrueupError
    from stream.admin.creation import create_absent, create_prefix
    from stream.admin.script import admin_script
    from stream.broker.client import Kafka, run
    from stream.clients.inspection import inspect_prefix
    from stream.wire.topics import DEFAULT_PARTITIONS, Topics

    topics = Topics(prefix, input_prefix)
    if check and create:
        raise TrueupError("give --check or --create, not both: --create also checks")
    if not (check or create):
        broker, old = (
            connection.broker if connection else None,
            None if continue_from is None else Topics(continue_from),
        )
        return show(admin_script(topics, partitions or DEFAULT_PARTITIONS, durability, broker, old))
    if connection is None:
        raise TrueupError(f"--{'check' if check else 'create'} needs --broker HOST:PORT")
    names = {layout.name for layout in topics.all_layouts(1)}

    async def work(kafka: Kafka) -> list[str]:
        if create:
            absent = names - (await kafka.partition_counts()).keys()
            await create_prefix(kafka, topics, partitions, durability)
            await create_absent(kafka, [topics.alert_layout()], durability)
            say(f"Created {counted(len(absent), 'topic')}.")
        return await inspect_prefix(kafka, topics, partitions, durability)

    problems = run(connection, work)
    for problem in problems:
        warn(problem)
    say(f"Checked the {len(names)} topics of {prefix}*: {counted(len(problems), 'problem')}.")
    raise typer.Exit(int(bool(problems)))
