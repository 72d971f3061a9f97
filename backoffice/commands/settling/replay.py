from typing import TYPE_CHECKING, Annotated

import typer

from backoffice.commands.options.common import Logs, OutFolder, ResultFormats, RulesOrBooks
from backoffice.commands.options.inputs import with_input_options

if TYPE_CHECKING:
    from backoffice.importing.inputs import Options


@with_input_options
def command(
    options: "Options",
    files: Logs,
    out: OutFolder,
    rules: RulesOrBooks = None,
    formats: ResultFormats = None,
    jobs: Annotated[
        int | None, typer.Option(min=1, max=64, help="Processes to use. Default: by the cores and the input's size.")
    ] = None,
) -> None:
    """Settle logs, tables or a folder of them, with no broker."""
    from backoffice.books.own_results import copy_own_results
    from backoffice.books.runs import rulebook_for
    from backoffice.importing.inputs import input_bytes, read_with_progress
    from backoffice.output.console import counted, progress_bar, say, warn
    from backoffice.replaying.replay import jobs_for, replay
    from backoffice.results.folder import Results
    from backoffice.results.summary import summarise

    rulebook = rulebook_for(rules, files)
    size = input_bytes(files)
    with progress_bar() as bar, Results(out, formats or (), [*files, rules, options.mapping]) as results:
        if runs := copy_own_results(files, options, rulebook, results):
            read = f"the results of the book's {counted(runs, 'run')}"
        else:
            logs = read_with_progress(bar, files, options, results.add_rejected, bad_rows_as_lines=True)
            settling = bar.add_task("Settling", total=None)
            events = replay(
                logs,
                rulebook,
                results,
                warn,
                lambda done, total: bar.update(settling, completed=done, total=total),
                jobs or jobs_for(size),
            )
            read = counted(events, "event")
    say(f"Read {read}.")
    raise typer.Exit(int(summarise(results, from_files=not runs)))
