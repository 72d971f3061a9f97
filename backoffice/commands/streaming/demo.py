from pathlib import Path
from typing import Annotated

import typer


def command(
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Keep the log and results here. Default: a new temporary folder.")
    ] = None,
    serve: Annotated[bool, typer.Option("--serve", help="Also serve the dashboard, until Ctrl-C.")] = False,
    port: Annotated[int, typer.Option(min=0, max=65535, help="The port for --serve. Default: any free one.")] = 0,
) -> None:
    """Stream a made-up fleet through a local broker and a worker, show the credits, and write a report."""
    import signal
    import tempfile

    from backoffice.demo.run import UNITS, broker_and_worker, stream_a_day
    from backoffice.files.own_files import Kind, kind_of
    from backoffice.files.safe_output import Guard, new_log
    from backoffice.output.console import say
    from backoffice.pages.dashboard import dashboard
    from backoffice.pages.report import write_report
    from backoffice.results.export import export
    from backoffice.results.folder import DAILY, Results
    from backoffice.simulation.recognition import check_replaceable
    from models.errors import TrueupError
    from stream.broker.client import Kafka, run
    from stream.broker.connection import Connection
    from stream.wire.topics import Topics

    signal.signal(signal.SIGTERM, signal.default_int_handler)
    topics = Topics()

    async def demonstrate(kafka: Kafka) -> None:
        lines = await stream_a_day(kafka, topics, worker)
        with results:
            await export(kafka, topics, results)
        with new_log(events) as log:
            log.writelines(line + b"\n" for line in lines)
        say(f"The events and the results are in {results.folder}")
        report = results.folder.absolute() / "report.html"
        write_report(results.folder, report)
        say(f"Open the report in a browser: {report}")

    async def demonstrate_and_serve(kafka: Kafka) -> None:
        async with dashboard(Connection(address), topics, lambda _: None, port) as served:
            say(f"Watch the credits arrive at {served.url}")
            await demonstrate(kafka)
            await served.until_stopped(lambda: say(f"The dashboard is at {served.url} (Ctrl-C stops it)"))

    results = Results(out or Path(tempfile.mkdtemp(prefix="trueup-demo-")))
    events = results.folder / "events.jsonl"
    check_replaceable(events)
    Guard().check(results.folder / "report.html", [Kind.REPORT])
    if not events.exists() and kind_of(results.folder / DAILY) is Kind.RESULTS:
        raise TrueupError(f"--out {out}: holds results that are not the demo's; name another folder")
    with broker_and_worker() as (address, worker):
        say(f"Streaming one day of {UNITS} made-up units through a broker at {address} and a worker.")
        run(Connection(address), demonstrate_and_serve if serve else demonstrate)
