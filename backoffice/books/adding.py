"""One run of `add`: replay's own steps on the book's pages, and then their results into the book."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import orjson

from backoffice.books.assuming import LOGS_FROM_AWARDS, with_assumed
from backoffice.books.run_book import Counts, RunBook
from backoffice.books.run_files import RunFiles
from backoffice.books.runs import RunFile, record_run, rulebook_for, rulebook_of, rules_name
from backoffice.files.book_file import BookFile, packed, unpacked, writing
from backoffice.files.scratch import Scratch
from backoffice.importing.discovery import NamesOnly
from backoffice.importing.inputs import Options, Source, input_bytes, read_with_progress
from backoffice.importing.near_twins import near_twins, note_document
from backoffice.output.console import counted, progress_bar, warn
from backoffice.replaying.replay import UNJUDGED, replay_share, warn_of_lines
from backoffice.results.reading import DAILY, INTERVALS, POSTINGS, REJECTED, waived_in
from models.errors import TrueupError
from models.outputs import DailyCredit, Posting, Rejected
from models.parsing import RefusedEvent, parse_event
from settlement.book.standing import refusal_key, waiver_name
from settlement.rulebook import Rulebook

_INCOMPLETE_KEPT = 5


@dataclass(frozen=True)
class Request:
    # None is the book's own.
    rulebook: Rulebook | None = None
    correct: bool = False
    # With `correct`: a value that the book has had mends a refused row too.
    accept_old: bool = False
    restate: bool = False
    dry_run: bool = False
    close_months: Sequence[str] = ()


@dataclass
class Outcome:
    run: int
    rules: str
    request: Request
    files: list[RunFile]
    counts: Counts
    first_passed_over: str | None
    # The places of values that are not used, because an earlier run's are five-minute or verified.
    outranked: list[str] = field(default_factory=list)
    # The places of old values that do not mend the refused rows for their facts.
    no_mends: list[str] = field(default_factory=list)
    # The places of corrections with no revision that are not used, because the run has a numbered one too.
    overruled: list[str] = field(default_factory=list)
    # Of the refused lines that stand, how many hold no day, because another value for the fact is used.
    with_rivals: int = 0
    # And how many hold none for another reason, such as a unit that cannot be read.
    holding_nothing: int = 0
    # The months that it closed (True) or reopened, whether by a flag, a table or a log.
    months: dict[str, bool] = field(default_factory=dict)
    postings: list[Posting] = field(default_factory=list)
    # Those of this run's inputs, even if an earlier run refused the same.
    rejected: list[Rejected] = field(default_factory=list)
    # By status, the statements that changed. One that is no more is `withdrawn`.
    changed: Counter[str] = field(default_factory=Counter)
    # In the whole book: how many statements are open and incomplete, and the latest few of the incomplete.
    unfinished: Counter[str] = field(default_factory=Counter)
    incomplete: list[DailyCredit] = field(default_factory=list)

    @property
    def needs_attention(self) -> bool:
        corrects_nothing = self.request.correct and (self.outranked or self.no_mends or self.overruled)
        return bool(self.unfinished["incomplete"] or corrects_nothing or any(each.stands for each in self.rejected))


def add_to_book(path: Path, sources: Sequence[Source], options: Options, request: Request) -> Outcome:
    _check(path, sources, options, request)
    with writing(path, keep=not request.dry_run) as file, closing(Scratch()) as scratch, progress_bar() as bar:
        rulebook = _rulebook(file, request, sources)
        files, unread = RunFiles(sources, options.mapping), list[Rejected]()
        plain = replace(options, close_days=False, logs_from_awards=False)
        inputs = [NamesOnly(file.names()), *sources]
        logs = read_with_progress(bar, inputs, plain, unread.append, bad_rows_as_lines=True, note_log=files.logs.add)
        logs = files.watching(logs)
        book = RunBook(file, scratch, files, request.correct, request.accept_old)
        if request.restate:
            book.mark_everything()
        if file.last_run:
            logs = book.look_ahead(logs)
        logs = with_assumed(book, logs, options, [*request.close_months])
        task = bar.add_task("Settling", total=None)
        replay_share(book, scratch, logs, rulebook, lambda done, total: bar.update(task, completed=done, total=total))
        book.finish()

        outcome = Outcome(book.run, rulebook.name, request, files.all(), book.counts, book.first_passed_over)
        outcome.outranked, outcome.no_mends = book.unheeded.outranked(book.pages), book.no_mends
        outcome.overruled, outcome.months = book.overruled, book.months
        record_run(file, book.run, rulebook, _flags(options, request), outcome.files)
        _keep_statements(file, scratch, outcome)
        _keep_postings(file, scratch, outcome)
        _keep_refusals(book, scratch, [_of_version(each, files) for each in unread], outcome)
        _note_unfinished(file, outcome)
        _warn(book, scratch, request)
    return outcome


def _check(path: Path, sources: Sequence[Source], options: Options, request: Request) -> None:
    if str(path) == "-":
        raise TrueupError("add: the book comes first, and must be a file")
    acts_alone = request.restate or request.close_months or options.close_days or options.logs_from_awards
    if not (sources or (acts_alone and path.exists())):
        raise TrueupError(f"add: give the book, and then the files to add to it, as in `trueup add june.book {path}`")
    if not path.exists() and path.suffix.lower() in (".csv", ".xlsx", ".jsonl", ".json", ".parquet"):
        raise TrueupError(f"{path}: is not there, and is no name for a new book; the book comes first, as in june.book")
    for month in request.close_months:
        try:
            parse_event({"type": "period_close", "month": month})
        except RefusedEvent as refusal:
            raise TrueupError(f"--close-{refusal}") from None
    for source in (*sources, options.mapping):
        with suppress(OSError):
            if isinstance(source, Path) and source.samefile(path):
                raise TrueupError(f"{source}: is the book itself, and cannot be added to it")
    input_bytes(sources)  # fails early on a file that is not there


def _rulebook(file: BookFile, request: Request, sources: Sequence[Source]) -> Rulebook:
    if not file.last_run:
        return request.rulebook or rulebook_for(None, sources)
    own = rulebook_of(file)
    asked = request.rulebook or own
    if rules_name(asked) != rules_name(own) and not request.restate:
        raise TrueupError(
            f"{file.path}: is kept under rulebook {rules_name(own)}, and --rules gives {rules_name(asked)}. Add "
            "--restate to settle every day again and post the differences, or see them first with --restate --dry-run."
        )
    return asked


def _flags(options: Options, request: Request) -> list[str]:
    flags = {
        "--correct": request.correct,
        "--accept-old": request.accept_old,
        "--restate": request.restate,
        "--close-days": options.close_days,
        LOGS_FROM_AWARDS: options.logs_from_awards,
    }
    return [flag for flag, given in flags.items() if given] + [f"--close-month {each}" for each in request.close_months]


def _keep_statements(file: BookFile, scratch: Scratch, outcome: Outcome) -> None:
    db, where = file.db, "WHERE resource = ? AND day = ?"
    for _, resource, day, statement in scratch.records(DAILY):
        before = file.value(f"SELECT statement FROM statements {where}", resource, day)
        if statement == (unpacked(before) if before else b""):
            continue
        db.execute("INSERT INTO replaced VALUES (?, ?, ?, ?)", (outcome.run, resource, day, before))
        status = orjson.loads(statement)["status"] if statement else "withdrawn"
        outcome.changed[status] += 1
        if statement:
            db.execute("REPLACE INTO statements VALUES (?, ?, ?, ?)", (resource, day, status, packed(statement)))
        else:
            db.execute(f"DELETE FROM statements {where}", (resource, day))
    for _, resource, day, lines in scratch.records(INTERVALS):
        db.execute("REPLACE INTO intervals VALUES (?, ?, ?)", (resource, day, packed(lines)))


def _keep_postings(file: BookFile, scratch: Scratch, outcome: Outcome) -> None:
    for line in scratch.in_order(POSTINGS):
        outcome.postings.append(posting := Posting.model_validate_json(line))
        row = outcome.run, posting.resource, posting.day.isoformat(), line
        file.db.execute("INSERT INTO postings VALUES (NULL, ?, ?, ?, ?)", row)


def _of_version(unread: Rejected, files: RunFiles) -> Rejected:
    """Each version of a file is refused for itself, so that a waiver of one does not cover the next."""
    digest = files.digest_of(str(unread.file))
    version = f" (Its SHA-256 begins {digest[:12]}.)" if digest else ""
    return unread.model_copy(update={"reason": unread.reason + version, "stands": True})


def _keep_refusals(book: RunBook, scratch: Scratch, unread: list[Rejected], outcome: Outcome) -> None:
    found: list[tuple[Rejected, list[Any]]] = [(each, []) for each in unread]
    found += [
        (Rejected.model_validate_json(judged), orjson.loads(unjudged)[1])
        for judged, unjudged in zip(scratch.in_order(REJECTED), scratch.in_order(UNJUDGED), strict=True)
    ]
    waived = waived_in(book.file) if any(each.stands for each, _ in found) else set()
    for rejected, awaited in found:
        is_new, stands = not book.was_refused_before(rejected), rejected.stands and waiver_name(rejected) not in waived
        if not rejected.stands and book.refused_rows.has_rival(rejected.id):
            stands = True
            outcome.with_rivals += 1
        elif stands and (rejected.id is None or book.refused_rows.holds_nothing(rejected.id)):
            outcome.holding_nothing += 1
        outcome.rejected.append(rejected.model_copy(update={"stands": stands}))
        if is_new:
            row = book.run, refusal_key(rejected), orjson.dumps(awaited), rejected.model_dump_json().encode()
            book.file.db.execute("INSERT INTO refusals VALUES (NULL, ?, ?, ?, ?)", row)


def _note_unfinished(file: BookFile, outcome: Outcome) -> None:
    unfinished = "FROM statements INDEXED BY unfinished WHERE status != 'final'"
    outcome.unfinished.update(dict(file.db.execute(f"SELECT status, count(*) {unfinished} GROUP BY status")))
    query = f"SELECT statement {unfinished} AND status = 'incomplete' ORDER BY day DESC, resource LIMIT ?"
    latest = file.db.execute(query, (_INCOMPLETE_KEPT,))
    outcome.incomplete = [DailyCredit.model_validate_json(unpacked(stored)) for (stored,) in latest]


def _statements(scratch: Scratch) -> Iterator[DailyCredit]:
    return (DailyCredit.model_validate_json(line) for line in scratch.in_order(DAILY) if line)


def _warn(book: RunBook, scratch: Scratch, request: Request) -> None:
    warn_of_lines(scratch, warn)
    for text in book.unheeded.left_out(book.refused_rows.keys()):
        warn(text)
    if mends := book.unheeded.unchanged_mends:
        warn(
            f"{mends[0]}: has the book's own value at a higher revision, which mends a refused row and leaves that "
            f"value in use ({len(mends):,} in all). If the refused row was to change it, mend that and use --correct."
        )
    if request.correct and book.run > 1 and (nodes := book.new_nodes):
        warn(
            f"--correct: the book had no prices for {counted(len(nodes), 'node')}, such as {nodes[0]!r}, so those "
            "replace nothing. Is the name mistyped?"
        )
    for month in request.close_months:
        if not book.file.value("SELECT 1 FROM statements WHERE substr(day, 1, 7) = ?", month):
            warn(f"--close-month {month}: the book has no statement in that month; is it the one that you meant?")
    # The run's names are held against the resources of every run.
    for (key,) in book.file.db.execute("SELECT key FROM names"):
        event_type, *rest = orjson.loads(key)
        if event_type == "resource":
            note_document(scratch, book.pages, (event_type, rest[0], rest[1]))
    for twin in near_twins(scratch, ((each.resource, each.day) for each in _statements(scratch))):
        warn(str(twin))
