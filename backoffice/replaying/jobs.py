"""Replaying on several cores. Each process sees every line, and keeps the prices and its own share of the resources."""

import multiprocessing
import signal
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from itertools import chain
from multiprocessing.connection import Connection
from typing import Any

from backoffice.files.lines import Lines
from models.errors import TrueupError

Job = Callable[[int, Iterable[Lines]], Iterator[Any]]


class _Failed:
    def __init__(self, error: Exception) -> None:
        self.message = f"{type(error).__name__}: {error}"


class OtherJobs:
    def __init__(self, pipes: list[Connection]) -> None:
        self._pipes = pipes

    def feed(self, logs: Iterable[Lines]) -> Iterator[Lines]:
        """Pass the lines through, sending each batch to the other processes first."""
        for file, first_number, lines in logs:
            if self._pipes:
                # Joined, they cross the pipe as one object. No line holds a line end.
                self._send((file, first_number, b"\n".join(lines)))
            yield Lines(file, first_number, lines)
        self._send(None)

    def _send(self, message: object) -> None:
        for pipe in self._pipes:
            try:
                pipe.send(message)
            except ConnectionError:
                _receive(pipe)

    def results(self) -> Iterator[Any]:
        """As `results_by_job`, one job after another."""
        return chain(*self.results_by_job())

    def results_by_job(self) -> list[Iterator[Any]]:
        """What each job yields, up to its end or a None. Ask again for what comes after a None."""
        return [iter(partial(_receive, pipe), None) for pipe in self._pipes]


@contextmanager
def other_jobs(job: Job, count: int) -> Iterator[OtherJobs]:
    """Run `job` for the shares 1 to `count` - 1. Share 0 is the caller's."""
    # Forking saves importing everything again, but is safe only on Linux.
    context = multiprocessing.get_context("fork") if sys.platform == "linux" else multiprocessing.get_context("spawn")
    pipes: list[Connection] = []
    with ExitStack() as stack:
        for share in range(1, count):
            ours, theirs = context.Pipe()
            pipes.append(stack.enter_context(ours))
            process = context.Process(target=_run, args=(job, share, theirs, pipes), daemon=True)
            process.start()
            theirs.close()
            stack.callback(process.join)
            stack.callback(process.kill)
        yield OtherJobs(pipes)


def _run(job: Job, share: int, pipe: Connection, parents_ends: list[Connection]) -> None:
    # With these closed, the pipe ends when the parent does, however it dies.
    for end in parents_ends:
        end.close()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    with suppress(EOFError, ConnectionError):
        try:
            for result in job(share, _batches(pipe)):
                pipe.send(result)
            pipe.send(None)
        except Exception as error:
            pipe.send(_Failed(error))


def _batches(pipe: Connection) -> Iterator[Lines]:
    for file, first_number, joined in iter(pipe.recv, None):
        yield Lines(file, first_number, joined.split(b"\n"))


def _receive(pipe: Connection) -> Any:
    try:
        result = pipe.recv()
    except (EOFError, ConnectionError):
        raise TrueupError("one of replay's processes was killed; if memory is short, try --jobs 1") from None
    if isinstance(result, _Failed):
        raise TrueupError(f"one of replay's processes failed: {result.message}")
    return result
