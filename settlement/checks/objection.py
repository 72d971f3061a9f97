"""What a check reports, and the measures that several checks share."""

from decimal import Decimal
from typing import NamedTuple

from models.money import ZERO, decimal_text
from models.outputs import Severity
from settlement.curves import OfferCurve
from settlement.day import Day, Window

THERMAL = frozenset({"steam", "cc", "ct", "nuclear"})
STORAGE = frozenset({"battery", "hydro"})

# MW by interval, in order.
Figures = list[tuple[int, Decimal]]


class Objection(NamedTuple):
    """A finding, before it has its id and is held against the waivers."""

    code: str
    severity: Severity
    # Today's intervals.
    span: range
    # The type of event to look at.
    event_type: str
    # What we saw and where; then what it probably means and how to mend it, in whole sentences.
    saw: str
    advice: str
    # The facts objected to, as JSON can hold them. The id changes when these or the span do.
    content: object = None
    rule: str = "O"
    refusal: str | None = None


def size_of(day: Day) -> Decimal:
    """O3. The largest eco max or last point among the day's offers, or 0 if that is unknown."""
    return max([ZERO, *(max(offer.eco_max, offer.mws[-1]) for offer in day.facts.offers)])


def reads_above(day: Day, most: Decimal) -> Figures:
    reads = _reads_as_sent(day)
    if max(filter(None, reads), default=most) <= most:
        return []
    return [(interval, mw) for interval, mw in zip(day.intervals, reads, strict=True) if mw and mw > most]


def reads_below(day: Day, least: Decimal) -> Figures:
    reads = _reads_as_sent(day)
    if min(filter(None, reads), default=least) >= least:
        return []
    return [(interval, mw) for interval, mw in zip(day.intervals, reads, strict=True) if mw and mw < least]


def _reads_as_sent(day: Day) -> list[Decimal | None]:
    """Shaping can put an hour's station service into one interval."""
    return day.facts.meter_as_read or day.facts.meter


def technology_of(day: Day) -> str | None:
    return day.facts.unit.technology if day.facts.unit else None


def span_of(windows: list[Window]) -> range:
    """From the first to the last."""
    return range(windows[0].interval, windows[-1].interval + 1)


def offered_span(day: Day, offers: list[OfferCurve]) -> range:
    """Today's intervals from the first of the offers to the last."""
    start, stop = min(each.intervals.start for each in offers), max(each.intervals.stop for each in offers)
    return range(max(start, day.first), min(stop, day.end))


def is_active(day: Day) -> bool:
    return any(window.meter or window.da_mw for window in day.windows)


def mw_text(mw: Decimal) -> str:
    return f"{Decimal(decimal_text(mw)):,f} MW"


def carried_on_end(day: Day, name: str) -> int:
    """O4. How many intervals on end yesterday finished with. A missing read, or a missing day, breaks them."""
    return 0 if day.meter_at(day.first - 1) is None else day.carried.counts.get(name, 0)
