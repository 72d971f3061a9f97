"""`trueup broker`."""

import signal
from contextlib import suppress
from typing import Annotated

import typer

from models.errors import TrueupError


def command(port: Annotated[int, typer.Option(help="The port to listen on, at 127.0.0.1.")] = 9092) -> None:
    """Run the embedded development broker. It keeps its topics in memory only."""
    from backoffice.output.console import say
    from stream.broker.embedded import embedded_broker_process

    # SIGINT too, because a shell starts background jobs with it ignored.
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, signal.default_int_handler)
    with suppress(KeyboardInterrupt), embedded_broker_process(port) as (address, process):
        say(f"The broker is listening on {address}. Ctrl-C stops it, and its topics are then lost.")
        raise TrueupError(f"the broker on {address} stopped by itself, with status {process.wait()}")
