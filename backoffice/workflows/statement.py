"""A month's statement, as a terminal shows it."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import groupby
from pathlib import Path

from backoffice.explaining.page import Cell, Page
from backoffice.output.console import counted
from backoffice.reconciling.mapping import read_mapping
from backoffice.results.month import EXCLUSION_TITLES, OPEN, Exclusion, ItemsOfLines, MonthStatement, sum_of
from models.calendar import day_text
from settlement.gaps import spans


def items_of_lines(mapping: Path | None) -> ItemsOfLines | None:
    """From the file that `reconcile` takes."""
    return {line: group.items for group in read_mapping(mapping) for line in group.lines} if mapping else None


def statement_text(statement: MonthStatement, with_items: bool = True) -> str:
    page, month = Page(), statement.month
    if with_items:
        page.heading(f"Statement for {month}", "=")
        page.table(["unit", "item", "name", ">amount ($)"], _own_rows(statement))
        if statement.adjustments:
            page.heading("Adjustments to earlier months")
            rows = ((each.month, each.resource, each.item, each.name, each.amount) for each in statement.adjustments)
            page.table(["month", "unit", "item", "name", ">amount ($)"], rows)
    own, earlier = sum_of(statement.items), sum_of(statement.adjustments)
    parts = f"That is {own:,.2f} for its own days, and {earlier:,.2f} for earlier months."
    page.say(f"Total billed in {month}: {statement.total:,.2f}.", parts if statement.adjustments else "")
    page.say(
        "Amounts are paid to the generator, so a 1xxx charge has the opposite sign on PJM's bill.",
        statement.rules_note,
    )
    if statement.refusals:
        refused = counted(statement.refusals, "refusal")
        page.say(f"This month may lack what was refused: {refused}, not mended or waived. See `trueup check`.")
    for kind, found in groupby(statement.exclusions, lambda each: each.kind):
        page.heading(EXCLUSION_TITLES[kind])
        page.points(_stretches(list(found)))
    return page.text().rstrip()


def _own_rows(statement: MonthStatement) -> Iterator[Sequence[Cell]]:
    for items in statement.by_resource():
        yield from ((each.resource, each.item, each.name, each.amount) for each in items)
        yield [items[0].resource, "", "Total", sum_of(items)]


def _stretches(exclusions: list[Exclusion]) -> Iterator[str]:
    """A unit's open days are named together."""
    days: defaultdict[str, set[int]] = defaultdict(set)
    for each in exclusions:
        if each.note == OPEN:
            days[each.resource].add(each.day.toordinal())
        else:
            yield f"{each.resource or 'Every unit,'} {each.day}: {each.note}"
    for resource, own in days.items():
        named = (" to ".join(map(day_text, sorted({span[0], span[-1]}))) for span in spans(own))
        yield f"{resource} {', '.join(named)}"
