"""Offers that PJM would review. They draw warnings and change no money."""

from collections import defaultdict

from models.calendar import PER_HOUR
from models.fields import Pairs
from models.money import decimal_text
from settlement.curves import Curve
from settlement.day import Day
from settlement.gaps import span_text, spans
from settlement.rules.offers import OfferBook


def flag_offers(day: Day, offers: OfferBook) -> tuple[Pairs, bool] | None:
    """Add the warnings. Returns the last hour's price curve, which tomorrow's first hour is held against."""
    price_percent, cost_percent = day.rules.price_review_percent, day.rules.cost_review_percent
    raised = f"price offer is more than {decimal_text(price_percent)}% above"
    flagged: defaultdict[str, list[int]] = defaultdict(list)
    before = Curve(*day.carried.last_price_offer) if day.carried.last_price_offer else None
    offer = None
    for start in day.intervals[::PER_HOUR]:
        hour = range(start, start + PER_HOUR)
        offer = offers.as_of(start, "price", None)
        if offer:
            committed = {window.committed for window in day.between(hour.start, hour.stop) if window.committed_at}
            versions = (each for each in committed if each and each is not offer and each.schedule == "price")
            if any(offer.exceeds(version, price_percent) for version in versions):
                flagged[f"{raised} its committed version"] += hour
            if before and before is not offer and offer.exceeds(before, price_percent):
                flagged[f"{raised} the hour before"] += hour
        before = offer
        cost = offers.as_of(start, "cost", None)
        if cost and cost.event.cost_basis and cost.exceeds(Curve(cost.event.cost_basis, cost.sloped), cost_percent):
            flagged[f"cost offer is above {decimal_text(100 + cost_percent)}% of its cost_basis"] += hour
    day.warnings += [f"review: {flag}, {span_text(span)}" for flag in sorted(flagged) for span in spans(flagged[flag])]
    return (offer.event.points, offer.sloped) if offer else None
