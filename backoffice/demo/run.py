"""The demo: a made-up day, streamed through a real broker and a real worker."""

import asyncio
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import orjson
from rich.live import Live

from backoffice.demo.board import Board
from backoffice.output.console import out, say
from backoffice.simulation import simulate
from models.calendar import eastern_text
from models.errors import TrueupError
from models.fields import read_time
from stream.broker.client import Kafka
from stream.broker.embedded import child_process, embedded_broker
from stream.clients.outputs import OutputReader
from stream.clients.progress import wait_for_workers
from stream.clients.publishing import Publisher
from stream.wire.topics import Topics

UNITS = 8
SEED = 1
# How long the demo dwells on each half hour of the day.
PACE_SECONDS = 0.25

# A line then falls at 17:30, while a unit is away from TRLD.
_HALF_HOURS_A_LINE = 7
_WAIT_SECONDS = 120


@contextmanager
def broker_and_worker() -> Iterator[tuple[str, "WorkerProcess"]]:
    with tempfile.TemporaryDirectory(prefix="trueup-worker-") as folder, embedded_broker() as address:
        log = Path(folder, "worker.log")
        # -P keeps a user's own `models` or `stream` folder from being imported in place of ours.
        command = [sys.executable, "-P", "-m", "backoffice", "worker", "--broker", address, "--data-dir", folder]
        command += ["--partitions", "2", "--session-timeout", "3"]
        # The day is long past, but it is streamed as if live.
        command += ["--history-seconds", "0"]
        # The user's settings are for their own broker.
        environment = {name: value for name, value in os.environ.items() if not name.startswith("TRUEUP_")}
        with log.open("wb") as output, child_process(command, stdout=output, stderr=output, env=environment) as worker:
            yield address, WorkerProcess(worker, log)


class WorkerProcess:
    def __init__(self, process: subprocess.Popen[Any], log: Path) -> None:
        self._process, self._log = process, log

    async def finish(self, kafka: Kafka, topics: Topics) -> None:
        """Wait until it has settled all that was published."""
        waiting = asyncio.ensure_future(wait_for_workers(kafka, topics, _WAIT_SECONDS))
        while not (await asyncio.wait([waiting], timeout=0.2))[0]:
            if self._process.poll() is not None:
                waiting.cancel()
                raise TrueupError(f"the worker stopped: {self._log.read_text(errors='replace').strip()[-1000:]}")
        waiting.result()


def acts(events: list[dict[str, Any]]) -> Iterator[tuple[str, bool, list[dict[str, Any]]]]:
    """The log in parts: what to call each, whether to wait for its credits, and its events."""
    first_read = next(number for number, event in enumerate(events) if event["type"] == "meter")
    close = next(number for number, event in enumerate(events) if event["type"] == "day_close")
    yield "Offers, awards and day-ahead prices", True, events[:first_read]
    start, half_hour = first_read, read_time(events[first_read]["start"])
    for number in range(first_read, close):
        if events[number]["type"] == "meter":
            moment = read_time(events[number]["start"])
            if moment > half_hour and moment.minute % 30 == 0:
                yield eastern_text(moment), False, events[start:number]
                start, half_hour = number, moment
    yield "The day closes, and is posted", True, events[start : close + 1]
    yield "Corrections arrive, and the differences are posted", True, events[close + 1 :]


async def stream_a_day(kafka: Kafka, topics: Topics, worker: WorkerProcess) -> list[bytes]:
    """Returns the lines that were published."""
    events = list(simulate(UNITS, 1, SEED))
    publisher = await Publisher.open(kafka, topics, say)
    outputs = OutputReader(kafka, topics, [topics.daily_credits, topics.postings, topics.alerts])
    board = Board()
    with Live(console=out, auto_refresh=False, transient=True) as live:
        for number, (title, wait, part) in enumerate(acts(events)):
            await publisher.publish([orjson.dumps(event) for event in part])
            await publisher.flush()
            is_told = wait or number % _HALF_HOURS_A_LINE == 0
            # A worker that fell behind would find the day closed, and raise no alert.
            await (worker.finish(kafka, topics) if is_told else asyncio.sleep(PACE_SECONDS))
            async for topic, records in outputs.new_records():
                for record in records:
                    if topic != topics.alerts:
                        (board.add_posting if topic == topics.postings else board.add_statement)(record.value)
                    elif news := board.add_alert(record.value):
                        say(news)
            board.note_logs(part)
            if is_told:
                say(f"{title}: {board.headline()}")
            if out.is_terminal:
                live.update(board.table(title), refresh=True)
    out.print(board.table("The day's credits, in dollars"))
    for sentence in board.unpaid():
        say(sentence)
    return [orjson.dumps(event) for event in events]
