from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from backoffice.commands.options.broker import Prefix, with_connection
from backoffice.commands.options.inputs import with_feed_input_options
from backoffice.commands.options.monitoring import LogFormat, WebHost, WebPort
from backoffice.commands.options.topics import with_durability
from models.errors import TrueupError

if TYPE_CHECKING:
    from backoffice.importing.inputs import Options
    from stream.admin.durability import Durability
    from stream.broker.connection import Connection


@with_connection
@with_durability
@with_feed_input_options
def command(
    connection: "Connection",
    options: "Options",
    durability: "Durability",
    watch: Annotated[Path | None, typer.Option(metavar="FOLDER", help="Send its files as they come or change.")] = None,
    still_seconds: Annotated[
        float, typer.Option(min=0, max=3600, metavar="SECONDS", help="How long a file must be unchanged to be sent.")
    ] = 5,
    correct: Annotated[
        bool, typer.Option("--correct", help="A file's changed value replaces the one sent, as its next revision.")
    ] = False,
    data_miner: Annotated[
        bool, typer.Option("--data-miner", help="Poll prices for each --pnode. The key is in TRUEUP_DATA_MINER_KEY.")
    ] = False,
    data_miner_url: Annotated[
        str, typer.Option(metavar="URL", envvar="TRUEUP_DATA_MINER_URL", help="The API's address.")
    ] = "https://api.pjm.com/api/v1",
    requests_per_minute: Annotated[int, typer.Option(min=1, max=600, help="PJM allows 6, and a member 600.")] = 6,
    since: Annotated[
        datetime | None,
        typer.Option(formats=["%Y-%m-%d"], metavar="DAY", help="The first day to fetch and to close."),
    ] = None,
    look_back_days: Annotated[
        int, typer.Option(min=0, max=729, help="How far back to look each day for prices' later versions.")
    ] = 60,
    close_after: Annotated[
        float | None, typer.Option(min=0, max=2400, metavar="HOURS", help="Close each day this long after it ends.")
    ] = None,
    data_dir: Annotated[Path, typer.Option(metavar="DIR", help="Where this feed remembers what it has sent.")] = Path(
        ".trueup-feed"
    ),
    prefix: Prefix = "trueup.",
    web_port: WebPort = None,
    web_host: WebHost = "127.0.0.1",
    log_format: LogFormat = "text",
) -> None:
    """Keep the input topics fed from a folder and from Data Miner, until stopped.

    \b
    Example:
      trueup feed --broker 127.0.0.1:9092 --watch inbox --close-after 6
    """
    import asyncio
    import logging
    import math
    import os

    from backoffice.feeding.api import KEY_VARIABLE, Access
    from backoffice.feeding.clock import Clock
    from backoffice.feeding.running import Settings, feed
    from stream.monitoring.logging_setup import set_up_logging
    from stream.wire.topics import Topics

    if not (watch or data_miner):
        raise TrueupError("feed: give --watch FOLDER, --data-miner or both")
    if watch and not watch.is_dir():
        raise TrueupError(f"--watch {watch}: is not a folder")
    if watch and watch.resolve() == data_dir.resolve():
        raise TrueupError(f"--data-dir {data_dir}: is the watched folder; name another")
    if data_miner and not (options.pnodes and all(node.isascii() and node.isdigit() for node in options.pnodes)):
        raise TrueupError("--data-miner: needs each of your nodes by its number, as in --pnode 51288")
    if since and not (data_miner or close_after is not None):
        raise TrueupError("--since: is for --data-miner and --close-after; a folder's files are all sent")
    if since and since.year < 2000:
        raise TrueupError(f"--since {since.date()}: must be in 2000 or later")
    if math.isnan(still_seconds) or math.isnan(close_after or 0):
        raise TrueupError("--still-seconds and --close-after: must be numbers")
    if not web_host.strip():
        raise TrueupError("--web-host: is empty; give an address, such as 127.0.0.1")
    key = os.environ.get(KEY_VARIABLE, "").strip()
    settings = Settings(
        connection=connection,
        topics=Topics(prefix),
        data_dir=data_dir,
        durability=durability,
        options=options,
        watch=watch,
        still_seconds=still_seconds,
        correct=correct,
        data_miner=Access(data_miner_url, key, requests_per_minute) if data_miner else None,
        since=since.toordinal() if since else None,
        look_back_days=look_back_days,
        close_after_hours=close_after,
        web_host=web_host,
        web_port=web_port,
    )
    set_up_logging(log_format == "json", False, connection.secret)
    try:
        asyncio.run(feed(settings, Clock()))
    except TrueupError as error:
        if log_format == "text":
            raise
        logging.getLogger("trueup").error("%s", error)
        raise typer.Exit(2) from None
