"""Why a line of a book moved. A changed fact is a cause if the line is different with that fact put back."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from itertools import takewhile
from typing import NamedTuple

from backoffice.books.changed_facts import ChangedFact, changed_on
from backoffice.books.history import History
from backoffice.books.runs import rulebook_of, rules_name
from backoffice.files.book_file import BookFile
from backoffice.output.console import counted
from models.calendar import day_number
from models.outputs import DailyCredit, Rejected
from settlement.book.book import GAP_DAYS, Book
from settlement.book.pages import Pages
from settlement.book.restating import restate
from settlement.rulebook import Rulebook

# More facts than this, of one series and file in a day, are tried together.
_TRIED_SINGLY = 12
# The look back ends after this many days in a row whose changed facts do not reach the day in question.
_IDLE_DAYS = 2

Group = list[ChangedFact]


class Cause(NamedTuple):
    text: str
    file: str | None = None
    row: int | None = None
    run: int | None = None


class Causes:
    def __init__(self, book: BookFile, since: int) -> None:
        self._book, self._since, self._history = book, since, History(book)
        self._rules, self._old_rules = rulebook_of(book), rulebook_of(book, max(since, 1))

    def of_day(
        self, resource: str, day_text: str, old: DailyCredit | None, new: DailyCredit | None, lines: Collection[str]
    ) -> dict[str, list[Cause]]:
        day, pages = day_number(day_text), Pages(self._book.load_page)
        own = list(changed_on(self._history, pages, resource, day, self._since))
        if old is None:
            return {line: [*self._refusals(old, new), _first_facts(own)] for line in lines}

        def moved_by(facts: Group, rulebook: Rulebook = self._rules) -> set[str]:
            return _differing(self._without(facts, resource, day, rulebook), new, lines)

        found: defaultdict[str, list[Cause]] = defaultdict(list)
        others = list(self._refusals(old, new))
        has_new_rules = self._old_rules.on(day) != self._rules.on(day)
        if has_new_rules:
            change = Cause(f"the rules changed from {rules_name(self._old_rules)} to {rules_name(self._rules)}")
            for line in moved_by([], self._old_rules):
                found[line].append(change)
        suspects, idle = _groups(own), 0
        for facts in self._earlier(pages, resource, day, own):
            if moved_by(facts):
                suspects, idle = suspects + _groups(facts), 0
            elif (idle := idle + 1) == _IDLE_DAYS:
                break
        for group in suspects:
            for line in lines if len(suspects) == 1 and not (has_new_rules or others) else moved_by(group):
                found[line].append(_cause(group))
        # Where either of two changes would have been enough, neither shows alone.
        together = [] if others else [*map(_cause, suspects)] or [Cause("settled again; no one fact accounts for it")]
        return {line: [*others, *(found[line] or together)] for line in lines}

    def _earlier(self, pages: Pages, resource: str, day: int, own: Group) -> Iterator[Group]:
        """Day by day backwards, for as long as what each hands to the next has changed."""
        query = "SELECT day, run FROM carried WHERE resource = ? AND day < ? ORDER BY day DESC"
        carried = takewhile(lambda row: row[1] > self._since, self._book.db.execute(query, (resource, day)))
        calendar, seen = set(Book(pages).calendar(resource)), {fact[:3] for fact in own}
        # A run goes on through days with no statement.
        days = {each for each, _ in carried} | {day}
        days |= {
            each
            for last in days
            for each in takewhile(lambda d: d not in calendar, range(last - 1, last - GAP_DAYS, -1))
        }
        for earlier in sorted(days - {day}, reverse=True):
            changed = changed_on(self._history, pages, resource, earlier, self._since)
            if facts := [fact for fact in changed if fact[:3] not in seen and fact.page[0] != "day_close"]:
                seen.update(fact[:3] for fact in facts)
                yield facts

    def _without(self, facts: Group, resource: str, day: int, rulebook: Rulebook) -> DailyCredit | None:
        """The day's statement with the facts as they were, on pages that are never saved."""
        trial = Book(Pages(self._book.load_page))
        for fact in facts:
            slots = trial.pages.get(fact.page).setdefault(fact.layer, {})
            if entry := fact.entry_before:
                slots[fact.slot] = entry
            elif fact.layer:
                slots.pop(fact.slot, None)
            else:
                trial.pages.put(fact.page, None)
        # A resource or an offer may span a year, which is too much to settle again for each line.
        spans = (days for fact in facts for days in fact.days if days.start <= day)
        first = min((max(days.start, min(days[-1], day) - GAP_DAYS) for days in spans), default=day - 1)
        trial.mark(resource, *range(first, day + 1))
        return next((each.statement for each in restate(trial, rulebook, day) if each.day == day), None)

    def _refusals(self, old: DailyCredit | None, new: DailyCredit | None) -> Iterator[Cause]:
        """The refused lines that have come to hold the day."""
        before, after = (
            {hold.refusal for hold in each.holds if hold.refusal} if each else set() for each in (old, new)
        )
        for name in sorted(after - before):
            for run, stored in self._book.db.execute("SELECT run, refusal FROM refusals WHERE id = ? LIMIT 1", (name,)):
                line = Rejected.model_validate_json(stored)
                yield Cause(f"a refused line ({line.file}, row {line.line}, run {run})", line.file, line.line, run)


def _differing(one: DailyCredit | None, other: DailyCredit | None, lines: Iterable[str]) -> set[str]:
    if not (one and other and one.status == other.status):
        return set() if one is other else set(lines)
    if one.missing != other.missing and one.status == "incomplete":
        return set(lines)
    return {line for line in lines if one.lines.get(line, 0) != other.lines.get(line, 0)}


def _groups(facts: Group) -> list[Group]:
    """Changed values come first. They are kept apart from facts that are merely new."""
    alike: defaultdict[object, Group] = defaultdict(list)
    for fact in sorted(facts, key=lambda fact: not fact.is_replacement):
        alike[fact.page[0], fact.layer, fact.latest.file, fact.is_replacement].append(fact)
    return [
        part
        for group in alike.values()
        for part in ([group] if len(group) > _TRIED_SINGLY else [[each] for each in group])
    ]


def _cause(group: Group) -> Cause:
    first, text = group[0], str(group[0])
    if len(group) > 1:
        text = f"{len(group):,} {first.page[0]} facts together, such as {text}"
    return Cause(text, first.latest.file, first.latest.row, first.latest.run)


def _first_facts(facts: Group) -> Cause:
    files = list(dict.fromkeys(fact.latest.file for fact in facts))
    more = f" and {counted(len(files) - 1, 'other file')}" if len(files) > 1 else ""
    if not facts:
        return Cause("a new day")
    first = facts[0].latest
    return Cause(f"a new day, from {files[0]}{more}", first.file, first.row, first.run)
