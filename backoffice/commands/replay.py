import typer

from backoffice.commands.options import Logs, OutFolder, Rules


def command(files: Logs, out: OutFolder, rules: Rules = "trld") -> None:
    """Settle log files, with no broker."""
    from backoffice.console import counted, progress_bar, say, warn
    from backoffice.logs import read_logs, total_bytes
    from backoffice.replay import replay
    from backoffice.results import Results
    from backoffice.rulebooks import load_rulebook
    from backoffice.summary import summarise

    rulebook = load_rulebook(rules)
    size = total_bytes(files)
    with progress_bar() as bar, Results(out) as results:
        reading, settling = bar.add_task("Reading", total=size or None), bar.add_task("Settling", total=None)
        logs = read_logs(files, lambda count: bar.advance(reading, count))
        events = replay(
            logs, rulebook, results, warn, lambda done, total: bar.update(settling, completed=done, total=total)
        )
    say(f"Read {counted(events, 'event')}.")
    raise typer.Exit(int(summarise(results)))
