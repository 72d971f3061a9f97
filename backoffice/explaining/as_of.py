"""What was known at a line of the log, and what has changed since."""

from collections import Counter
from decimal import Decimal
from pathlib import Path

from backoffice.explaining.events import at_own_node, explain_arrivals, fates, waives_today
from backoffice.explaining.page import Cell, Page
from backoffice.explaining.records import Arrival, Records, Settled
from backoffice.explaining.story import Story
from models.errors import TrueupError
from models.money import ZERO, cents
from models.outputs import DailyCredit
from settlement.book import contents
from settlement.book.storing import DOCUMENTS

_EVENTS_LISTED = 20


def read_as_of(text: str) -> tuple[str, int]:
    file, _, line = text.rpartition(":")
    if not (line.isascii() and line.isdigit() and len(line) < 19 and int(line)):
        raise TrueupError(f"--as-of: must be a line's number, or FILE:LINE, not {text!r}")
    return file, int(line)


def position_of(records: Records, file: str, line: int) -> int:
    """The position of the last thing read from a file up to that line."""
    files = list(dict.fromkeys(batch.file for batch in records.batches))
    named = [each for each in files if not file or Path(each).resolve() == Path(file).resolve()]
    named = named or [each for each in files if file in (Path(each).name, each.rpartition(", sheet ")[2])]
    if len(named) != 1:
        raise TrueupError(f"--as-of: must name one of the files, as FILE:{line}. They are {', '.join(files)}")
    batches = [batch for batch in records.batches if batch.file == named[0]]
    if line > (last := max(batch.first_line + batch.length - 1 for batch in batches)):
        raise TrueupError(f"--as-of: {named[0]} ends at line {last:,}")
    reached = [
        batch.first_position + min(line - batch.first_line, batch.length - 1)
        for batch in batches
        if batch.first_line <= line
    ]
    return max(reached, default=batches[0].first_position - 1)


def explain_changes(then: Settled | None, now: Settled | None, position: int, page: Page) -> None:
    page.heading("What has changed since")
    before, after = (each.statement if each else None for each in (then, now))
    if before == after:
        page.say("Nothing in the statement.")
    else:
        rows: list[list[Cell]] = [
            ["status", *(each.status if each else "no statement" for each in (before, after)), ""]
        ]
        for line in [*sorted({*(before.lines if before else ()), *(after.lines if after else ())}), "total"]:
            old, new = (_amounts(each).get(line, cents(ZERO)) for each in (before, after))
            if old != new or line == "total":
                rows.append([line, old if before else "", new if after else "", new - old])
        page.table(["", ">then", ">now", ">change"], rows)
    if now:
        _explain_later_events(Story(now, page), position, before != after)


def _amounts(statement: DailyCredit | None) -> dict[str, Decimal]:
    return {**statement.lines, "total": statement.total} if statement else {}


def _explain_later_events(story: Story, position: int, changed: bool) -> None:
    keys = {each.key for each in story.arrivals if _is_todays(story, each)}
    todays = [each for each in story.arrivals if each.key in keys]
    known = {each.fact for each in todays if each.position <= position}
    later = [each for each in todays if each.fact not in known]
    refused = [each for each in story.refused if each.position > position]
    if refused:
        story.page.say("Lines for this day that have been refused since:")
        story.page.table(["file:line", "why"], [[each.place, each.rejected.reason] for each in refused])
    if refused and not later:
        return
    if not later:
        story.page.say(
            "No new event for this day has come since.", "The change is from an earlier day's." if changed else ""
        )
        return
    counts = ", ".join(f"{count:,} {kind}" for kind, count in Counter(each.fact.type for each in later).most_common())
    story.page.say(f"Events for this day that have come since: {counts}.")
    known_keys = {each.key for each in todays if each.position <= position}
    if len(later) > _EVENTS_LISTED:
        later = [each for each in later if each.key in known_keys or each.fact.type in DOCUMENTS]
        if later:
            first = f"The first {_EVENTS_LISTED} of the {len(later):,}" if len(later) > _EVENTS_LISTED else "The"
            story.page.say(f"{first} corrections, offers and logs among them, after any that they replace:")
    listed = {each.key for each in later[:_EVENTS_LISTED]}
    shown = [each for each in todays if each.key in listed]
    explain_arrivals(story, shown, fates(shown))


def _is_todays(story: Story, arrival: Arrival) -> bool:
    fact = arrival.fact
    if fact.type not in DOCUMENTS:
        return at_own_node(story, fact)
    if fact.type == "waiver" and fact.content:
        return waives_today(story, fact)
    return bool(fact.content) and story.day.facts.day in contents.days_touched(fact.content)
