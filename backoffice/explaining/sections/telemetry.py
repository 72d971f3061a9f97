"""What telemetry did to the meter."""

from collections.abc import Iterator
from decimal import Decimal

from backoffice.explaining.page import Cell, figure, term
from backoffice.explaining.story import Story, hours, mean, stretches
from models.calendar import PER_HOUR
from models.events import Telemetry
from models.money import ZERO
from settlement.day import Window


def explain_telemetry(story: Story) -> None:
    day, page = story.day, story.page
    if not day.facts.has(Telemetry):
        return
    page.heading("Telemetry")
    with_values = [window for window in day.windows if _telemetry(story, window) is not None]
    groups = stretches(with_values, lambda window: _what_it_did(story, window))
    page.table(["time", "HE", "the meter is"], [[*story.when(each), _what_it_did(story, each[0])] for each in groups])
    rows: list[list[Cell]] = []
    for hour, group in hours(day.windows):
        read = [window for window in group if _reason(story, window) in ("meter_shaped", "meter_left_flat")]
        if read and (_read(story, read[0]) or any(_values(story, read[0]))):
            meter = [window.meter for window in read if window.meter is not None]
            figures = _read(story, read[0]), mean(_values(story, read[0])), min(meter), max(meter)
            rows.append([hour, *map(figure, figures)])
    page.table(["HE", ">read MW", ">telemetry MW", ">lowest meter MW", ">highest"], rows)


def how_metered(story: Story, window: Window) -> Iterator[str]:
    if (mw := _telemetry(story, window)) is None:
        return
    text = f"Telemetry is {figure(mw)} MW, and the meter is {_what_it_did(story, window)}."
    reason, read, values = _reason(story, window), _read(story, window), _values(story, window)
    if reason == "meter_shaped" and read is not None:
        total, size = sum(values, ZERO), sum(map(abs, values), ZERO)
        text += (
            f" {figure(window.meter)} = {term(mw)} + (12 x {term(read)} read - {term(total)}) x {term(abs(mw))} / "
            f"{term(size)}: the hour's twelve values add up to {figure(total)}, and their sizes to {figure(size)}."
        )
    elif reason == "meter_left_flat":
        text += f" The hour's telemetry averages {figure(mean(values))} MW, against a read of {figure(read)}."
    yield text


def _what_it_did(story: Story, window: Window) -> str:
    if reason := _reason(story, window):
        return story.words(reason)
    if window.meter is None:
        return "missing: telemetry does not stand in for it on a closed day"
    if window.interval in story.day.facts.five_minute_meter:
        return "its own five-minute read"
    return "the hour's meter read, left flat: the hour lacks some of its telemetry"


def _reason(story: Story, window: Window) -> str | None:
    return story.day.facts.meter_reasons.get(window.interval)


def _read(story: Story, window: Window) -> Decimal | None:
    return story.day.facts.meter_as_read[window.interval - story.day.first]


def _telemetry(story: Story, window: Window) -> Decimal | None:
    event = story.day.facts.of(Telemetry)[window.interval - story.day.first]
    return event.mw if event else None


def _values(story: Story, window: Window) -> list[Decimal]:
    """The telemetry of the window's hour."""
    start = window.interval - window.interval % PER_HOUR - story.day.first
    return [event.mw for event in story.day.facts.of(Telemetry)[start : start + PER_HOUR] if event]
