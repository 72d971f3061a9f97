from typing import TYPE_CHECKING, Annotated

import typer

from backoffice.commands.options.broker import Prefix, with_connection

if TYPE_CHECKING:
    from stream.broker.connection import Connection


@with_connection
def command(
    connection: "Connection",
    port: Annotated[int, typer.Option(min=0, max=65535, help="The port to serve on; 0 for any free one.")] = 8040,
    host: Annotated[str, typer.Option(help="The address to serve on. The page has no sign-in.")] = "127.0.0.1",
    allow_host: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Another name that browsers may use for it. Repeatable.")
    ] = None,
    prefix: Prefix = "trueup.",
) -> None:
    """Serve the report's views live from the output topics, until Ctrl-C."""
    import asyncio

    from backoffice.output.console import say, warn
    from backoffice.pages.dashboard import dashboard
    from models.errors import TrueupError
    from stream.wire.topics import Topics

    # An empty address, as from a variable that is not set, would mean every interface.
    if not host.strip():
        raise TrueupError("--host: is empty; give an address, such as 127.0.0.1")

    async def serve() -> None:
        async with dashboard(connection, Topics(prefix), warn, port, host, allow_host or ()) as served:
            await served.until_stopped(lambda: say(f"The dashboard is at {served.url} (Ctrl-C stops it)"))

    asyncio.run(serve())
