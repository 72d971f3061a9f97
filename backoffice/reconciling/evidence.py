"""The evidence for a dispute: each difference with its explanation, and the events that give our figures."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date
from decimal import Decimal
from pathlib import Path, PurePath
from typing import BinaryIO

from backoffice.explaining.page import Page
from backoffice.explaining.records import Records, RefusedLine, Settled
from backoffice.explaining.statement import explain_day, explain_key
from backoffice.files.drafts import Drafts
from backoffice.output.console import counted
from backoffice.reconciling.findings import (
    ACCOUNT,
    SIGNS,
    UNCONFIRMED,
    is_unconfirmed,
    report_pairs,
    rules_caution,
    warnings_of,
)
from backoffice.reconciling.matching import Pair
from models.errors import TrueupError
from models.money import ZERO, cents
from models.outputs import DailyCredit
from settlement.book.storing import DOCUMENTS
from settlement.rulebook import Rulebook

_Explanations = dict[tuple[str, int], str]
_NOT_AS_BILLED = "This next day has changed since the close. It is explained as it is now."


def check_folder(folder: Path) -> None:
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise TrueupError(f"--evidence {folder}: must be a new or empty folder")


def check_rules(differences: list[Pair], rulebook: Rulebook) -> None:
    check_settled_by([statement for pair in differences for statement in pair.statements], rulebook)


def check_settled_by(statements: list[DailyCredit], rulebook: Rulebook) -> None:
    for statement in statements:
        if statement.rules_digest != rulebook.on(statement.day.toordinal()).digest:
            raise TrueupError(
                f"--rules: {rulebook.name} is not what settled {statement.resource} on {statement.day}; give the "
                f"rulebook {statement.rules} as it was then. No evidence was written"
            )


def write_evidence(folder: Path, differences: list[Pair], records: Records, rulebook: Rulebook) -> None:
    """The folder appears only once the logs have given every statement behind the differences."""
    by_resource = by_resource_and_day(statement for pair in differences for statement in pair.statements)
    explanations: _Explanations = {}
    for resource, statements in by_resource.items():
        explanations |= _explain(records, resource, statements, rulebook)

    with Drafts(f"--evidence {folder}") as drafts:
        inputs = {}
        for number, (resource, statements) in enumerate(sorted(by_resource.items()), 1):
            inputs[resource] = f"inputs/{number}-{_safe(resource)}.jsonl"
            _write_inputs(drafts.open(folder / inputs[resource]), records, resource, max(statements))
        for number, pair in enumerate(differences, 1):
            name = f"{number:03}-{_safe(pair.unit or 'account')}-{pair.period}-{_safe(pair.items or pair.lines)}.txt"
            drafts.write(folder / name, _case(pair, explanations, inputs).encode())


def by_resource_and_day(statements: Iterable[DailyCredit]) -> dict[str, dict[int, DailyCredit]]:
    grouped: defaultdict[str, dict[int, DailyCredit]] = defaultdict(dict)
    for statement in statements:
        grouped[statement.resource][statement.day.toordinal()] = statement
    return grouped


def _explain(records: Records, resource: str, statements: dict[int, DailyCredit], rulebook: Rulebook) -> _Explanations:
    explanations = {}
    for settled in settle_again(records, resource, statements, rulebook):
        page = Page()
        explain_day(settled, page)
        explain_key(page)
        explanations[resource, settled.statement.day.toordinal()] = page.text()
    return explanations


def settle_again(
    records: Records, resource: str, statements: dict[int, DailyCredit], rulebook: Rulebook
) -> Iterator[Settled]:
    """Fails unless the logs give just these statements."""
    awaited = dict(statements)
    for settled in records.settle(resource, statements, rulebook):
        again = settled.statement
        statement = awaited.pop(again.day.toordinal())
        if differing := [name for name, value in statement if name != "rules" and getattr(again, name) != value]:
            raise _not_these_logs(statement, f"it differs in {', '.join(differing)}")
        yield settled
    for statement in awaited.values():
        raise _not_these_logs(statement, "they give none")


def _not_these_logs(statement: DailyCredit, how: str) -> TrueupError:
    return TrueupError(
        f"--log: the files do not give the statement in the results for {statement.resource} on {statement.day} "
        f"({how}); give the files and options that were replayed, or replay these. No evidence was written"
    )


def _write_inputs(file: BinaryIO, records: Records, resource: str, last_day: int) -> None:
    """Earlier days are kept, since a run carries over. Any revision of a document may be the one that holds."""
    refused = []
    with file:
        for each in records.lines(resource):
            if isinstance(each, RefusedLine):
                if any(int(hold.part) <= last_day for hold in each.holds):
                    refused.append(each.text)
            elif each.fact.type in DOCUMENTS or int(each.fact.part) <= last_day:
                file.write(each.text + b"\n")
        # Last, since a file's format is told from how it begins.
        file.writelines(text + b"\n" for text in refused)


def _case(pair: Pair, explanations: _Explanations, inputs: dict[str, str]) -> str:
    page = Page()
    page.heading(f"Difference for {pair.unit or ACCOUNT}, {pair.when}", "=")
    report_pairs([pair], page)
    page.say(SIGNS, UNCONFIRMED if is_unconfirmed(pair) else "")
    if count := sum(len(warnings_of(each)) for each in pair.statements):
        page.say(f"Our figure comes with {counted(count, 'warning')}. Read each, under its day below, first.")
    cautions = {rules_caution(each.rules, any(s.step1 is not None for s in each.segments)) for each in pair.statements}
    page.points(sorted(filter(None, cautions)))
    page.heading("The bill, in its own signs")
    page.table(["item", ">amount", "from"], [[row.item, row.billed, PurePath(row.place).name] for row in pair.rows])
    if not pair.rows:
        page.say("It has no row for this.")
    changed, moved = ({(each.resource, each.day) for each in some} for some in (pair.postings, pair.later))
    behind = [each for each in pair.statements if (each.resource, each.day) in changed]
    if not (pair.billed_in and pair.postings):
        behind = [each for each in pair.statements if each in behind or not pair.group.lines.isdisjoint(each.lines)]
    if pair.postings:
        page.heading("Our postings that changed it")
        page.table(
            ["unit", "day", "line", ">amount", "billed in"],
            [(e.resource, str(e.day), e.line, e.amount, e.billed_in) for e in pair.postings],
        )
    page.heading("Our latest statements" if pair.postings or pair.billed_in else "Ours")
    _list_lines(pair, behind, page)
    if not behind:
        page.say("We have nothing on these lines.")
    # Where we have nothing, the dispute is about why not.
    behind = [each for each in pair.statements if not behind or each in behind or warnings_of(each)]
    files = ", ".join(dict.fromkeys(inputs[each.resource] for each in behind))
    page.say(f"The events are in {files}. `trueup replay` settles them again, under {behind[0].rules}.")
    parts = [page.text()]
    for each in behind:
        parts += [_NOT_AS_BILLED] * ((each.resource, each.day) in moved)
        parts.append(explanations[each.resource, each.day.toordinal()])
    return "\n\n".join(parts)


def _list_lines(pair: Pair, statements: list[DailyCredit], page: Page) -> None:
    later: defaultdict[tuple[str, date, str], Decimal] = defaultdict(Decimal)
    for posting in pair.later:
        later[posting.resource, posting.day, posting.line] += posting.amount
    latest = {(e.resource, e.day, line): e.lines[line] for e in statements for line in pair.group.lines & set(e.lines)}
    rows: list[list[str | Decimal]] = []
    for key in sorted({*latest, *later}):
        (unit, day, line), amount = key, latest.get(key, cents(ZERO))
        rows.append([unit, str(day), line, *[amount - later.get(key, ZERO)] * bool(later), amount])
    page.table(["unit", "day", "line", *([">at the close", ">latest"] if later else [">amount"])], rows)
    if later:
        page.say(
            f"Our figures have changed since the close of {pair.billed_in or 'the month'}.",
            "The explanations below, and the events, give the latest figures and not those at the close.",
        )


def _safe(name: str) -> str:
    return re.sub(r"[^A-Za-z0-9+]+", "_", name)[:60]
