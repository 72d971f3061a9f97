"""I3. Offers that PJM would review. They draw warnings and change no money.

A price offer is flagged where it is more than price_review_percent above its committed version or the hour before,
and a cost offer where it is more than cost_review_percent above its cost_basis.
"""

from collections import defaultdict

from models.calendar import PER_HOUR
from models.fields import Pairs
from models.money import decimal_text
from settlement.curves import Curve
from settlement.day import Day
from settlement.gaps import spans
from settlement.rules.offers import OfferBook
from settlement.rules.reasons import warn


def flag_offers(day: Day, offers: OfferBook) -> tuple[Pairs, bool] | None:
    """Add the warnings. Returns the last hour's price curve, which tomorrow's first hour is held against."""
    price_percent, cost_percent = day.rules.price_review_percent, day.rules.cost_review_percent
    flagged: defaultdict[str, list[int]] = defaultdict(list)
    before = Curve(*day.carried.last_price_offer) if day.carried.last_price_offer else None
    # By hour, the committed price offers that are not also final.
    committed: defaultdict[int, set[Curve]] = defaultdict(set)
    for window in day.windows:
        if window.committed is not window.final and window.committed and window.committed.schedule == "price":
            committed[window.interval // PER_HOUR].add(window.committed)
    offer = None
    for start in day.intervals[::PER_HOUR]:
        hour = range(start, start + PER_HOUR)
        offer = offers.as_of(start, "price", None)
        if offer:
            versions = committed.get(start // PER_HOUR)
            if versions and any(offer.exceeds(each, price_percent) for each in versions if each is not offer):
                flagged["price_above_committed"] += hour
            if before and before is not offer and offer.exceeds(before, price_percent):
                flagged["price_above_hour_before"] += hour
        before = offer
        cost = offers.as_of(start, "cost", None)
        if cost and cost.event.cost_basis and cost.exceeds(Curve(cost.event.cost_basis, cost.sloped), cost_percent):
            flagged["cost_above_basis"] += hour
    for code in sorted(flagged):
        percent = 100 + cost_percent if code == "cost_above_basis" else price_percent
        for span in spans(flagged[code]):
            warn(day, code, span, percent=decimal_text(percent))
    return (offer.event.points, offer.sloped) if offer else None
