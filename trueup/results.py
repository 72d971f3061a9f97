"""What the functions return."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import partial
from typing import Any

import orjson

from backoffice.books import changes
from backoffice.books.adding import Outcome
from backoffice.checking.entries import Checked
from backoffice.output.tables import Row, Sheet
from backoffice.replaying import comparison
from backoffice.results.month import MonthStatement
from backoffice.results.records import TABLES, Segment, StatementFinding
from models.outputs import DailyCredit, IntervalCredit, Posting, Rejected
from trueup.rows import Rows


class Results:
    """What `settle` returns. Only a statement whose status is `final` is posted."""

    def __init__(self, files: Mapping[str, Sequence[bytes]], notes: Sequence[str]) -> None:
        """`files` has the lines of each file of a results folder."""

        def rows(name: str) -> Rows[Any]:
            return _rows(name, files[TABLES[name].file])

        self.daily: Rows[DailyCredit] = rows("daily")
        self.intervals: Rows[IntervalCredit] = rows("intervals")
        self.segments: Rows[Segment] = rows("segments")
        self.postings: Rows[Posting] = rows("postings")
        self.rejected: Rows[Rejected] = rows("rejected")
        self.findings: Rows[StatementFinding] = rows("findings")
        # What the importer assumed or passed over.
        self.notes = tuple(notes)

    def __repr__(self) -> str:
        statuses = Counter(statement.status for statement in self.daily)
        by_status = ", ".join(f"{count:,} {status}" for status, count in sorted(statuses.items())) or "none"
        others = ", ".join(f"{name}: {len(getattr(self, name)):,}" for name in (*TABLES, "notes") if name != "daily")
        return f"<Results daily: {by_status}; {others}>"


def _rows(name: str, lines: Sequence[bytes]) -> Rows[Any]:
    table = TABLES[name]
    if table.select is not iter:
        lines = [orjson.dumps(record) for record in table.records(lines)]
    return Rows(name, lines, table.model.model_validate_json, partial(_to_arrow, name, lines))


def _to_arrow(name: str, lines: Sequence[bytes]) -> Any:
    from backoffice.results.columns import TypedTable  # pyarrow is slow to import

    return TypedTable(name, lambda: map(orjson.loads, lines)).whole()


def rejected_rows(refused: Sequence[Rejected]) -> Rows[Rejected]:
    return _rows("rejected", [each.model_dump_json().encode() for each in refused])


class Added:
    """What `add` returns: one run of a book."""

    def __init__(self, outcome: Outcome, text: str, notes: Sequence[str]) -> None:
        self.run, self.replaced, self.needs_attention = outcome.run, outcome.counts.replaced, outcome.needs_attention
        self.postings: Rows[Posting] = _rows("postings", [each.model_dump_json().encode() for each in outcome.postings])
        self.rejected, self.text, self.notes = rejected_rows(outcome.rejected), text, tuple(notes)

    def __repr__(self) -> str:
        return self.text


class Changes(Rows[changes.Change]):
    """What `changes` returns: each kind of `row` in turn, biggest first."""

    def __init__(self, found: changes.Changes) -> None:
        sheet = found.sheet()
        super().__init__("changes", sheet.rows, lambda cells: changes.Change(*cells), sheet.to_arrow)
        self.total = found.total("moved", "new", "old_only")
        self.text = (sheet.to_text() if found.rows else "") + found.verdict()

    def __repr__(self) -> str:
        return self.text


@dataclass(frozen=True, repr=False)
class Explanation:
    """What `explain` returns. Printing it shows the text."""

    text: str
    # None if, at the line `as_of`, there was none yet.
    statement: DailyCredit | None
    rejected: Rows[Rejected]
    notes: tuple[str, ...]

    def __repr__(self) -> str:
        return self.text


@dataclass(frozen=True)
class CheckRow:
    resource: str | None
    day: str | None
    # `refusal`, `conflict`, `hold`, `gap`, `warning` or `note`.
    severity: str
    # `stands`, `open`, `mended` or `waived`.
    state: str
    code: str
    finding: str | None
    text: str
    file: str | None
    row: int | None
    start_ept: str | None
    end_ept: str | None
    hour_ending: str | None
    other_file: str | None
    other_row: int | None
    waived_by: str | None
    waived_reason: str | None


class Check(Rows[CheckRow]):
    """What `check` returns: the worst first."""

    def __init__(self, checked: Checked) -> None:
        sheet = checked.sheet()
        super().__init__("check", sheet.rows, lambda cells: CheckRow(*cells), sheet.to_arrow)
        self.needs_attention, self.text = checked.needs_attention, checked.listing() + checked.verdict()

    def __repr__(self) -> str:
        return self.text


@dataclass(frozen=True)
class StatementRow:
    # `item` and `adjustment` rows add up to the total. The others are totals, or days that are not in it.
    row: str
    resource: str | None
    month: str | None
    item: str | None
    name: str | None
    lines: str | None
    amount: Decimal | None
    day: str | None
    note: str | None


class Statement(Rows[StatementRow]):
    """What `statement` returns. Its rows include totals, so choose by `row` before adding up."""

    def __init__(self, found: MonthStatement, text: str) -> None:
        sheet = found.sheet()
        super().__init__("statement", sheet.rows, lambda cells: StatementRow(*cells), sheet.to_arrow)
        self.month, self.total, self.needs_attention, self.text = found.month, found.total, found.needs_attention, text

    def __repr__(self) -> str:
        return self.text


@dataclass(frozen=True)
class ComparisonRow:
    # `line`, `resource_total`, `fleet_line` or `fleet_total`.
    row: str
    resource: str
    line: str
    # By rulebook.
    amounts: dict[str, Decimal]
    # From the first rulebook to each of the others, and to the last.
    changes: dict[str, Decimal]
    change: Decimal
    days: int
    days_left_out: int


class Comparison(Rows[ComparisonRow]):
    """What `compare` returns. Its rows include totals, so choose by `row` before adding up."""

    def __init__(self, compared: comparison.Comparison, refused: Sequence[Rejected], notes: Sequence[str]) -> None:
        sheet, self.rules = compared.sheet(), tuple(compared.headings)
        super().__init__("comparison", sheet.rows, partial(_comparison_row, self.rules), sheet.to_arrow)
        self.net_changes = dict(zip(self.rules[1:], compared.net_changes(), strict=True))
        self.rejected, self.notes = rejected_rows(refused), tuple(notes)
        self.text = sheet.to_text().rstrip()

    def __repr__(self) -> str:
        return self.text


def _comparison_row(rules: Sequence[str], cells: Sequence[Any]) -> ComparisonRow:
    row, resource, line, *money, days, days_left_out = cells
    amounts = dict(zip(rules, money[: len(rules)], strict=True))
    changes = dict(zip(rules[1:], money[len(rules) :], strict=True))
    return ComparisonRow(row, resource, line, amounts, changes, changes[rules[-1]], days, days_left_out)


@dataclass(frozen=True)
class ReconciliationRow:
    # `difference`, `ours_only`, `bill_only`, `not_compared`, `not_modelled`, `hour_differs` or `wrong_total`.
    finding: str
    unit: str
    period: str
    items: str
    lines: str
    ours: Decimal | None
    theirs: Decimal | None
    # Positive where the bill pays less than we expect. None for what was not compared.
    gap: Decimal | None
    note: str


class Reconciliation(Rows[ReconciliationRow]):
    """What `reconcile` returns: the differences, biggest first, and then what was not compared."""

    def __init__(self, sheet: Sheet, text: str, compared: int, agrees: bool, notes: Sequence[str]) -> None:
        super().__init__("reconciliation", sheet.rows, partial(_reconciliation_row, sheet.columns), sheet.to_arrow)
        self.text, self.compared, self.agrees, self.notes = text, compared, agrees, tuple(notes)

    def __repr__(self) -> str:
        return self.text


def _reconciliation_row(columns: Sequence[str], cells: Row) -> ReconciliationRow:
    named: dict[str, Any] = dict(zip(columns, cells, strict=True))
    return ReconciliationRow(**named)
