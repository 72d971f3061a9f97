"""What the plant's desk should be told about a day. An alert's id is its resource, its code and its start."""

from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal

from models.calendar import INTERVAL_MINUTES, day_of, eastern_text, interval_text, intervals_of, start_of
from models.eastern import eastern_span
from models.events import Telemetry
from models.money import KILOWATT, ZERO, cents, rounded
from models.outputs import Alert, DailyCredit
from settlement.day import Day
from settlement.facts import DayFacts
from settlement.off_trld import Limits, Spell, costly_spells

CODES = OFF_TRLD, FEED_QUIET, PRICES_QUIET, DAY_HELD = "off_trld", "feed_quiet", "prices_quiet", "day_held"

_ENDINGS = {
    None: "",
    "back": " It is back at TRLD.",
    "run_ended": " Its run has ended.",
    "day_ended": " The day has ended.",
}
_NO_LONGER = {
    OFF_TRLD: "Withdrawn: on later data, the unit did not begin a costly spell away from TRLD at {start}.",
    FEED_QUIET: "The reads that stopped at {start} have come again, or that day has closed.",
    PRICES_QUIET: "The real-time prices that stopped at {start} have come again, or that day has closed.",
    DAY_HELD: "{day} is no longer held.",
}


@dataclass(frozen=True)
class Thresholds:
    off_trld: Limits = field(default_factory=Limits)
    # 0 turns off the alerts for quiet feeds.
    quiet_minutes: float = 20
    # A day that is already closed and held when it is first seen is history, unless it ended within this many days.
    held_days: int = 7
    # The pause in the input, after which a past day that has no close is taken not to be getting one.
    history_seconds: float = 2


def running_alerts(day: Day, thresholds: Thresholds) -> list[Alert]:
    """About the unit as it runs: those that stand, and the spells that are over."""
    alerts = [_off_trld(day.facts.resource, spell) for spell in costly_spells(day, thresholds.off_trld)]
    if thresholds.quiet_minutes and (unpriced := _prices_quiet(day.facts, thresholds.quiet_minutes)):
        alerts.append(unpriced)
    return alerts


def _off_trld(resource: str, spell: Spell) -> Alert:
    mw, cost, span = rounded(spell.mw, KILOWATT), cents(spell.cost), spell.intervals
    text = (
        f"Away from TRLD {eastern_span(span)}, and last {abs(mw):,.1f} MW {'below' if mw < 0 else 'above'} it. "
        f"Not following dispatch has cost it ${cost:,} so far that day.{_ENDINGS[spell.ending]}"
    )
    alert = _raised(resource, OFF_TRLD, span.start, text, span.stop, mw, cost)
    return alert.model_copy(update={"state": "cleared"}) if spell.ending else alert


def last_live_read(facts: DayFacts) -> int | None:
    """The last interval with telemetry or a five-minute read, if a later one is to be expected."""
    if facts.closed:
        return None
    intervals, telemetry = intervals_of(facts.day), facts.of(Telemetry)
    for at in reversed(range(len(intervals))):
        if telemetry[at]:
            return intervals[at]
        if facts.meter[at] is not None and intervals[at] in facts.five_minute_meter:
            # Meter reads that reach midnight may well come a day at a time.
            return None if at == len(intervals) - 1 else intervals[at]
    return None


def feed_quiet(resource: str, last_read: int) -> Alert:
    text = (
        f"No telemetry or five-minute read has come for the time from {eastern_text(start_of(last_read + 1))}. "
        "Estimates and alerts for this unit stop there."
    )
    return _raised(resource, FEED_QUIET, last_read + 1, text)


def _prices_quiet(facts: DayFacts, minutes: float) -> Alert | None:
    """The reads are the clock. A day with no price at all has no live feed of them."""
    prices, intervals = facts.rt_lmps, intervals_of(facts.day)
    last_price = next((intervals[at] for at in reversed(range(len(prices))) if prices[at]), None)
    if last_price is None or ((last_live_read(facts) or 0) - last_price) * INTERVAL_MINUTES <= minutes:
        return None
    text = (
        f"No real-time price has come for the time from {eastern_text(start_of(last_price + 1))}, though reads have. "
        "Estimates and alerts for this unit stop there."
    )
    return _raised(facts.resource, PRICES_QUIET, last_price + 1, text)


def day_held(statement: DailyCredit) -> Alert | None:
    if statement.status != "incomplete":
        return None
    causes = [*(each.text for each in statement.holds), *(each.text for each in statement.gaps)] or statement.missing
    more = f" (and {len(causes) - 1} more)" if len(causes) > 1 else ""
    span = intervals_of(statement.day.toordinal())
    text = f"{statement.day} is held from billing: {''.join(causes[:1])}{more}"
    return _raised(statement.resource, DAY_HELD, span.start, text, span.stop)


def no_longer(alert: Alert, closed: bool) -> Alert:
    """The last record of an alert that the facts have ceased to bear out."""
    if closed and alert.code == OFF_TRLD:
        # Telemetry does not count on a closed day, which is no sign that the spell never was.
        text = f"{alert.text} The day has closed: see its statement."
        return alert if alert.state == "cleared" else alert.model_copy(update={"state": "cleared", "text": text})
    text = _NO_LONGER[alert.code].format(start=eastern_text(alert.start), day=alert.day)
    at_stake = cents(ZERO) if alert.code == OFF_TRLD else None
    return alert.model_copy(update={"state": "cleared", "mw": None, "at_stake": at_stake, "text": text})


def _raised(
    resource: str,
    code: str,
    start: int,
    text: str,
    end: int | None = None,
    mw: Decimal | None = None,
    at_stake: Decimal | None = None,
) -> Alert:
    return Alert(
        alert_id=f"{resource}|{code}|{interval_text(start)}",
        resource=resource,
        day=date.fromordinal(day_of(start)),
        code=code,
        state="raised",
        start=start_of(start),
        end=None if end is None else start_of(end),
        mw=mw,
        at_stake=at_stake,
        text=text,
    )
