from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from backoffice.commands.options.alerts import with_thresholds
from backoffice.commands.options.broker import Prefix, with_connection
from backoffice.commands.options.common import Rules
from backoffice.commands.options.monitoring import LogFormat, WebHost, WebPort
from backoffice.commands.options.topics import InputPrefix, Partitions, with_durability

if TYPE_CHECKING:
    from settlement.alerts import Thresholds
    from stream.admin.durability import Durability
    from stream.broker.connection import Connection


@with_connection
@with_durability
@with_thresholds
def command(
    connection: "Connection",
    durability: "Durability",
    thresholds: "Thresholds",
    data_dir: Annotated[Path, typer.Option(metavar="DIR", help="This worker's own folder. It can be rebuilt.")],
    rules: Rules = "trld",
    restate: Annotated[
        bool, typer.Option("--restate", help="Settle every day again, and post the differences.")
    ] = False,
    prefix: Prefix = "trueup.",
    input_prefix: InputPrefix = None,
    partitions: Partitions = None,
    web_port: WebPort = None,
    web_host: WebHost = "127.0.0.1",
    log_format: LogFormat = "text",
    verbose: Annotated[bool, typer.Option("--verbose", help="Also log what Faust and aiokafka do.")] = False,
    session_timeout: Annotated[
        float, typer.Option(min=1, max=300, metavar="SECONDS", help="How long a silent worker keeps its partitions.")
    ] = 10,
    accept_lost_records: Annotated[
        bool, typer.Option("--accept-lost-records", help="Go on although records were deleted before being read.")
    ] = False,
    continue_from: Annotated[
        str | None, typer.Option(metavar="PREFIX", help="Start this new prefix from that one's ledger, and retire it.")
    ] = None,
    allow_unsafe_topics: Annotated[
        bool,
        typer.Option("--allow-unsafe-topics", help="Run on topics whose settings let Kafka delete what is needed."),
    ] = False,
) -> None:
    """Run one stream worker. Run several to scale out."""
    from backoffice.replaying.rulebooks import load_rulebook
    from stream.monitoring.logging_setup import set_up_logging
    from stream.process import run_process
    from stream.wire.topics import Topics
    from stream.worker import WorkerSettings

    settings = WorkerSettings(
        connection=connection,
        topics=Topics(prefix, input_prefix),
        rulebook=load_rulebook(rules),
        data_dir=data_dir.absolute(),
        partitions=partitions,
        restate=restate,
        accept_lost_records=accept_lost_records,
        session_timeout=session_timeout,
        web_host=web_host,
        web_port=web_port,
        continue_from=continue_from,
        durability=durability,
        allow_unsafe_topics=allow_unsafe_topics,
        thresholds=thresholds,
    )
    set_up_logging(log_format == "json", verbose, connection.secret)
    run_process(settings)
