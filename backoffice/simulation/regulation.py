"""A unit that regulates for three hours of the morning."""

from backoffice.simulation.basics import dollars
from backoffice.simulation.plan import Plan
from models.calendar import PER_HOUR, interval_text


def add_regulation(plan: Plan) -> None:
    """The first hour pays well, the second does not cover its cost, and the third scores too low to be paid."""
    rng, mw = plan.rng, plan.unit.eco_max // 20
    hours = plan.runs[-1].award[PER_HOUR : 4 * PER_HOUR : PER_HOUR]
    for hour, score, lost in zip(hours, (rng.randint(85, 98), 80, 20), (0, 4000, 0), strict=True):
        award = plan.unit.event(
            "regulation_award",
            start=interval_text(hour),
            minutes=60,
            mw=mw,
            score=score / 100,
            capability_price=dollars(rng.randint(1500, 3000)),
            performance_price=dollars(rng.randint(50, 200)),
            mileage_ratio=rng.randint(10, 30) / 10,
            offer_price=dollars(rng.randint(200, 800)),
            loc_per_hour=dollars(mw * lost),
        )
        plan.sent_at[hour].append(award)
        plan.withheld_mw |= dict.fromkeys(range(hour, hour + PER_HOUR), mw)
