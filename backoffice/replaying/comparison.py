"""What a change of rules does to each resource and line."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal

from backoffice.output.console import counted
from backoffice.output.tables import Row, Sheet
from backoffice.replaying.log_book import LogBook
from backoffice.results.wording import first_of, standing_warnings, why_not_final
from models.errors import TrueupError
from models.money import cents
from models.outputs import DailyCredit
from settlement.rulebook import Rulebook

_OWN_COLUMNS = ("row", "resource", "line", "change", "days", "days_left_out")
_SHOWN = 5

# A line's amount under each rulebook.
Amounts = list[Decimal]


def headings(arguments: Sequence[str], rulebooks: Sequence[Rulebook]) -> list[str]:
    """Each rulebook's name, or its path where the name would not distinguish the columns."""
    names = [rulebook.name for rulebook in rulebooks]
    found = [
        argument if [*names, *_OWN_COLUMNS].count(name) > 1 else name
        for argument, name in zip(arguments, names, strict=True)
    ]
    for heading in found:
        if [*found, *_OWN_COLUMNS].count(heading) > 1:
            raise TrueupError(f"--rules {heading}: would head two columns; give each rulebook once")
    return found


def settle_under_each(book: LogBook, rulebooks: Sequence[Rulebook]) -> Iterator[list[tuple[DailyCredit, ...]]]:
    """For one resource at a time, each day's statements in the order of the rulebooks. The book is as yet unsettled."""
    waiting = dict(book.stale())
    book.stale().clear()
    for resource, days in sorted(waiting.items()):
        statements = []
        for rulebook in rulebooks:
            # Every day is settled again, in order, so nothing is carried from one rulebook into the next.
            book.mark(resource, *days)
            statements.append([each.statement for each in book.settle(rulebook) if each.statement])
        yield list(zip(*statements, strict=True))


class Comparison:
    """Adds up the resource-days that are final under every rulebook, so that each column covers the same days."""

    def __init__(self, headings: Sequence[str]) -> None:
        self.headings = headings
        self.days: Counter[str] = Counter()
        self.days_left_out: Counter[str] = Counter()
        self.open = 0
        self.incomplete: list[str] = []
        self.warned: list[str] = []
        self._amounts: defaultdict[tuple[str, str], Amounts] = defaultdict(self._zeros)
        self._fleet = self._zeros()

    def add(self, statements: Sequence[DailyCredit]) -> None:
        resource, day = statements[0].resource, statements[0].day
        unfinished = next((each for each in statements if each.status != "final"), None)
        if unfinished is None:
            self.days[resource] += 1
            if warnings := list(dict.fromkeys(text for each in statements for text in standing_warnings(each))):
                self.warned.append(f"{resource} {day}: {first_of(warnings)}")
            for column, statement in enumerate(statements):
                self._fleet[column] += statement.total
                for line, amount in statement.lines.items():
                    self._amounts[resource, line][column] += amount
            return
        self.days_left_out[resource] += 1
        if unfinished.status == "open":
            self.open += 1
        else:
            self.incomplete.append(f"{resource} {day} under {unfinished.rules}: {why_not_final(unfinished)}")

    def sheet(self) -> Sheet:
        by_resource = {(resource, "total"): self._zeros() for resource in self.days}
        by_line: defaultdict[tuple[str, str], Amounts] = defaultdict(self._zeros)
        for (resource, line), amounts in self._amounts.items():
            for total in (by_resource[resource, "total"], by_line["", line]):
                total[:] = map(Decimal.__add__, total, amounts)
        changes = ["change"] if len(self.headings) == 2 else [f"change: {each}" for each in self.headings[1:]]
        return Sheet(
            columns=["row", "resource", "line", *self.headings, *changes, "days", "days_left_out"],
            sections=[
                self._rows("line", self._amounts),
                self._rows("resource_total", by_resource),
                self._rows("fleet_line", by_line),
                self._rows("fleet_total", {("", "total"): self._fleet}),
            ],
            not_on_screen=["row", "days", "days_left_out"],
            kinds=dict.fromkeys([*self.headings, *changes], Decimal),
            totals=("resource_total", "fleet_line", "fleet_total"),
        )

    def verdict(self) -> list[str]:
        lines = [f"Compared {counted(self.days.total(), 'resource-day')}, in dollars paid to the generators."]
        for heading, change in zip(self.headings[1:], self.net_changes(), strict=True):
            lines.append(f"Net change from {self.headings[0]} to {heading}: {change:+,.2f}")
        return lines

    def cautions(self) -> Iterator[str]:
        """The days that were left out or have warnings."""
        if self.open:
            yield f"Left out: {counted(self.open, 'open resource-day')}, with no day_close yet."
        if self.incomplete:
            yield f"Left out: {counted(len(self.incomplete), 'incomplete resource-day')}, such as:"
        yield from (f"  {description}" for description in self.incomplete[:_SHOWN])
        if self.warned:
            yield f"Compared in spite of warnings: {counted(len(self.warned), 'resource-day')}, such as:"
        yield from (f"  {description}" for description in self.warned[:_SHOWN])

    def net_changes(self) -> Amounts:
        """For the fleet, from the first rulebook to each of the others."""
        return _changes(self._fleet)

    def _rows(self, kind: str, table: Mapping[tuple[str, str], Amounts]) -> list[Row]:
        """The biggest change first, whichever way it goes."""
        rows: list[Row] = []
        for resource, line in sorted(table, key=lambda key: (-max(map(abs, _changes(table[key]))), key)):
            amounts = table[resource, line]
            days = (count[resource] if resource else count.total() for count in (self.days, self.days_left_out))
            rows.append([kind, resource or "(fleet)", line, *amounts, *_changes(amounts), *days])
        return rows

    def _zeros(self) -> Amounts:
        return [cents(Decimal(0))] * len(self.headings)


def _changes(amounts: Amounts) -> Amounts:
    return [amount - amounts[0] for amount in amounts[1:]]
