from pathlib import Path
from typing import Annotated

import typer


def command(
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Keep the log and results here. Default: a new temporary folder.")
    ] = None,
) -> None:
    """Stream a made-up fleet through a local broker and a worker, and show the credits."""
    import signal
    import tempfile

    from backoffice.console import say
    from backoffice.demo import UNITS, broker_and_worker, stream_a_day
    from backoffice.export import export
    from backoffice.results import Results
    from stream.connection import Connection
    from stream.kafka import Kafka, run
    from stream.topics import Topics

    signal.signal(signal.SIGTERM, signal.default_int_handler)
    topics = Topics()

    async def demonstrate(kafka: Kafka) -> None:
        lines = await stream_a_day(kafka, topics, worker)
        with results:
            await export(kafka, topics, results)
        (results.folder / "events.jsonl").write_bytes(b"\n".join(lines) + b"\n")

    with broker_and_worker() as (address, worker):
        results = Results(out or Path(tempfile.mkdtemp(prefix="trueup-demo-")))
        say(f"Streaming one day of {UNITS} made-up units through a broker at {address} and a worker.")
        run(Connection(address), demonstrate)
    say(f"The events and the results are in {results.folder}")
