"""Importing a set of files into one log."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import orjson

from backoffice.importing import data_miner
from backoffice.importing.event_log import new_log
from backoffice.importing.header import find_table
from backoffice.importing.outcome import Options, Problem, Summary


def import_files(
    paths: Sequence[Path],
    out: Path,
    options: Options,
    on_problem: Callable[[Problem], None],
    on_progress: Callable[[str, Path, int], None],
) -> Summary:
    """`on_progress` hears the stage, the file, and how many of its bytes that stage has read."""
    summary = Summary()
    # Every file is recognised before any is read through, so that a foreign one is refused at once.
    tables = [find_table(path, data_miner.is_header, data_miner.WANTED) for path in paths]
    with new_log(out, paths) as log:
        for table in tables:
            prices = data_miner.PriceFile(table, options, partial(on_progress, "Checking", table.path))
            for event in prices.events(partial(on_progress, "Importing", table.path)):
                if isinstance(event, Problem):
                    summary.problems += 1
                    on_problem(event)
                else:
                    summary.add(event)
                    log.write(orjson.dumps(event, option=orjson.OPT_APPEND_NEWLINE))
            summary.superseded_rows += prices.superseded_rows
    return summary
