"""What moved between two sets of results, by unit, day and line."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import astuple, dataclass, fields, replace
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

from backoffice.books.causes import Cause, Causes
from backoffice.files.book_file import BookFile, is_book, reading, unpacked
from backoffice.output.console import counted, progress_bar
from backoffice.output.tables import Sheet
from backoffice.results.reading import read_statements
from backoffice.results.wording import why_not_final
from models.errors import TrueupError
from models.money import ZERO, cents
from models.outputs import DailyCredit, Posting
from models.text import one_line

# The kinds of row, in the order shown.
_KINDS = {
    "moved": "Moved",
    "new": "Newly final",
    "old_only": "Final in the old results, and absent from the new",
    "estimate": "Estimates for open days",
    "not_final": "Not final, so not compared",
}
_NOTHING = cents(ZERO)
_CAUSES_NAMED = 5

Amounts = Mapping[str, Decimal]


@dataclass(frozen=True)
class Change:
    # One of `moved`, `new`, `old_only`, `estimate` and `not_final`.
    row: str
    resource: str
    day: str
    line: str
    old: Decimal | None
    new: Decimal | None
    change: Decimal | None
    old_status: str | None
    new_status: str | None
    cause: str | None = None
    # Of the first fact that `cause` names.
    file: str | None = None
    file_row: int | None = None
    run: int | None = None


class Side(NamedTuple):
    """As much of a statement as is compared."""

    status: str
    lines: Amounts
    rules: str
    why_not_final: str | None

    @classmethod
    def of(cls, statement: DailyCredit) -> "Side":
        why = why_not_final(statement) if statement.status == "incomplete" else None
        return cls(statement.status, statement.lines, statement.rules, why)


class Changes:
    def __init__(self, heading: str, rows: Iterable[Change]) -> None:
        self.heading, kinds = heading, list(_KINDS)
        self.rows = sorted(
            rows, key=lambda each: (kinds.index(each.row), -abs(each.change or each.old or ZERO), *_key(each))
        )

    def total(self, *kinds: str) -> Decimal:
        return sum((each.change for each in self.rows if each.row in kinds and each.change), _NOTHING)

    def sheet(self) -> Sheet:
        sections = [[astuple(each) for each in self.rows if each.row == kind] for kind in _KINDS]
        hidden = ["old_status", "new_status", "file", "file_row", "run"]
        return Sheet(
            columns=[each.name for each in fields(Change)],
            sections=list(filter(None, sections)),
            not_on_screen=hidden if any(each.cause for each in self.rows) else [*hidden, "cause"],
            kinds={"old": Decimal, "new": Decimal, "change": Decimal, "file_row": int, "run": int},
            name="Changes",
            dates=["day"],
        )

    def verdict(self) -> str:
        lines = [one_line(self.heading) + (":" if self.rows else ": nothing moved.")]
        for kind, label in _KINDS.items():
            if days := {(each.resource, each.day) for each in self.rows if each.row == kind}:
                total = "" if kind == "not_final" else f", {self.total(kind):+,.2f} dollars"
                lines.append(f"  {label}: {counted(len(days), 'resource-day')}{total}")
        return "\n".join(lines)


def _key(change: Change) -> tuple[str, str, str]:
    return change.resource, change.day, change.line


def find_changes(old: Path, new: Path | None, since: int | None) -> Changes:
    if new is not None:
        if since is not None:
            raise TrueupError("--since: is for one book alone, not for two sets of results")
        return between(read_statements(old), read_statements(new), f"From {old} to {new}")
    old.stat()  # fails on a file that is not there
    if not is_book(old):
        raise TrueupError(f"{old}: is not a book; give a book, or two results folders")
    with reading(old) as book:
        last = book.last_run
        since = last - 1 if since is None else since
        if not 0 <= since <= last:
            raise TrueupError(f"--since: must be from 0 to {last}, the last run of {old}, not {since}")
        return Changes(f"In {old}, after run {since} of {last}", _in_book(book, since))


def between(old: Iterable[DailyCredit], new: Iterable[DailyCredit], heading: str) -> Changes:
    olds, news = _sides(old, "old"), _sides(new, "new")
    rows = []
    for key in olds.keys() | news.keys():
        before, after = olds.get(key), news.get(key)
        was, now = (side.lines if side and side.status == "final" else None for side in (before, after))
        found = list(_of_day(*key, before, after, was, now if after else {}))
        if after is None:
            # Results do not say whether the day was voided, or left out of the inputs.
            found = [replace(each, row="old_only", new=None) if each.row == "moved" else each for each in found]
        elif before and before.rules != after.rules:
            rules = f"the rules changed from {before.rules} to {after.rules}"
            found = [replace(each, cause=each.cause or rules) for each in found]
        rows += found
    return Changes(heading, rows)


def _sides(statements: Iterable[DailyCredit], name: str) -> dict[tuple[str, str], Side]:
    sides: dict[tuple[str, str], Side] = {}
    for each in statements:
        side = Side.of(each)
        if sides.setdefault((each.resource, str(each.day)), side) != side:
            raise TrueupError(f"the {name} results have two different statements for {each.resource} on {each.day}")
    return sides


def _of_day(
    resource: str, day: str, before: Side | None, after: Side | None, was: Amounts | None, now: Amounts | None
) -> Iterator[Change]:
    """`was` and `now` are the amounts to bill, or None where there are none."""
    statuses = (before.status if before else None), (after.status if after else None)

    def by_line(kind: str, old: Amounts | None, new: Amounts) -> Iterator[Change]:
        for line in {*(old or ()), *new}:
            first, second = (old or {}).get(line, _NOTHING), new.get(line, _NOTHING)
            if first != second:
                shown = None if old is None else first
                yield Change(kind, resource, day, line, shown, second, second - first, *statuses)

    if now is not None:
        yield from by_line("new" if was is None else "moved", was, now)
    if before == after or statuses[1] == "final" or statuses == ("final", None):
        return
    if before and after and statuses == ("open", "open"):
        yield from by_line("estimate", before.lines, after.lines)
    elif not (before and after and (before.status, before.why_not_final) == (after.status, after.why_not_final)):
        why = (after.why_not_final or "open: it has no day_close") if after else "it has no statement any more"
        total = None if was is None else sum(was.values(), _NOTHING)
        yield Change("not_final", resource, day, "total", total, None, None, *statuses, why)


def _in_book(book: BookFile, since: int) -> Iterator[Change]:
    """The amounts are the ledger's, so that the changes add up to what the later runs posted."""
    causes = Causes(book, since)
    # SQLite takes `statement` from the row with the least run.
    query = "SELECT resource, day, min(run), statement FROM replaced WHERE run > ? GROUP BY resource, day"
    days = {(resource, day): stored for resource, day, _, stored in book.db.execute(query, (since,))}
    with progress_bar() as bar:
        for (resource, day), earlier in bar.track(days.items(), description="Finding causes"):
            latest = book.value("SELECT statement FROM statements WHERE resource = ? AND day = ?", resource, day)
            old, new = (DailyCredit.model_validate_json(unpacked(each)) if each else None for each in (earlier, latest))
            before, after = (Side.of(each) if each else None for each in (old, new))
            was, now = _posted(book, resource, day, since)
            had_amounts = was or (old and old.status == "final")
            if rows := list(_of_day(resource, day, before, after, was if had_amounts else None, now)):
                by_line = causes.of_day(resource, day, old, new, {each.line for each in rows})
                yield from (_with_causes(each, by_line[each.line]) for each in rows)


def _posted(book: BookFile, resource: str, day: str, since: int) -> tuple[Amounts, Amounts]:
    was, now = defaultdict[str, Decimal](Decimal), defaultdict[str, Decimal](Decimal)
    query = "SELECT run, posting FROM postings WHERE resource = ? AND day = ?"
    for run, line in book.db.execute(query, (resource, day)):
        posting = Posting.model_validate_json(line)
        for amounts in (was, now) if run <= since else (now,):
            amounts[posting.line] += posting.amount
    return was, now


def _with_causes(change: Change, causes: list[Cause]) -> Change:
    texts = [*filter(None, [change.cause]), *(each.text for each in causes[:_CAUSES_NAMED])]
    if len(causes) > _CAUSES_NAMED:
        texts.append(f"and {len(causes) - _CAUSES_NAMED:,} more")
    first = next((each for each in causes if each.file), Cause(""))
    return replace(change, cause="; ".join(texts) or None, file=first.file, file_row=first.row, run=first.run)
