"""Any credit's recorded workings, shown as its declaration asks: a formula, a table by the hour, and arithmetic."""

from collections.abc import Iterator
from decimal import Decimal
from string import Formatter
from typing import Any

from backoffice.explaining.page import NO_FACT, Cell, term, usd
from backoffice.explaining.story import Story, by_hour, dollars, mean
from settlement.credits import ALL_CREDITS
from settlement.credits.declaration import Column, Credit
from settlement.curves import OfferCurve
from settlement.day import Window

# A name, dollars an hour, and how they came about.
Sum = tuple[str, Decimal, str]
# What a window's `other_offsets` holds.
OTHER_CREDITS = "reserve excess, instruction credits and regulation opportunity"


def explain_credit(story: Story, credit: Credit) -> None:
    for line in credit.lines:
        if story.day.workings.get(line.name) or story.line(line.name) or line.name in story.day.remarks:
            title = credit.title if len(credit.lines) == 1 else line.title
            story.page.heading(f"{title}: {usd(story.line(line.name))}")
            story.page.say(formula(story, credit))
            explain_hours(story, credit, line.name)


def formula(story: Story, credit: Credit) -> str:
    return f"{credit.formula} {story.page.mark(credit.mark, credit.rule)}."


def explain_hours(story: Story, credit: Credit, line: str) -> None:
    """The table of a line's workings, and any remark on it."""
    if credit.columns:
        headings = [column.heading if column.kind == "offer" else f">{column.heading}" for column in credit.columns]
        rows = [
            [hour, *(_cell(story, column, windows, figures) for column in credit.columns)]
            for hour, windows, figures in by_hour(story.day.workings.get(line, ()))
        ]
        story.page.table(["HE", *headings], rows)
    if remark := story.day.remarks.get(line):
        story.page.say(story.sentence(remark))


def interval_sums(story: Story, window: Window) -> Iterator[Sum]:
    """A row for each column that declares its arithmetic."""
    for credit, line, _, figures in _recorded(story, {window}):
        for column in credit.columns:
            if column.arithmetic and (rate := _value(column.field, window, figures)) is not None:
                how = story.marked(_filled(column.arithmetic, window, figures), credit.rule, credit.mark)
                name = f"{line} {column.heading}" if len(credit.lines) > 1 else column.heading
                yield line if column.field == "credit" else name, rate, how


def offers_in_workings(story: Story, windows: list[Window]) -> set[OfferCurve]:
    return {
        _value(column.field, window, figures)
        for credit, _, window, figures in _recorded(story, set(windows))
        for column in credit.columns
        if column.kind == "offer"
    }


def _recorded(story: Story, windows: set[Window]) -> Iterator[tuple[Credit, str, Window, Any]]:
    for credit in ALL_CREDITS:
        for line in credit.lines:
            for window, figures in story.day.workings.get(line.name, ()):
                if window in windows:
                    yield credit, line.name, window, figures


def _cell(story: Story, column: Column, windows: list[Window], figures: list[Any]) -> Cell:
    values = [_value(column.field, window, each) for window, each in zip(windows, figures, strict=True)]
    if column.kind == "offer":
        return " ".join(dict.fromkeys(map(story.offer_name, values)))
    return mean(values) if column.kind == "mean" else dollars(values)


def _filled(arithmetic: str, window: Window, figures: Any) -> str:
    text = ""
    for words, field, _, _ in Formatter().parse(arithmetic):
        text += words
        if field:
            value = _value(field, window, figures)
            text += NO_FACT if value is None else term(Decimal(value))
    return text


def _value(field: str, window: Window, figures: Any) -> Any:
    """None where a fact on the way to it is missing."""
    value = window if field.startswith("window.") else figures
    for name in field.removeprefix("window.").split("."):
        value = None if value is None else getattr(value, name)
    return value
