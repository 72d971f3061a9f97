"""Importing a set of files into one log."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, suppress
from functools import cache
from pathlib import Path

import orjson

from backoffice.files.drafts import Drafts
from backoffice.files.lines import Lines, content_of, split_lines
from backoffice.files.own_files import IMPORTED, Kind, fingerprint, imported_into
from backoffice.files.safe_output import Guard, check_log
from backoffice.files.scratch import Scratch
from backoffice.importing.columns.options import Options, Problem
from backoffice.importing.conflicts import Conflicts
from backoffice.importing.earlier_log import keep_if_it_has_more
from backoffice.importing.folders import companion_of, is_companion
from backoffice.importing.pipeline import Reading
from backoffice.importing.rows.alike_rows import Alike
from backoffice.importing.rows.table_events import Placed
from backoffice.importing.tally import Tally
from backoffice.output.console import InputWarning
from models.errors import TrueupError
from models.parsing import RefusedEvent, SeenWarnings, misspelt_fields, parse_event, parse_line, read_object
from settlement.book.quick_storing import facts_like, quick_fact
from settlement.book.storing import fact_from, fact_of


def import_files(
    paths: Sequence[Path],
    out: Path,
    options: Options,
    on_problem: Callable[[Problem], None],
    advance: Callable[[int], None] = lambda _: None,
    warn: Callable[[str], None] = lambda _: None,
) -> Tally:
    """`advance` is called with the bytes read, and `warn` with what was assumed or passed over."""
    tally, reading = Tally(), Reading(options, warn, advance)
    for path in paths:
        if path.is_file() and not path.stat().st_size:
            raise TrueupError(f"{path}: is empty")
    companion, guard = companion_of(out), Guard([*paths, options.mapping])
    check_log(out, guard, (Kind.LOG, Kind.PLACEHOLDER))
    if is_companion(out):
        raise TrueupError(f"--out {out}: that ending is kept for what an import refuses; name another")
    _check_companion(out, Guard([*paths, options.mapping, *(companion_of(each) for each in paths if each.is_file())]))
    with Drafts(f"--out {out}") as drafts, closing(Scratch()) as scratch:
        log = drafts.open(out)
        refused = cache(lambda: drafts.open(companion))

        conflicts, warned = Conflicts(scratch), SeenWarnings()

        def warn_once(text: str, file: str, number: int) -> None:
            if warned.is_new(text):
                warn(InputWarning.of("misspelt_field", text, file, number))

        def refuse(problem: Problem, lines: list[bytes]) -> None:
            tally.problems += 1
            on_problem(problem)
            if lines:
                tally.companion = companion
                refused().writelines(line + b"\n" for line in lines)

        def see(item: Placed) -> None:
            with suppress(RefusedEvent):  # reported by whoever stores it
                conflicts.see(quick_fact(item.event) or fact_from(item.event, lambda _: None), item.file, item.row)

        for item in reading.in_bulk(paths, out):
            if type(item) is Placed:
                tally.add(item.event)
                see(item)
                log.write(orjson.dumps(item.event, option=orjson.OPT_APPEND_NEWLINE))
            elif type(item) is Alike:
                tally.add_all(item)
                if facts := facts_like([each.fact for each in item.patterns], item.events):
                    conflicts.see_all(facts, item.file, item.first_row)
                else:
                    for each in item.placed():
                        see(each)
                log.write(item.as_log())
            elif isinstance(item, Problem):
                refuse(item, item.lines() if item.is_of_rows else [])
            elif isinstance(item, Lines):
                log.writelines(_valid_lines(item, tally, refuse, conflicts, warn_once))
        # Both events of a conflict stay in the log, so that it holds their days.
        for problem in conflicts.standing():
            refuse(problem, [])
        for twin in conflicts.near_twins():
            warn(str(twin))
        if is_stale := not tally.companion and companion.is_file():
            drafts.remove(companion)
        written = {out: log, companion: refused()} if tally.companion else {out: log}
        for file in written.values():
            file.close()
        earlier = keep_if_it_has_more(out, drafts, conflicts.has_seen)
        for folder in guard.folders_around(out):
            known = imported_into(folder) | {fingerprint(drafts.draft_of(path)) for path in written}
            drafts.write(folder / IMPORTED, "".join(f"{each}\n" for each in sorted(known)).encode())
    if earlier:
        warn(f"{out}: had events that this import does not give, so the earlier file is kept as {earlier}")
    if is_stale:
        warn(f"{companion}: is removed, since this import refused no row")
    tally.superseded_rows = reading.superseded_rows
    return tally


def _check_companion(out: Path, guard: Guard) -> None:
    """Ours holds only refused lines. Those may look like anything, but then its log is beside it."""
    companion, option = companion_of(out), f"--out {out}: its companion"
    guard.check(companion, (Kind.LOG, Kind.PLACEHOLDER, Kind.OTHER) if out.exists() else (Kind.LOG,), option)
    if companion.is_file():
        for batch in split_lines(str(companion), content_of(companion, lambda _: None)):
            if any(map(_is_event, batch.lines)):
                raise TrueupError(f"{option} {companion}: has events that were mended in it; move them to an input")


def _is_event(line: bytes) -> bool:
    try:
        parse_line(line)
    except RefusedEvent:
        return False
    return True


def _valid_lines(
    batch: Lines,
    tally: Tally,
    refuse: Callable[[Problem, list[bytes]], None],
    conflicts: Conflicts,
    warn: Callable[[str, str, int], None],
) -> Iterator[bytes]:
    """A log's lines are copied as they are."""
    for number, line in enumerate(batch.lines, batch.first_number):
        if line.strip():
            try:
                event = parse_event(data := read_object(line))
            except RefusedEvent as refusal:
                refuse(Problem(batch.file, str(refusal), number), [line])
            else:
                tally.add(event.model_dump(mode="json"))
                conflicts.see(fact_of(event), batch.file, number)
                for warning in misspelt_fields(data):
                    warn(warning, batch.file, number)
                yield line.strip().removeprefix(b"\xef\xbb\xbf") + b"\n"
